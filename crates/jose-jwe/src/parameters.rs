//! The header parameters of key management (RFC 7518 §4.6 to §4.8).

use std::num::NonZeroU32;

use jose_core::{
    Error, Header,
    internal::{self, Members},
};
use jose_keys::{
    KeyOptions,
    backend::PublicParts,
    encryption::{Curve, Key},
};

use crate::{error::malformed, kdf::Parties};

/// What encrypting writes, and so no caller may.
pub(crate) const RESERVED: [&str; 10] =
    ["alg", "enc", "zip", "epk", "apu", "apv", "iv", "tag", "p2s", "p2c"];

#[inline]
pub(crate) fn string<'a>(header: &'a Header, name: &str) -> Result<Option<&'a str>, Error> {
    match internal::header_string(header, name) {
        None if internal::header_json(header, name).is_some() => {
            Err(malformed(format_args!("`{name}` must be a string")))
        }
        found => Ok(found),
    }
}

pub(crate) fn bytes(header: &Header, name: &str) -> Result<Vec<u8>, Error> {
    optional_bytes(header, name)?.ok_or_else(|| absent(name))
}

pub(crate) fn array<const N: usize>(header: &Header, name: &str) -> Result<[u8; N], Error> {
    bytes(header, name)?
        .try_into()
        .map_err(|_| malformed(format_args!("the header's `{name}` must have {N} bytes")))
}

pub(crate) fn parties(header: &Header) -> Result<Parties, Error> {
    let party = |name| optional_bytes(header, name).map(Option::unwrap_or_default);
    Ok(Parties { producer: party("apu")?, recipient: party("apv")? })
}

/// A count that no limit could admit becomes the largest there is.
pub(crate) fn iterations(header: &Header) -> Result<NonZeroU32, Error> {
    let digits = internal::header_json(header, "p2c").ok_or_else(|| absent("p2c"))?;
    let count = digits
        .bytes()
        .all(|byte| byte.is_ascii_digit())
        .then(|| digits.parse().unwrap_or(u32::MAX));
    count
        .and_then(NonZeroU32::new)
        .ok_or_else(|| malformed("`p2c` must be a positive whole number"))
}

/// The sender's key. One off its curve would give away the private key, a few bits at a time.
pub(crate) fn ephemeral_key(header: &Header) -> Result<(Curve, Vec<u8>), Error> {
    let json = internal::header_json(header, "epk").ok_or_else(|| absent("epk"))?;
    let jwk = Members::read("`epk`", &["kty", "crv", "x", "y"], json)?;
    let member = |name| {
        jwk.string(name)?.ok_or_else(|| malformed(format_args!("the `epk` has no `{name}`")))
    };
    let refuse =
        |error: Error| malformed(format_args!("the `epk` is unusable: {}", error.message()));
    let curve: Curve = member("crv")?.parse().map_err(refuse)?;
    if member("kty")? != key_type(curve) {
        return Err(malformed(format_args!(
            "an `epk` on {curve} has the `kty` {}",
            key_type(curve)
        )));
    }
    let wrong_len = || malformed(format_args!("the `epk` has the wrong length for {curve}"));
    let (parts, point) = match curve.weierstrass() {
        Some(weierstrass) => {
            let mut point = Vec::with_capacity(1 + 2 * curve.field_len());
            point.push(4);
            for name in ["x", "y"] {
                // Some libraries drop a coordinate's leading zeros.
                let digits = internal::decode("`epk`", &member(name)?)?;
                let zeros = curve.field_len().checked_sub(digits.len()).ok_or_else(wrong_len)?;
                point.extend(std::iter::repeat_n(0, zeros).chain(digits));
            }
            (PublicParts::Ec { curve: weierstrass, point: point.clone() }, point)
        }
        None => {
            let point = internal::decode("`epk`", &member("x")?)?;
            (PublicParts::X25519(point[..].try_into().map_err(|_| wrong_len())?), point)
        }
    };
    Key::from_parts(&parts, &KeyOptions::new()).map_err(refuse).map(|_| (curve, point))
}

/// Members of a JSON object, each with a comma before it.
#[derive(Clone, Default)]
pub(crate) struct Written(pub(crate) Vec<u8>);

impl Written {
    pub(crate) fn json(&mut self, name: &str, pieces: &[&str]) {
        for piece in [",\"", name, "\":"].iter().chain(pieces) {
            self.0.extend_from_slice(piece.as_bytes());
        }
    }

    /// For a `value` that needs no escapes.
    pub(crate) fn name(&mut self, name: &str, value: &str) {
        self.json(name, &["\"", value, "\""]);
    }

    pub(crate) fn bytes(&mut self, name: &str, value: &[u8]) {
        self.json(name, &["\""]);
        internal::encode(value, &mut self.0);
        self.0.push(b'"');
    }

    pub(crate) fn header(&mut self, header: &Header) {
        if header.names().next().is_some() {
            let object = header.to_json();
            self.0.push(b',');
            self.0.extend_from_slice(&object.as_bytes()[1..object.len() - 1]);
        }
    }

    pub(crate) fn ephemeral_key(&mut self, curve: Curve, point: &[u8]) {
        self.json("epk", &["{\"kty\":\"", key_type(curve), "\""]);
        self.name("crv", curve.name());
        let coordinates = point.rchunks_exact(curve.field_len()).rev();
        ["x", "y"].iter().zip(coordinates).for_each(|(name, value)| self.bytes(name, value));
        self.0.push(b'}');
    }

    /// Empty if there are no members.
    pub(crate) fn into_object(mut self) -> Vec<u8> {
        if let Some(comma) = self.0.first_mut() {
            *comma = b'{';
            self.0.push(b'}');
        }
        self.0
    }
}

fn key_type(curve: Curve) -> &'static str {
    curve.weierstrass().map_or("OKP", |_| "EC")
}

fn optional_bytes(header: &Header, name: &str) -> Result<Option<Vec<u8>>, Error> {
    string(header, name)?
        .map(|text| internal::decode(&format!("header's `{name}`"), text))
        .transpose()
}

fn absent(name: &str) -> Error {
    malformed(format_args!("the header has no `{name}`"))
}
