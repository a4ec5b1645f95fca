use std::fmt;

use jose_core::{Algorithm, Curve, Error};

use crate::{
    error::not_a_key_pair,
    format::{self, Content, Material, der_write, jwk_write},
    labels::{Algorithms, Labels, Operations},
    options::KeyOptions,
    parts::{self, PublicParts},
};

/// An RSA, ECDSA, Ed25519 or ML-DSA public key that has been checked.
///
/// To verify with it, prepare it as a backend's [`VerifyingKey`](crate::backend::VerifyingKey).
///
/// ```
/// # fn demo(pem: &str) -> Result<String, jose_core::Error> {
/// let key = jose_keys::PublicKey::parse(pem)?.with_key_id("signing-1");
/// Ok(key.to_jwk())
/// # }
/// ```
#[derive(Clone)]
pub struct PublicKey {
    pub(crate) parts: PublicParts,
    pub(crate) labels: Labels,
}

impl PublicKey {
    /// Reads a public key in any format that [`Key::parse`](crate::Key::parse) accepts. Given a
    /// private key, it returns the public half.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`Key::parse`](crate::Key::parse). Also returns `key` if the
    /// input is an HMAC secret.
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
        let Material { content, labels } = format::parse(bytes.as_ref(), options)?;
        match content {
            Content::Private((parts, _)) => Ok(Self::half(parts, labels)),
            Content::Public(parts) => Ok(Self { parts, labels }),
            Content::Secret(_) => Err(not_a_key_pair()),
        }
    }

    /// Creates an Ed25519 key from its 32 raw bytes.
    ///
    /// # Errors
    ///
    /// Returns `key` if `point` has another length, is not on the curve, or has small order.
    pub fn from_ed25519_point(point: &[u8]) -> Result<Self, Error> {
        Ok(Self { parts: parts::ed25519::public(point)?, labels: Labels::default() })
    }

    /// Creates an EC key from raw bytes: either a SEC1 point, compressed or not, or the x
    /// coordinate followed by the y coordinate.
    ///
    /// # Errors
    ///
    /// Returns `key` if `point` is not a point on `curve`.
    pub fn from_ec_point(curve: Curve, point: &[u8]) -> Result<Self, Error> {
        let tag: &[u8] = if point.len() == 2 * curve.field_len() { &[4] } else { &[] };
        Ok(Self {
            parts: parts::ec::public(curve, &[tag, point].concat())?,
            labels: Labels::default(),
        })
    }

    /// Creates a key from its components, such as those that an HSM reports, and checks them.
    ///
    /// # Errors
    ///
    /// Returns `key` if they are not a valid key or exceed a limit, and `weak_key` if an RSA key is
    /// too short. Returns `unsupported` for X25519, which cannot sign, and for ML-DSA if the cargo
    /// feature `ml-dsa` is off.
    pub fn from_parts(parts: &PublicParts, options: &KeyOptions) -> Result<Self, Error> {
        Ok(Self { parts: parts.checked(options)?, labels: Labels::default() })
    }

    /// Returns the key's components. Two keys are the same key if their components are equal.
    pub fn parts(&self) -> &PublicParts {
        &self.parts
    }

    /// Returns the `kid` that the key was given, if any. Without one, its
    /// [thumbprint](Self::thumbprint) is used as the `kid`.
    pub fn key_id(&self) -> Option<&str> {
        self.labels.key_id.as_deref()
    }

    /// Sets the key's `kid`.
    #[must_use]
    pub fn with_key_id(mut self, key_id: impl Into<String>) -> Self {
        self.labels.key_id = Some(key_id.into());
        self
    }

    /// Marks the key for `algorithm`, as a JWK's `alg` does. It can then be used with no other
    /// algorithm.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key is of the wrong type for `algorithm`, or is already marked for
    /// another algorithm.
    pub fn with_algorithm(mut self, algorithm: Algorithm) -> Result<Self, Error> {
        self.labels.check_fit(Some(&self.parts), algorithm)?;
        self.labels.algorithms = Algorithms::Only(algorithm);
        Ok(self)
    }

    /// Returns the algorithm that the key is marked for. For an unmarked key it returns RS256 for
    /// RSA, and otherwise the algorithm of the key's curve or ML-DSA level.
    pub fn default_algorithm(&self) -> Algorithm {
        self.labels.algorithm().unwrap_or(self.parts.default_algorithm())
    }

    /// Returns the key's SHA-256 thumbprint (RFC 7638), in base64url.
    pub fn thumbprint(&self) -> String {
        jwk_write::thumbprint(&self.parts)
    }

    /// Exports the key as a JWK, with `kid`, `alg` and `use`.
    pub fn to_jwk(&self) -> String {
        jwk_write::public(&self.parts, &self.labels)
    }

    /// Exports the key as SPKI PEM. That format cannot store `kid` or `alg`.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key cannot be encoded.
    pub fn to_pem(&self) -> Result<String, Error> {
        der_write::public_pem(&self.parts)
    }

    /// Builds the public half of a private key, without its `key_ops`. Web Crypto lists only "sign"
    /// for a private key, which must not stop the public half from verifying.
    pub(super) fn half(parts: PublicParts, labels: Labels) -> Self {
        Self { parts, labels: Labels { operations: Operations::Both, ..labels } }
    }
}

impl PublicKey {
    /// Adds `x5c` and `x5t#S256` to the key's JWK. Only `jose-x509` calls this, after checking that
    /// the chain belongs to this key.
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
