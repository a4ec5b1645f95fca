use std::fmt;

use jose_core::{Algorithm, Curve, Error};

use crate::{
    error::not_a_key_pair,
    format::{self, Content, Material, der_write, jwk_write},
    labels::{Algorithms, Labels, Operations},
    options::KeyOptions,
    parts::{self, PublicParts},
};

/// A checked RSA, ECDSA, Ed25519 or ML-DSA public key.
#[derive(Clone)]
pub struct PublicKey {
    pub(crate) parts: PublicParts,
    pub(crate) labels: Labels,
}

impl PublicKey {
    /// Reads a public key, or the public half of a private one, in any form of [`Key::parse`](crate::Key::parse).
    ///
    /// # Errors
    ///
    /// As for [`Key::parse`](crate::Key::parse), and `key` for an HMAC secret.
    pub fn parse(bytes: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::parse_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse`](Self::parse), with options.
    ///
    /// # Errors
    ///
    /// As for [`parse`](Self::parse).
    pub fn parse_with(bytes: impl AsRef<[u8]>, options: &KeyOptions) -> Result<Self, Error> {
        let Material { content, labels } = format::parse(bytes.as_ref(), options)?;
        match content {
            Content::Private((parts, _)) => Ok(Self::half(parts, labels)),
            Content::Public(parts) => Ok(Self { parts, labels }),
            Content::Secret(_) => Err(not_a_key_pair()),
        }
    }

    /// Takes a raw Ed25519 key of 32 bytes.
    ///
    /// # Errors
    ///
    /// `key` if that is not a point on the curve.
    pub fn from_ed25519_point(point: &[u8]) -> Result<Self, Error> {
        Ok(Self { parts: parts::ed25519::public(point)?, labels: Labels::default() })
    }

    /// Takes a raw EC key: a SEC1 point, compressed or not, or its two coordinates end to end.
    ///
    /// # Errors
    ///
    /// `key` if that is not a point on `curve`.
    pub fn from_ec_point(curve: Curve, point: &[u8]) -> Result<Self, Error> {
        let tag: &[u8] = if point.len() == 2 * curve.field_len() { &[4] } else { &[] };
        Ok(Self {
            parts: parts::ec::public(curve, &[tag, point].concat())?,
            labels: Labels::default(),
        })
    }

    /// Checks bare numbers, as a device reports them.
    ///
    /// # Errors
    ///
    /// `key` or `weak_key`.
    pub fn from_parts(parts: &PublicParts, options: &KeyOptions) -> Result<Self, Error> {
        Ok(Self { parts: parts.checked(options)?, labels: Labels::default() })
    }

    /// The numbers. Two keys are the same key if these are equal.
    pub fn parts(&self) -> &PublicParts {
        &self.parts
    }

    /// The `kid` that the key was given. Without one it goes by its [thumbprint](Self::thumbprint).
    pub fn key_id(&self) -> Option<&str> {
        self.labels.key_id.as_deref()
    }

    /// Gives the key a `kid`.
    #[must_use]
    pub fn with_key_id(mut self, key_id: impl Into<String>) -> Self {
        self.labels.key_id = Some(key_id.into());
        self
    }

    /// Marks the key as being for `algorithm` alone, as a JWK's `alg` does.
    ///
    /// # Errors
    ///
    /// `key` if it does not fit.
    pub fn with_algorithm(mut self, algorithm: Algorithm) -> Result<Self, Error> {
        self.labels.check_fit(Some(&self.parts), algorithm)?;
        self.labels.algorithms = Algorithms::Only(algorithm);
        Ok(self)
    }

    /// The algorithm that the key is marked for, else its curve's, or RS256.
    pub fn default_algorithm(&self) -> Algorithm {
        self.labels.algorithm().unwrap_or(self.parts.default_algorithm())
    }

    /// The RFC 7638 thumbprint with SHA-256, in base64url.
    pub fn thumbprint(&self) -> String {
        jwk_write::thumbprint(&self.parts)
    }

    /// The key as a JWK, with `kid`, `alg` and `use`.
    pub fn to_jwk(&self) -> String {
        jwk_write::public(&self.parts, &self.labels)
    }

    /// The key as SPKI PEM, which has no place for `kid` or `alg`.
    ///
    /// # Errors
    ///
    /// `key` if the DER encoder fails.
    pub fn to_pem(&self) -> Result<String, Error> {
        der_write::public_pem(&self.parts)
    }

    /// Web Crypto marks a private key "sign" alone, which says nothing about its public half.
    pub(super) fn half(parts: PublicParts, labels: Labels) -> Self {
        Self { parts, labels: Labels { operations: Operations::Both, ..labels } }
    }
}

impl PublicKey {
    /// For `jose-x509`, which has checked that the chain is this key's.
    #[doc(hidden)]
    #[must_use]
    pub fn with_published_chain(mut self, chain: &[String], thumbprint: String) -> Self {
        let values = [serde_json::Value::from(chain), thumbprint.clone().into()];
        self.labels.published_chain = Some(values.map(|value| value.to_string()));
        self.labels.thumbprints.push(thumbprint);
        self
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PublicKey({}, {})", self.parts, self.thumbprint())
    }
}
