use std::fmt;

use jose_core::Error;
use subtle::ConstantTimeEq;

use super::{
    algorithm::{Algorithm, Encryption},
    fit::{self, Mark},
};
use crate::{
    error::key_error,
    format::{
        self, Content, Material, der_write,
        jwk_write::{self, Marks},
    },
    labels::{Algorithms, Operations},
    options::KeyOptions,
    parts::PublicParts,
    sensitive::Sensitive,
};

/// A key for JWE that has been checked: an AES secret, or a public or private RSA, EC or X25519
/// key. Its secret parts are wiped from memory on drop.
///
/// ```
/// use jose_keys::encryption::{Algorithm, Key};
///
/// let key = Key::generate(Algorithm::EcdhEsA256Kw)?;
/// let for_senders = Key::parse(key.to_jwk()?)?;
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Key {
    pub(super) content: Content,
    pub(super) mark: Option<Mark>,
    pub(super) operations: Operations,
    key_id: Option<String>,
}

impl Key {
    /// Reads a key in any format that [`jose_keys::Key::parse`](crate::Key::parse) accepts.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`jose_keys::Key::parse`](crate::Key::parse), except that keys
    /// for encryption are accepted. Returns `key` if the key is marked for signing, is of a type
    /// that can only sign, or is a secret of the wrong length.
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::parse_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse`](Self::parse), but `options` can give a passphrase, change the limits or allow
    /// weak keys.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`parse`](Self::parse), and any error from the function given to
    /// [`KeyOptions::ask_passphrase`].
    pub fn parse_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        Self::read(format::parse(bytes.as_ref(), &options.for_encryption())?)
    }

    /// Creates a secret from random bytes, exactly as they are. They are not trimmed or decoded.
    ///
    /// # Errors
    ///
    /// Returns `key` if the length is not 16, 24, 32, 48 or 64 bytes, or if the bytes contain a
    /// recognisable key, such as a public key.
    pub fn from_secret(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        format::check_secret(bytes.as_ref(), &KeyOptions::new())?;
        Self::new(Content::Secret(Sensitive::new(bytes.as_ref())), None)
    }

    /// Creates a public key from its components, such as those that an HSM reports, and checks
    /// them.
    ///
    /// # Errors
    ///
    /// Returns `key` if they are not a valid key for encryption or exceed a limit, and `weak_key`
    /// if an RSA key is too short. Returns `unsupported` for ML-DSA if the cargo feature `ml-dsa`
    /// is off.
    pub fn from_parts(parts: &PublicParts, options: &KeyOptions) -> Result<Self, Error> {
        Self::new(Content::Public(parts.checked(&options.for_encryption())?), None)
    }

    /// Returns the public key, or `None` for a secret.
    pub fn public_key(&self) -> Option<Self> {
        let content = Content::Public(self.public_parts()?.clone());
        Some(Self {
            content,
            mark: self.mark,
            operations: Operations::Both,
            key_id: self.key_id.clone(),
        })
    }

    /// Returns the components of the public key, or `None` for a secret.
    pub fn public_parts(&self) -> Option<&PublicParts> {
        self.content.public()
    }

    /// Returns the `kid` that the key was given, if any. Without one, a public or private key uses
    /// its thumbprint as the `kid`.
    pub fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    /// Sets the key's `kid`.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into()), ..self }
    }

    /// Marks the key for `algorithm`, as a JWK's `alg` does. It can then be used with no other
    /// algorithm.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key has the wrong type or length for `algorithm`, or is already marked
    /// for another algorithm.
    pub fn with_algorithm(self, algorithm: Algorithm) -> Result<Self, Error> {
        self.check_fit(algorithm)?;
        Ok(Self { mark: self.mark.or(Some(algorithm.into())), ..self })
    }

    /// Marks a secret for the algorithm `dir` with the content encryption `encryption`. It can then
    /// be used with nothing else.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key is not a secret of the length that `encryption` needs, or is
    /// already marked for another algorithm or content encryption.
    pub fn with_encryption(self, encryption: Encryption) -> Result<Self, Error> {
        let mark = Mark { algorithm: Algorithm::Dir, encryption: Some(encryption) };
        match self.mark {
            Some(old) if old != mark && old != Algorithm::Dir.into() => Err(marked(old, mark)),
            _ => mark.check(&self.content).map(|()| Self { mark: Some(mark), ..self }),
        }
    }

    /// Returns the algorithm that the key is marked for. For an unmarked key it returns:
    ///
    /// - RSA-OAEP-256 for an RSA key;
    /// - ECDH-ES+A256KW for an EC or X25519 key;
    /// - A128KW, A192KW or A256KW for a secret of 16, 24 or 32 bytes;
    /// - `dir` for a secret of 48 or 64 bytes.
    pub fn default_algorithm(&self) -> Algorithm {
        self.effective_mark().algorithm
    }

    /// Returns whether the key has the right type and length for `algorithm` and is not marked for
    /// another one. It does not check `key_ops`.
    pub fn fits(&self, algorithm: Algorithm) -> bool {
        self.check_fit(algorithm).is_ok()
    }

    /// Returns the key's SHA-256 thumbprint (RFC 7638), in base64url. Returns `None` for a secret,
    /// because anyone could use its thumbprint to test guesses of the secret.
    pub fn thumbprint(&self) -> Option<String> {
        self.public_parts().map(jwk_write::thumbprint)
    }

    /// Exports the public key as a JWK, with `kid`, `alg` and `use`.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key is a secret.
    pub fn to_jwk(&self) -> Result<String, Error> {
        Ok(jwk_write::marked(self.public_half()?, None, &self.marks(Operations::Both)))
    }

    /// Exports the public key as SPKI PEM. That format cannot store `kid`, `alg` or `use`.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key is a secret or cannot be encoded.
    pub fn to_pem(&self) -> Result<String, Error> {
        der_write::public_pem(self.public_half()?)
    }

    /// Exports the private key or the secret as a JWK.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key is a public key.
    pub fn to_private_jwk(&self) -> Result<Sensitive, Error> {
        let marks = self.marks(self.operations);
        match &self.content {
            Content::Private((public, private)) => {
                Ok(Sensitive::new(jwk_write::marked(public, Some(private), &marks)))
            }
            Content::Secret(bytes) => Ok(jwk_write::marked_secret(bytes.expose(), &marks)),
            Content::Public(_) => Err(only_public()),
        }
    }

    /// Exports the private key as unencrypted PKCS#8 PEM.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key is a public key or a secret, or cannot be encoded.
    pub fn to_private_pem(&self) -> Result<Sensitive, Error> {
        match &self.content {
            Content::Private((public, private)) => der_write::private_pem(public, private),
            Content::Secret(_) => Err(key_error("a secret has no PEM form")),
            Content::Public(_) => Err(only_public()),
        }
    }

    /// Returns whether the two keys are the same secret or have the same public key. The `kid` and
    /// the algorithm are not compared.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self.content.secret(), other.content.secret()) {
            (Some(a), Some(b)) => a.ct_eq(b).into(),
            _ => self.public_parts() == other.public_parts(),
        }
    }

    pub(super) fn new(content: Content, mark: Option<Mark>) -> Result<Self, Error> {
        let key = Self { content, mark, operations: Operations::Both, key_id: None };
        key.effective_mark().check(&key.content).map(|()| key)
    }

    pub(super) fn read(Material { content, labels }: Material) -> Result<Self, Error> {
        if labels.algorithms != Algorithms::Any {
            return Err(key_error("an RSA-PSS key is only for signing"));
        }
        let mark = labels.encryption_mark.as_deref().map(Mark::parse).transpose()?;
        Ok(Self {
            operations: labels.operations,
            key_id: labels.key_id,
            ..Self::new(content, mark)?
        })
    }

    pub(super) fn effective_id(&self) -> Option<String> {
        self.key_id.clone().or_else(|| self.thumbprint())
    }

    pub(super) fn check_fit(&self, algorithm: Algorithm) -> Result<(), Error> {
        Mark::from(algorithm).check(&self.content)?;
        match self.mark.filter(|mark| mark.algorithm != algorithm) {
            Some(mark) => Err(marked(mark, algorithm.into())),
            None => Ok(()),
        }
    }

    /// Web Crypto lists only "decrypt" for a private key, which must not stop its public half from
    /// encrypting.
    pub(super) fn may_encrypt(&self) -> bool {
        self.operations != Operations::Private || matches!(self.content, Content::Private(_))
    }

    fn effective_mark(&self) -> Mark {
        self.mark.unwrap_or_else(|| fit::usual_algorithm(&self.content).into())
    }

    fn marks(&self, operations: Operations) -> Marks<'_> {
        Marks {
            key_id: self.key_id(),
            algorithm: self.effective_mark().name(),
            for_encryption: true,
            issuer: None,
            operations,
        }
    }

    fn public_half(&self) -> Result<&PublicParts, Error> {
        self.public_parts().ok_or_else(|| key_error("a secret has no public half"))
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Key({}, {})", fit::describe(&self.content), self.effective_mark().name())
    }
}

fn marked(found: Mark, wanted: Mark) -> Error {
    key_error(format_args!("the key is marked for {}, not {}", found.name(), wanted.name()))
}

pub(super) fn only_public() -> Error {
    key_error("this is a public key or a certificate, which cannot decrypt")
        .with_help("use its private key")
}
