use std::fmt;

use jose_core::{Algorithm, Error, Family};

use crate::{error::key_error, parts::PublicParts};

/// The metadata that a key's file gives besides the key material.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    pub(crate) key_id: Option<String>,
    pub(crate) algorithms: Algorithms,
    pub(crate) operations: Operations,
    /// The issuer that the key is tied to, which Microsoft Entra states in its JWKs.
    pub(crate) issuer: Option<String>,
    /// The thumbprints of the key's certificate, as in a header's `x5t` and `x5t#S256`.
    pub(crate) thumbprints: Vec<String>,
    /// The values of `x5c` and `x5t#S256` to publish with it, as JSON.
    pub(crate) published_chain: Option<[String; 2]>,
    /// The `alg` of a key that was read for encryption.
    #[cfg_attr(not(feature = "jwe"), expect(dead_code))]
    pub(crate) encryption_mark: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Algorithms {
    #[default]
    Any,
    Pss,
    Only(Algorithm),
}

/// `Private` is signing or decrypting, and `Public` is verifying or encrypting.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Operations {
    #[default]
    Both,
    Private,
    Public,
}

impl Labels {
    pub(crate) fn only(algorithm: Algorithm) -> Self {
        Self { algorithms: Algorithms::Only(algorithm), ..Self::default() }
    }

    pub(crate) fn algorithm(&self) -> Option<Algorithm> {
        match self.algorithms {
            Algorithms::Any => None,
            Algorithms::Pss => Some(Algorithm::Ps256),
            Algorithms::Only(algorithm) => Some(algorithm),
        }
    }

    /// `public` is `None` for a secret.
    pub(crate) fn check_fit(
        &self,
        public: Option<&PublicParts>,
        algorithm: Algorithm,
    ) -> Result<(), Error> {
        let refuse = |found: &dyn fmt::Display| {
            let needed = match algorithm.family() {
                Family::Hmac(_) => "a secret".into(),
                Family::RsaPkcs1(_) | Family::RsaPss(_) => "an RSA key".into(),
                Family::Ecdsa(curve) => format!("an EC {curve} key"),
                Family::MlDsa(_) => format!("an {algorithm} key"),
                _ => "an Ed25519 key".to_owned(),
            };
            key_error(format_args!("{algorithm} needs {needed}; this one is {found}"))
        };
        match public {
            Some(parts) if !parts.fits(algorithm) => Err(refuse(parts).with_help(format_args!(
                "use {}",
                self.algorithm().filter(|it| parts.fits(*it)).unwrap_or(parts.default_algorithm())
            ))),
            None if !matches!(algorithm.family(), Family::Hmac(_)) => {
                Err(refuse(&"an HMAC secret"))
            }
            _ => self.check(algorithm),
        }
    }

    fn check(&self, algorithm: Algorithm) -> Result<(), Error> {
        match self.algorithms {
            Algorithms::Pss if !matches!(algorithm.family(), Family::RsaPss(_)) => Err(key_error(
                format_args!("an RSA-PSS key is for PS256, PS384 or PS512, not {algorithm}"),
            )),
            Algorithms::Only(only) if !only.has_name(algorithm.name()) => {
                Err(key_error(format_args!("the key is marked for {only}, not {algorithm}")))
            }
            _ => Ok(()),
        }
    }
}
