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

/// RFC 7512 §2.4: a name has no `lib` and no extension. The current directory is never searched.
fn by_name(name: &str, directory: Option<&Path>) -> Result<PathBuf, Error> {
    let multiarch = format!("/usr/lib/{ARCH}-linux-gnu");
    let roots =
        [multiarch.as_str(), "/usr/lib64", "/usr/lib", "/usr/local/lib", "/opt/homebrew/lib"];
    let usual = roots
        .iter()
        .flat_map(|root| ["pkcs11", "softhsm", ""].map(|sub| Path::new(root).join(sub)));
    let directories: Vec<PathBuf> =
        directory.map_or_else(|| usual.collect(), |only| vec![only.into()]);

    let files = ["", "lib"]
        .map(|prefix| [".so", ".dylib", ".dll", ""].map(|suffix| [prefix, name, suffix].concat()));
    let mut candidates =
        directories.iter().flat_map(|dir| files.as_flattened().iter().map(|file| dir.join(file)));
    candidates.find(|path| !name.contains(['/', '\\']) && path.is_file()).ok_or_else(|| {
        Error::new(
            ErrorCode::Io,
            format_args!("no module named {} is installed", Quoted::new(name)),
        )
        .with_help("give its file as module-path")
    })
}
