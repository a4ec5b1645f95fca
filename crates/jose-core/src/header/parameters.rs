//! The parameters that RFC 7515 §4.1 registers.

use alloc::{string::String, vec::Vec};

use super::Header;
use crate::{Error, json};

/// The parameters that describe the signing key.
const ABOUT_THE_KEY: [&str; 8] = ["alg", "kid", "jku", "jwk", "x5u", "x5c", "x5t", "x5t#S256"];

/// The registered parameters. Use [`set`](Self::set) to write one that has no setter.
///
/// The parameters that point to a key are only data. This library never fetches a key from a URL in
/// a token, and only `jose-x509` trusts a certificate in `x5c`, after it has checked the chain.
impl Header {
    /// Returns `alg` as the token spells it. It may be any text until the token is verified.
    #[inline]
    pub fn algorithm(&self) -> Option<&str> {
        self.string("alg")
    }

    /// Returns `kid`, the name of the key.
    #[inline]
    pub fn key_id(&self) -> Option<&str> {
        self.string("kid")
    }

    /// Sets `kid`, which is then written in place of the signer's.
    pub fn set_key_id(&mut self, key_id: &str) {
        self.put("kid", &json::quote(key_id));
    }

    /// Returns `typ`, the type of the token.
    pub fn typ(&self) -> Option<&str> {
        self.string("typ")
    }

    /// Sets `typ`.
    pub fn set_typ(&mut self, typ: &str) {
        self.put("typ", &json::quote(typ));
    }

    /// Returns `cty`, the type of the content.
    pub fn content_type(&self) -> Option<&str> {
        self.string("cty")
    }

    /// Returns `crit`, the extensions that a verifier must understand.
    pub fn critical(&self) -> Option<Vec<String>> {
        self.get("crit").ok()?
    }

    /// Returns `jku`, the URL of a JWKS. It is never fetched.
    pub fn jwk_set_url(&self) -> Option<&str> {
        self.string("jku")
    }

    /// Returns `jwk`, a public key, as JSON text.
    pub fn jwk(&self) -> Option<&str> {
        self.json("jwk")
    }

    /// Returns `x5u`, the URL of a certificate chain. It is never fetched.
    pub fn x509_url(&self) -> Option<&str> {
        self.string("x5u")
    }

    /// Returns `x5c`, a chain of certificates in base64.
    pub fn x509_chain(&self) -> Option<Vec<String>> {
        self.get("x5c").ok()?
    }

    /// Returns `x5t`, the SHA-1 thumbprint of a certificate.
    pub fn x509_sha1_thumbprint(&self) -> Option<&str> {
        self.string("x5t")
    }

    /// Returns `x5t#S256`, the SHA-256 thumbprint of a certificate.
    pub fn x509_sha256_thumbprint(&self) -> Option<&str> {
        self.string("x5t#S256")
    }

    /// Drops what would be untrue once another key has signed.
    pub(crate) fn forget_key(&mut self) {
        ABOUT_THE_KEY.iter().for_each(|name| self.remove(name));
    }
}

pub(super) fn is_registered(name: &str) -> bool {
    ABOUT_THE_KEY.contains(&name) || matches!(name, "typ" | "cty" | "crit")
}

pub(super) fn check_settable(name: &str, json: &str) -> Result<(), Error> {
    let (fits, expected) = match name {
        "alg" => return Err(Error::usage("`alg` comes from the key and cannot be set")),
        "b64" => {
            return Err(Error::usage("`b64` is written for an unencoded JWS and cannot be set"));
        }
        "crit" | "x5c" => (json::read::<Vec<String>>(json).is_ok(), "an array of strings"),
        "jwk" => (json.starts_with('{'), "an object"),
        _ => (!is_registered(name) || json.starts_with('"'), "a string"),
    };
    match fits {
        true => Ok(()),
        false => Err(Error::usage(format_args!("the header's `{name}` must be {expected}"))),
    }
}
