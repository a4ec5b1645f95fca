use std::{
    env::consts::ARCH,
    path::{Path, PathBuf},
};

use jose_core::{Error, ErrorCode, Quoted};

use crate::config::{Options, Uri};

/// The module's file, with links resolved so that one module has one name.
pub(super) fn path(uri: &Uri, options: &Options) -> Result<PathBuf, Error> {
    let given = uri.text("module-path").map(Path::new);
    let path = match (given, uri.text("module-name"), &options.module) {
        (Some(path), name, _) if name.is_none() || !path.is_dir() => path.into(),
        (directory, Some(name), _) => by_name(name, directory)?,
        (_, None, Some(path)) => path.clone(),
        (_, None, None) => {
            return Err(Error::new(ErrorCode::Usage, "no PKCS#11 module is named")
                .with_help("add ?module-path=FILE or ?module-name=NAME to the URI"));
        }
    };
    path.canonicalize().or_else(|error| {
        let bare = path.to_str().filter(|_| path.components().count() == 1);
        bare.and_then(|name| by_name(name, None).ok()?.canonicalize().ok()).ok_or_else(|| {
            let name = path.to_string_lossy();
            Error::new(
                ErrorCode::Io,
                format_args!("cannot find the module {}: {error}", Quoted::new(&name)),
            )
        })
    })
}

/// RFC 7512 §2.4: a name has no `lib` and no extension, and its case does not count. The current
/// directory is never searched.
fn by_name(name: &str, directory: Option<&Path>) -> Result<PathBuf, Error> {
    let directories = directory.map_or_else(usual_directories, |only| vec![only.into()]);
    let files = ["", "lib"]
        .map(|prefix| [".so", ".dylib", ".dll", ""].map(|suffix| [prefix, name, suffix].concat()));
    let files = files.as_flattened();
    let exact = directories.iter().flat_map(|dir| files.iter().map(|file| dir.join(file)));
    let in_any_case = directories.iter().flat_map(|dir| {
        entries(dir, |found| files.iter().any(|file| file.eq_ignore_ascii_case(found)))
    });
    exact.chain(in_any_case).find(|path| !name.contains(['/', '\\']) && path.is_file()).ok_or_else(
        || {
            Error::new(
                ErrorCode::Io,
                format_args!("no module named {} is installed", Quoted::new(name)),
            )
            .with_help("give its file as module-path")
        },
    )
}

fn usual_directories() -> Vec<PathBuf> {
    let mut roots = Vec::new();
    for prefix in ["/usr", "/usr/local"].map(Path::new) {
        roots.extend(entries(&prefix.join("lib"), |name| is_multiarch(name, ARCH)));
        roots.extend(cfg!(target_pointer_width = "64").then(|| prefix.join("lib64")));
        roots.push(prefix.join("lib"));
    }
    roots.push("/opt/homebrew/lib".into());
    roots.iter().flat_map(|root| ["pkcs11", "softhsm", ""].map(|sub| root.join(sub))).collect()
}

/// Whether `folder` is Debian's for Rust's architecture `arch`, which it may spell otherwise.
fn is_multiarch(folder: &str, arch: &str) -> bool {
    folder.split_once("-linux-").is_some_and(|(cpu, _)| {
        let cpu = cpu.strip_suffix("le").or(cpu.strip_suffix("el")).unwrap_or(cpu);
        cpu == arch || (cpu, arch) == ("i386", "x86")
    })
}

/// Sorted, so that every run finds the same one first.
fn entries(dir: &Path, is_wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let all = dir.read_dir().into_iter().flatten().flatten();
    let wanted = all.filter(|entry| entry.file_name().to_str().is_some_and(&is_wanted));
    let mut paths: Vec<PathBuf> = wanted.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

#[cfg(test)]
mod tests {
    use super::is_multiarch;

    #[test]
    fn each_architecture_takes_its_own_folder_and_no_other() {
        let folders = [
            ("x86_64", "x86_64-linux-musl"),
            ("x86", "i386-linux-gnu"),
            ("arm", "arm-linux-gnueabihf"),
            ("aarch64", "aarch64-linux-gnu"),
            ("powerpc64", "powerpc64le-linux-gnu"),
            ("mips64", "mips64el-linux-gnuabi64"),
            ("mips", "mipsel-linux-gnu"),
        ];
        for (arch, own) in folders {
            for (_, folder) in folders {
                assert_eq!(is_multiarch(folder, arch), folder == own, "{arch} {folder}");
            }
        }
    }
}
