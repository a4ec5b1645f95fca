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

/// A checked key for JWE: an AES secret, or an RSA, EC or X25519 key with or without its private
/// half. It is wiped on drop.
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
    /// Reads a key in any form of [`Key::parse`](crate::Key::parse).
    ///
    /// # Errors
    ///
    /// As for that, and `key` if it is marked for signing or is of a type that only signs.
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::parse_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse`](Self::parse), with options.
    ///
    /// # Errors
    ///
    /// As for [`parse`](Self::parse).
    pub fn parse_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        Self::read(format::parse(bytes.as_ref(), &options.for_encryption())?)
    }

    /// Takes random bytes, exactly as they are, as a secret.
    ///
    /// # Errors
    ///
    /// `key` unless there are 16, 24, 32, 48 or 64 of them, or if they hold a public key.
    pub fn from_secret(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        format::check_secret(bytes.as_ref(), &KeyOptions::new())?;
        Self::new(Content::Secret(Sensitive::new(bytes.as_ref())), None)
    }

    /// Checks the bare numbers of a public key, as a device reports them.
    ///
    /// # Errors
    ///
    /// `key` or `weak_key`.
    pub fn from_parts(parts: &PublicParts, options: &KeyOptions) -> Result<Self, Error> {
        Self::new(Content::Public(parts.checked(&options.for_encryption())?), None)
    }

    /// The public half, unless this is a secret.
    pub fn public_key(&self) -> Option<Self> {
        let content = Content::Public(self.public_parts()?.clone());
        Some(Self {
            content,
            mark: self.mark,
            operations: Operations::Both,
            key_id: self.key_id.clone(),
        })
    }

    /// The public numbers, unless this is a secret.
    pub fn public_parts(&self) -> Option<&PublicParts> {
        self.content.public()
    }

    /// The `kid` that the key was given. Without one, a key pair goes by its thumbprint.
    pub fn key_id(&self) -> Option<&str> {
        self.key_id.as_deref()
    }

    /// Gives the key a `kid`.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into()), ..self }
    }

    /// Marks the key as being for `algorithm` alone, as a JWK's `alg` does.
    ///
    /// # Errors
    ///
    /// `key` if it does not fit.
    pub fn with_algorithm(self, algorithm: Algorithm) -> Result<Self, Error> {
        self.check_fit(algorithm)?;
        Ok(Self { mark: self.mark.or(Some(algorithm.into())), ..self })
    }

    /// Marks a secret as being for `dir` with `encryption` alone.
    ///
    /// # Errors
    ///
    /// `key` if it does not fit.
    pub fn with_encryption(self, encryption: Encryption) -> Result<Self, Error> {
        let mark = Mark { algorithm: Algorithm::Dir, encryption: Some(encryption) };
        match self.mark {
            Some(old) if old != mark && old != Algorithm::Dir.into() => Err(marked(old, mark)),
            _ => mark.check(&self.content).map(|()| Self { mark: Some(mark), ..self }),
        }
    }

    /// The algorithm that the key is marked for. Else RSA-OAEP-256, ECDH-ES+A256KW, the AES key wrap
    /// of a secret's length, or `dir` for a secret too long for that.
    pub fn default_algorithm(&self) -> Algorithm {
        self.effective_mark().algorithm
    }

    /// Whether the key's type and its JWK allow `algorithm`.
    pub fn fits(&self, algorithm: Algorithm) -> bool {
        self.check_fit(algorithm).is_ok()
    }

    /// The RFC 7638 thumbprint with SHA-256. A secret has none, which would let anyone test guesses.
    pub fn thumbprint(&self) -> Option<String> {
        self.public_parts().map(jwk_write::thumbprint)
    }

    /// The public half as a JWK, with `kid`, `alg` and `use`.
    ///
    /// # Errors
    ///
    /// `key` for a secret.
    pub fn to_jwk(&self) -> Result<String, Error> {
        Ok(jwk_write::marked(self.public_half()?, None, &self.marks(Operations::Both)))
    }

    /// The public half as SPKI PEM, which has no place for `kid`, `alg` or `use`.
    ///
    /// # Errors
    ///
    /// `key` for a secret.
    pub fn to_pem(&self) -> Result<String, Error> {
        der_write::public_pem(self.public_half()?)
    }

    /// The whole key as a JWK.
    ///
    /// # Errors
    ///
    /// `key` for a public key.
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

    /// The whole key as unencrypted PKCS#8 PEM.
    ///
    /// # Errors
    ///
    /// `key` for a public key or a secret.
    pub fn to_private_pem(&self) -> Result<Sensitive, Error> {
        match &self.content {
            Content::Private((public, private)) => der_write::private_pem(public, private),
            Content::Secret(_) => Err(key_error("a secret has no PEM form")),
            Content::Public(_) => Err(only_public()),
        }
    }

    /// Whether both have the same secret, or the same public half.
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

    /// Web Crypto marks a private key "decrypt" alone, which says nothing about its public half.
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
