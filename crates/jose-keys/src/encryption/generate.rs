use jose_core::{Error, ErrorCode};

use super::{
    algorithm::{Algorithm, Encryption, Family},
    curve::Curve,
    key::Key,
};
use crate::{
    format::Content,
    generator::Generator,
    options::KeyOptions,
    parts::{self, BuiltIn, KeyKind, Maker, RsaSize},
};

impl Key {
    /// Generates a key that is marked for `algorithm`. Depending on the algorithm, it is a 2048-bit
    /// RSA key, a P-256 key or a secret. A secret for `dir` has 32 bytes.
    ///
    /// This always uses RustCrypto. To use your backend, see [`Generator::encryption_key`].
    ///
    /// # Errors
    ///
    /// Returns `usage` for a PBES2 algorithm, which takes a password instead of a key. Returns
    /// `unavailable` if the system gives no random bytes.
    pub fn generate(algorithm: Algorithm) -> Result<Self, Error> {
        make(&BuiltIn, algorithm, RsaSize::default())
    }

    /// Like [`generate`](Self::generate), but generates an RSA key of the given size.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is not an RSA-OAEP algorithm, and `unavailable` if the system
    /// gives no random bytes.
    pub fn generate_rsa(algorithm: Algorithm, size: RsaSize) -> Result<Self, Error> {
        let Family::RsaOaep(_) = algorithm.family() else {
            return Err(usage(algorithm, "has no RSA key"));
        };
        make(&BuiltIn, algorithm, size)
    }

    /// Like [`generate`](Self::generate), but generates a key on the given curve.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is not an ECDH-ES algorithm, and `unavailable` if the system
    /// gives no random bytes.
    pub fn generate_on(algorithm: Algorithm, curve: Curve) -> Result<Self, Error> {
        make_on(&BuiltIn, algorithm, curve)
    }

    /// Generates a secret that is marked for the algorithm `dir` with the content encryption
    /// `encryption`.
    ///
    /// # Errors
    ///
    /// Returns `unavailable` if the system gives no random bytes.
    pub fn generate_direct(encryption: Encryption) -> Result<Self, Error> {
        make_direct(&BuiltIn, encryption)
    }
}

impl Generator<'_> {
    /// Like [`Key::generate`], but uses this generator's backend and RSA size.
    ///
    /// # Errors
    ///
    /// Returns `usage` for a PBES2 algorithm. Otherwise returns the same errors as
    /// [`key`](Self::key).
    pub fn encryption_key(&self, algorithm: Algorithm) -> Result<Key, Error> {
        make(self, algorithm, self.rsa_size)
    }

    /// Like [`Key::generate_on`], but uses this generator's backend.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is not an ECDH-ES algorithm. Otherwise returns the same
    /// errors as [`key`](Self::key).
    pub fn encryption_key_on(&self, algorithm: Algorithm, curve: Curve) -> Result<Key, Error> {
        make_on(self, algorithm, curve)
    }

    /// Like [`Key::generate_direct`], but uses this generator's backend.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`key`](Self::key).
    pub fn direct_key(&self, encryption: Encryption) -> Result<Key, Error> {
        make_direct(self, encryption)
    }
}

fn make(maker: &dyn Maker, algorithm: Algorithm, size: RsaSize) -> Result<Key, Error> {
    let content = match algorithm.family() {
        Family::RsaOaep(_) => Content::Private(maker.pair(KeyKind::Rsa(size))?),
        Family::Ecdh(_) => return make_on(maker, algorithm, Curve::P256),
        Family::Pbes2(..) => return Err(usage(algorithm, "takes a password, not a key")),
        Family::AesKw(len) | Family::AesGcmKw(len) => Content::Secret(maker.random(len)?),
        Family::Direct => Content::Secret(maker.random(Encryption::default().key_len())?),
    };
    Key::new(content, Some(algorithm.into()))
}

fn make_on(maker: &dyn Maker, algorithm: Algorithm, curve: Curve) -> Result<Key, Error> {
    let Family::Ecdh(_) = algorithm.family() else {
        return Err(usage(algorithm, "has no curve"));
    };
    let pair = match curve.weierstrass() {
        Some(curve) => maker.pair(KeyKind::Ec(curve))?,
        None => parts::x25519::pair(
            maker.random(32)?.expose(),
            None,
            &KeyOptions::new().for_encryption(),
        )?,
    };
    Key::new(Content::Private(pair), Some(algorithm.into()))
}

fn make_direct(maker: &dyn Maker, encryption: Encryption) -> Result<Key, Error> {
    Key::new(Content::Secret(maker.random(encryption.key_len())?), None)?
        .with_encryption(encryption)
}

fn usage(algorithm: Algorithm, problem: &str) -> Error {
    Error::new(ErrorCode::Usage, format_args!("{algorithm} {problem}"))
}
