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

#[cfg(unix)]
use crate::name::Slot;
use crate::store::{Entry, KeyPair, Store};

/// A [`Store`] that keeps each key of a ring as a private JWK file. The keys sign on a software
/// backend.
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
    /// Returns the store for the ring called `jwt` in the directory at `path`. The directory is
    /// created when the first key is stored.
    pub fn new(path: impl Into<PathBuf>, backend: impl Backend + 'static) -> Self {
        Self {
            path: path.into(),
            name: "jwt".into(),
            backend: Box::new(backend),
            keys: KeyOptions::new(),
        }
    }

    /// Sets the ring's name, so that one directory can hold several rings. The default is `jwt`.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets whether weak keys are allowed, and the limit on the size of a key file.
    pub fn key_options(self, keys: KeyOptions) -> Self {
        Self { keys, ..self }
    }

    /// Writes and syncs a temporary file, and then gives it `name`. Returns `false` if that name is
    /// taken.
    fn write(&self, name: &str, jwk: &Sensitive) -> io::Result<bool> {
        let mut directory = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut directory, 0o700);
        directory.recursive(true).create(&self.path)?;

        // On Unix it has mode 0600 from the start.
        let mut draft = tempfile::Builder::new().prefix(".draft-").tempfile_in(&self.path)?;
        #[cfg(unix)]
        self.give_to_owner(draft.as_file())?;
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

    /// Gives a new file the owner or the group of the ring's other keys. The service that signs is
    /// seldom the user who runs the rotation, and it must be able to read the key.
    #[cfg(unix)]
    fn give_to_owner(&self, draft: &File) -> io::Result<()> {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

        const ROOT: u32 = 0;
        let is_key = |file: &fs::DirEntry| {
            file.file_name().to_str().is_some_and(|name| Slot::parse(&self.name, name).is_some())
        };
        let keys = fs::read_dir(&self.path)?.flatten().filter(is_key).map(|file| file.path());
        let mut keys: Vec<PathBuf> = keys.collect();
        keys.sort_by(|a, b| b.cmp(a));
        // The service may read the keys through their group. The permissions of a key that anyone
        // can read are not copied.
        let newest = keys.iter().flat_map(fs::metadata).next();
        let group = newest.filter(|it| it.mode() & 0o044 == 0o040).map(|it| it.gid());
        if group.is_some() && fchown(draft, None, group).is_ok() {
            draft.set_permissions(fs::Permissions::from_mode(0o640))?;
        }
        if draft.metadata()?.uid() == ROOT {
            let mut files = keys.iter().chain([&self.path]).flat_map(fs::metadata);
            let owner = files.find(|it| it.uid() != ROOT);
            return owner
                .map_or(Ok(()), |it| fchown(draft, Some(it.uid()), group.or(Some(it.gid()))));
        }
        let is_denied = |path: &PathBuf| {
            self.read(path).is_err_and(|error| error.kind() == ErrorKind::PermissionDenied)
                && fs::metadata(path)
                    .and_then(|it| Ok(it.uid() != draft.metadata()?.uid()))
                    .unwrap_or(true)
        };
        let is_ours = fs::metadata(&self.path)?.uid() == draft.metadata()?.uid();
        match !is_ours && !keys.is_empty() && keys.iter().all(is_denied) {
            true => Err(io::Error::other(
                "the ring belongs to another user, who could not read a new key; run this as that user or as root",
            )),
            false => Ok(()),
        }
    }

    fn store(&self, name: &str, key: &PrivateKey, algorithm: Algorithm) -> Result<bool, Error> {
        // A key that this backend cannot use would stop the whole ring.
        SigningKey::with_backend(&*self.backend, key, algorithm)?;
        self.write(name, &key.to_private_jwk()).map_err(failed("write to", &self.path))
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
        let mut entries = Vec::new();
        for file in files.map_err(failed("list", &self.path))? {
            let Ok(name) = file.file_name().into_string() else { continue };
            if name.starts_with(&self.name) {
                // Without this permission every key would look as if it had been replaced.
                if let Err(error) = fs::symlink_metadata(file.path())
                    && error.kind() != ErrorKind::NotFound
                {
                    return Err(failed("list", &self.path)(error));
                }
                // A file that was replaced is read again.
                let state = fs::metadata(file.path()).ok().map(|it| (it.len(), it.modified().ok()));
                entries.push(Entry::new(name, format!("{state:?}")));
            }
        }
        Ok(entries)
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
        self.store(name, &key, algorithm)
    }

    fn import_ring_key(
        &self,
        name: &str,
        key: &PrivateKey,
        algorithm: Algorithm,
    ) -> Result<bool, Error> {
        // A key that is too weak for this store would stop the whole ring.
        PrivateKey::parse_with(key.to_private_jwk().expose(), &self.keys)?;
        self.store(name, key, algorithm)
    }

    fn delete(&self, entry: &Entry) -> Result<(), Error> {
        let path = self.path.join(entry.name());
        if let Ok(target) = fs::read_link(&path) {
            tracing::warn!(
                "deleting a link leaves the key at {}",
                Quoted::whole(&target.to_string_lossy())
            );
        }
        let removed = fs::remove_file(&path);
        // A power cut must not bring a revoked key back.
        #[cfg(unix)]
        let removed = removed.and_then(|()| File::open(&self.path)?.sync_all());
        match removed {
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
