use std::{
    fmt,
    fs::{self, DirBuilder, File},
    io::{self, ErrorKind, Read, Write},
    path::{Path, PathBuf},
};

use jose_core::{Algorithm, Error, ErrorCode, Quoted};
use jose_keys::{
    Generator, KeyOptions, PrivateKey, RsaSize, Sensitive,
    backend::{Backend, SigningKey},
};

use crate::store::{Entry, KeyPair, Store};

/// A ring whose keys are private JWK files, used on a software backend.
///
/// ```
/// # fn store(backend: impl jose_keys::backend::Backend + 'static) -> jose_keyring::Directory {
/// jose_keyring::Directory::new("/var/lib/issuer/keys", backend)
/// # }
/// ```
#[must_use]
pub struct Directory {
    path: PathBuf,
    name: String,
    backend: Box<dyn Backend>,
    keys: KeyOptions,
}

impl Directory {
    /// The ring called `jwt` in the directory at `path`, which its first rotation makes if need be.
    pub fn new(path: impl Into<PathBuf>, backend: impl Backend + 'static) -> Self {
        Self {
            path: path.into(),
            name: "jwt".into(),
            backend: Box::new(backend),
            keys: KeyOptions::new(),
        }
    }

    /// Another name, for several rings in one directory.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The rules on weak and oversized keys.
    pub fn key_options(self, keys: KeyOptions) -> Self {
        Self { keys, ..self }
    }

    /// A draft is synced first, and takes its name only if that is free.
    fn write(&self, name: &str, jwk: &Sensitive) -> io::Result<bool> {
        let mut directory = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut directory, 0o700);
        directory.recursive(true).create(&self.path)?;

        // On Unix it has mode 0600 from the start.
        let mut draft = tempfile::Builder::new().prefix(".draft-").tempfile_in(&self.path)?;
        draft.write_all(jwk.expose())?;
        draft.write_all(b"\n")?;
        draft.as_file().sync_all()?;
        match draft.persist_noclobber(self.path.join(name)) {
            Err(refusal) if refusal.error.kind() == ErrorKind::AlreadyExists => return Ok(false),
            outcome => outcome?,
        };
        #[cfg(unix)]
        File::open(&self.path)?.sync_all()?;
        Ok(true)
    }

    fn read(&self, path: &Path) -> io::Result<Sensitive> {
        // Opening a pipe would wait for ever.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        // Room for any usual key, so that growing leaves no copies of it behind.
        let mut bytes = Vec::with_capacity(32 << 10);
        let most = self.keys.current_limits().key_bytes as u64;
        File::open(path)?.take(most.saturating_add(1)).read_to_end(&mut bytes)?;
        Ok(Sensitive::new(bytes))
    }
}

impl Store for Directory {
    fn ring_name(&self) -> &str {
        &self.name
    }

    fn list(&self) -> Result<Vec<Entry>, Error> {
        let files = match fs::read_dir(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            files => files.and_then(Iterator::collect::<io::Result<Vec<_>>>),
        };
        let entry = |file: fs::DirEntry| {
            let name =
                file.file_name().into_string().ok().filter(|it| it.starts_with(&self.name))?;
            // A file that was replaced is read again.
            let state = fs::metadata(file.path()).ok().map(|it| (it.len(), it.modified().ok()));
            Some(Entry::new(name, format!("{state:?}")))
        };
        Ok(files.map_err(failed("list", &self.path))?.into_iter().filter_map(entry).collect())
    }

    fn prepare(&self, entry: &Entry, algorithm: Algorithm) -> Result<KeyPair, Error> {
        let path = self.path.join(entry.name());
        let bytes = self.read(&path).map_err(failed("read", &path))?;
        let key = PrivateKey::parse_with(bytes.expose(), &self.keys)?;
        let signer = SigningKey::with_backend(&*self.backend, &key, algorithm)?;
        Ok(KeyPair::new(signer, key.public_key().clone()))
    }

    fn generate(&self, name: &str, algorithm: Algorithm, size: RsaSize) -> Result<bool, Error> {
        let key = Generator::new(&*self.backend).rsa_size(size).private_key(algorithm)?;
        // A key that this backend cannot use would stop the whole ring.
        SigningKey::with_backend(&*self.backend, &key, algorithm)?;
        self.write(name, &key.to_private_jwk()).map_err(failed("write to", &self.path))
    }

    fn delete(&self, entry: &Entry) -> Result<(), Error> {
        let path = self.path.join(entry.name());
        match fs::remove_file(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome.map_err(failed("delete", &path)),
        }
    }
}

impl fmt::Debug for Directory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Directory")
            .field("path", &self.path)
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

fn failed(verb: &str, path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| {
        let path = path.to_string_lossy();
        Error::new(ErrorCode::Io, format_args!("cannot {verb} {}: {error}", Quoted::whole(&path)))
    }
}
