use std::fmt;

use jose_core::{Algorithm, Error, ErrorCode, Family};

use crate::{
    backend::Backend,
    key::{Key, PrivateKey, Secret},
    parts::{KeyKind, Maker, Pair, PublicParts, RsaSize},
    sensitive::Sensitive,
};

/// Generates keys with the backend of your choice. [`Key::generate`] always uses RustCrypto
/// instead.
///
/// ```
/// # use jose_core::{Algorithm, Error};
/// # use jose_keys::{Generator, PrivateKey, RsaSize, backend::Backend};
/// # fn make(backend: &dyn Backend) -> Result<PrivateKey, Error> {
/// Generator::new(backend).rsa_size(RsaSize::Bits3072).private_key(Algorithm::Ps256)
/// # }
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Generator<'a> {
    backend: &'a dyn Backend,
    pub(crate) rsa_size: RsaSize,
}

impl<'a> Generator<'a> {
    /// Creates a generator that uses `backend`.
    pub fn new(backend: &'a dyn Backend) -> Self {
        Self { backend, rsa_size: RsaSize::default() }
    }

    /// Sets the size of RSA keys. The default is 2048 bits. Other types of key ignore it.
    pub fn rsa_size(self, rsa_size: RsaSize) -> Self {
        Self { rsa_size, ..self }
    }

    /// Generates a private key, or a secret if `algorithm` is an HMAC. The key is marked for
    /// `algorithm`.
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if the backend cannot generate such a key, or if `algorithm` is ML-DSA
    /// and the cargo feature `ml-dsa` is off. Any other error of [`Backend::generate_key`] is
    /// passed on, such as `unavailable` if there is no source of randomness.
    ///
    /// The backend's key is checked like a key from a file, so a faulty backend can also cause the
    /// errors of [`PrivateKey::parse`].
    pub fn key(&self, algorithm: Algorithm) -> Result<Key, Error> {
        match algorithm.family() {
            Family::Hmac(_) => Secret::made_by(self, algorithm).map(Key::Secret),
            _ => self.private_key(algorithm).map(Key::Private),
        }
    }

    /// Generates a private key that is marked for `algorithm`.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is an HMAC. Otherwise returns the same errors as
    /// [`key`](Self::key).
    pub fn private_key(&self, algorithm: Algorithm) -> Result<PrivateKey, Error> {
        PrivateKey::made_by(self, algorithm, self.rsa_size)
    }
}

/// What a backend makes is checked like a key from a file.
impl Maker for Generator<'_> {
    fn pair(&self, kind: KeyKind) -> Result<Pair, Error> {
        let key = PrivateKey::parse(self.backend.generate_key(kind)?.expose())?;
        let public = key.public_key().parts().clone();
        let is_as_asked = match (&public, kind) {
            (PublicParts::Rsa { n, .. }, KeyKind::Rsa(size)) => 8 * n.len() == size.bits(),
            (PublicParts::Ec { curve, .. }, KeyKind::Ec(asked)) => *curve == asked,
            _ => false,
        };
        if is_as_asked { Ok((public, key.parts)) } else { Err(not_as_asked(kind)) }
    }

    fn random(&self, len: usize) -> Result<Sensitive, Error> {
        let bytes = self.backend.generate_key(KeyKind::Random(len))?;
        if bytes.expose().len() == len {
            Ok(bytes)
        } else {
            Err(not_as_asked(KeyKind::Random(len)))
        }
    }
}

impl fmt::Debug for Generator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Generator").field("rsa_size", &self.rsa_size).finish_non_exhaustive()
    }
}

fn not_as_asked(kind: KeyKind) -> Error {
    Error::new(
        ErrorCode::Unsupported,
        format_args!("the backend made something other than {kind:?}"),
    )
}
