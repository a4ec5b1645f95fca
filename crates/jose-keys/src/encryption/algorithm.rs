use std::{fmt, str::FromStr};

use jose_core::{
    Error, ErrorCode,
    HashAlgorithm::{self, Sha256, Sha384, Sha512},
    Quoted,
};

/// Defines an enum of registered names, each with its parameters.
macro_rules! registry {
    (
        $(#[$doc:meta])* $type:ident, $what:literal, $help:literal, $detail:ty:
        $($(#[$attribute:meta])* $variant:ident = $name:literal => $value:expr,)*
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $(#[doc = concat!("`", $name, "`.")] $(#[$attribute])* $variant,)*
        }

        impl $type {
            /// All supported values.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Returns the name as it is written in a JWE header.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            const fn detail(self) -> $detail {
                match self {
                    $(Self::$variant => $value,)*
                }
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                match name {
                    $($name => Ok(Self::$variant),)*
                    _ => {
                        let message = format!("{} is not a supported {}", Quoted::new(name), $what);
                        let error = Error::new(ErrorCode::Unsupported, message);
                        Err(match Self::ALL.iter().find(|it| it.name().eq_ignore_ascii_case(name)) {
                            Some(known) => error.with_help(format_args!("case matters: write {known}")),
                            None => error.with_help($help),
                        })
                    }
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

registry! {
    /// A key management algorithm, which is a JWE's `alg` (RFC 7518 §4). It determines how the
    /// recipient gets the key that encrypts the content.
    ///
    /// `RSA1_5` is not supported, because its padding errors can reveal the content key.
    Algorithm, "key-management algorithm", "use RSA-OAEP-256, ECDH-ES+A256KW, A256KW or dir", Family:
    Dir = "dir" => Family::Direct,
    A128Kw = "A128KW" => Family::AesKw(16),
    A192Kw = "A192KW" => Family::AesKw(24),
    A256Kw = "A256KW" => Family::AesKw(32),
    A128GcmKw = "A128GCMKW" => Family::AesGcmKw(16),
    A192GcmKw = "A192GCMKW" => Family::AesGcmKw(24),
    A256GcmKw = "A256GCMKW" => Family::AesGcmKw(32),
    RsaOaep = "RSA-OAEP" => Family::RsaOaep(OaepHash::Sha1),
    RsaOaep256 = "RSA-OAEP-256" => Family::RsaOaep(OaepHash::Sha256),
    RsaOaep384 = "RSA-OAEP-384" => Family::RsaOaep(OaepHash::Sha384),
    RsaOaep512 = "RSA-OAEP-512" => Family::RsaOaep(OaepHash::Sha512),
    EcdhEs = "ECDH-ES" => Family::Ecdh(None),
    EcdhEsA128Kw = "ECDH-ES+A128KW" => Family::Ecdh(Some(16)),
    EcdhEsA192Kw = "ECDH-ES+A192KW" => Family::Ecdh(Some(24)),
    EcdhEsA256Kw = "ECDH-ES+A256KW" => Family::Ecdh(Some(32)),
    Pbes2Hs256A128Kw = "PBES2-HS256+A128KW" => Family::Pbes2(Sha256, 16),
    Pbes2Hs384A192Kw = "PBES2-HS384+A192KW" => Family::Pbes2(Sha384, 24),
    Pbes2Hs512A256Kw = "PBES2-HS512+A256KW" => Family::Pbes2(Sha512, 32),
}

impl Algorithm {
    /// Returns the family that the algorithm belongs to, with its parameters.
    pub const fn family(self) -> Family {
        self.detail()
    }
}

/// The family of an [`Algorithm`], with its parameters. Each `usize` is the length of an AES key in
/// bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// The shared secret is used directly as the content key.
    Direct,
    /// The content key is wrapped with AES key wrap (RFC 3394).
    AesKw(usize),
    /// The content key is encrypted with AES-GCM.
    AesGcmKw(usize),
    /// The content key is encrypted with RSA-OAEP. MGF1 uses the same hash as OAEP.
    RsaOaep(OaepHash),
    /// ECDH with an ephemeral key. With `Some`, it derives an AES key that wraps the content key.
    /// With `None`, it derives the content key itself.
    Ecdh(Option<usize>),
    /// PBKDF2 with this hash derives an AES key from a password. That key wraps the content key.
    Pbes2(HashAlgorithm, usize),
}

/// The hash function that RSA-OAEP uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OaepHash {
    /// SHA-1. OAEP does not rely on collision resistance, so SHA-1's collisions do not weaken it.
    Sha1,
    /// SHA-256.
    Sha256,
    /// SHA-384.
    Sha384,
    /// SHA-512.
    Sha512,
}

impl OaepHash {
    pub(super) const fn output_len(self) -> usize {
        match self {
            Self::Sha1 => 20,
            Self::Sha256 => 32,
            Self::Sha384 => 48,
            Self::Sha512 => 64,
        }
    }
}

registry! {
    /// A content encryption algorithm, which is a JWE's `enc` (RFC 7518 §5).
    #[derive(Default)]
    Encryption, "content encryption", "use A256GCM or A128CBC-HS256", (usize, Option<HashAlgorithm>):
    A128Gcm = "A128GCM" => (16, None),
    A192Gcm = "A192GCM" => (24, None),
    #[default]
    A256Gcm = "A256GCM" => (32, None),
    A128CbcHs256 = "A128CBC-HS256" => (32, Some(Sha256)),
    A192CbcHs384 = "A192CBC-HS384" => (48, Some(Sha384)),
    A256CbcHs512 = "A256CBC-HS512" => (64, Some(Sha512)),
}

impl Encryption {
    /// Returns the length of the content key in bytes.
    pub const fn key_len(self) -> usize {
        self.detail().0
    }

    /// Returns the hash of the HMAC that authenticates AES-CBC, or `None` for AES-GCM.
    pub const fn mac(self) -> Option<HashAlgorithm> {
        self.detail().1
    }
}
