//! Reading a JWK (RFC 7517, RFC 7518 §6, RFC 8037).

use std::collections::HashMap;

use jose_core::{Algorithm, Curve, Error, ErrorCode, Quoted};
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use zeroize::Zeroizing;

use super::{
    armour,
    material::{Content, Material},
    secrecy::check_secret,
};
use crate::{
    error::{key_error, unsupported},
    labels::{Algorithms, Labels, Operations},
    options::KeyOptions,
    parts::{self, ec::CURVES},
    sensitive::Sensitive,
};

/// Reads a lone JWK, or a set that has just one.
pub(super) fn document(text: &str, options: &KeyOptions) -> Result<Material, Error> {
    match members(text, options)?.as_slice() {
        [only] => Jwk::new(only)?.key(options),
        [] => Err(key_error("the JWKS is empty")),
        several => Err(Error::new(
            ErrorCode::AmbiguousKey,
            format_args!("this is a JWKS of {} keys", several.len()),
        )
        .with_help("load it as a key set")),
    }
}

/// The JSON text of each key in a JWKS, a bare array or a lone JWK.
pub(crate) fn members<'a>(text: &'a str, options: &KeyOptions) -> Result<Vec<&'a str>, Error> {
    options.limits.check_depth(text.as_bytes()).map_err(|error| key_error(error.message()))?;
    let array = match text.starts_with('[') {
        true => text,
        false => match Jwk::new(text)? {
            object if object.json("kty").is_some() => return Ok(vec![text]),
            object => object
                .json("keys")
                .ok_or_else(|| key_error("the JSON has neither `kty` nor `keys`"))?,
        },
    };
    let keys: Vec<&RawValue> =
        serde_json::from_str(array).map_err(|error| bad_json("an array of keys", &error))?;
    Ok(keys.into_iter().map(RawValue::get).collect())
}

/// A JWK whose members are parsed only when used, so that junk in the others does no harm.
pub(crate) struct Jwk<'a>(HashMap<String, &'a RawValue>);

impl<'a> Jwk<'a> {
    pub(crate) fn new(text: &'a str) -> Result<Self, Error> {
        serde_json::from_str(text).map(Self).map_err(|error| bad_json("a JSON object", &error))
    }

    pub(crate) fn key_id(&self) -> Result<Option<String>, Error> {
        self.get("kid", "a string")
    }

    pub(crate) fn key(&self, options: &KeyOptions) -> Result<Material, Error> {
        let labels = self.labels()?;
        let declared = labels.algorithm();
        let key = match self.string("kty")?.as_str() {
            "RSA" => self.rsa(labels, options)?,
            "EC" => self.ec(labels)?,
            "OKP" => self.okp(labels)?,
            "oct" => {
                let secret = self.bytes("k")?;
                check_secret(secret.expose(), options)?;
                Material { content: Content::Secret(secret), labels }
            }
            other => return Err(unsupported(format_args!("the key type {}", Quoted::new(other)))),
        };
        declared.map_or(Ok(()), |algorithm| key.labels.check_fit(key.public_parts(), algorithm))?;
        Ok(key)
    }

    pub(crate) fn has_secret(&self) -> bool {
        ["k", "d", "p", "q"].iter().any(|name| self.json(name).is_some())
    }

    fn labels(&self) -> Result<Labels, Error> {
        if let Some(purpose) = self
            .get::<String>("use", "a string")?
            .filter(|purpose| !matches!(&**purpose, "sig" | ""))
        {
            return Err(key_error(format_args!(
                "the key's `use` is {}, not \"sig\"",
                Quoted::new(&purpose)
            )));
        }
        let operations = match self.get::<Vec<String>>("key_ops", "an array of strings")? {
            None => Operations::Both,
            Some(listed) => match ["sign", "verify"].map(|name| listed.iter().any(|op| op == name))
            {
                [true, true] => Operations::Both,
                [true, false] => Operations::Sign,
                [false, true] => Operations::Verify,
                [false, false] => {
                    return Err(key_error(
                        "the key's `key_ops` has neither \"sign\" nor \"verify\"",
                    ));
                }
            },
        };
        let algorithms =
            match self.get::<String>("alg", "a string")?.filter(|name| !name.is_empty()) {
                Some(name) => Algorithms::Only(name.parse::<Algorithm>()?),
                None => Algorithms::Any,
            };
        Ok(Labels { key_id: self.key_id()?, algorithms, operations })
    }

    fn rsa(&self, labels: Labels, options: &KeyOptions) -> Result<Material, Error> {
        let (n, e) = (self.bytes("n")?, self.bytes("e")?);
        let Some(d) = self.optional_bytes("d")? else {
            return Ok(Material::public(parts::rsa::public(n.expose(), e.expose(), options)?)
                .with_labels(labels));
        };
        let primes = self.optional_bytes("p")?.zip(self.optional_bytes("q")?);
        let primes = primes.as_ref().map(|(p, q)| [p.expose(), q.expose()]);
        Ok(Material::private(parts::rsa::pair(
            [n.expose(), e.expose(), d.expose()],
            primes,
            options,
        )?)
        .with_labels(labels))
    }

    fn ec(&self, labels: Labels) -> Result<Material, Error> {
        let name = self.string("crv")?;
        // Azure Key Vault keeps the draft name of secp256k1.
        let known = CURVES.into_iter().find(|curve| curve.name() == name);
        let curve = known
            .or((name == "P-256K").then_some(Curve::Secp256k1))
            .ok_or_else(|| unknown_curve(&name))?;

        let mut point = vec![4];
        for coordinate in ["x", "y"] {
            let padded = parts::left_pad(self.bytes(coordinate)?.expose(), curve.field_len());
            let too_long =
                || key_error(format_args!("the JWK's `{coordinate}` is too long for {curve}"));
            point.extend_from_slice(padded.ok_or_else(too_long)?.expose());
        }
        Ok(match self.optional_bytes("d")? {
            Some(d) => Material::private(parts::ec::pair(curve, d.expose(), Some(&point))?)
                .with_labels(labels),
            None => Material::public(parts::ec::public(curve, &point)?).with_labels(labels),
        })
    }

    fn okp(&self, labels: Labels) -> Result<Material, Error> {
        let (name, x) = (self.string("crv")?, self.bytes("x")?);
        if name != "Ed25519" {
            return Err(unknown_curve(&name));
        }
        Ok(match self.optional_bytes("d")? {
            Some(d) => Material::private(parts::ed25519::pair(d.expose(), Some(x.expose()))?)
                .with_labels(labels),
            None => Material::public(parts::ed25519::public(x.expose())?).with_labels(labels),
        })
    }

    fn json(&self, name: &str) -> Option<&'a str> {
        self.0.get(name).map(|value| value.get()).filter(|json| *json != "null")
    }

    fn get<T: DeserializeOwned>(&self, name: &str, expected: &str) -> Result<Option<T>, Error> {
        let value = self.json(name).map(serde_json::from_str).transpose();
        value.map_err(|_| key_error(format_args!("the JWK's `{name}` must be {expected}")))
    }

    fn string(&self, name: &str) -> Result<String, Error> {
        self.get(name, "a string")?.ok_or_else(|| absent(name))
    }

    fn bytes(&self, name: &str) -> Result<Sensitive, Error> {
        self.optional_bytes(name)?.ok_or_else(|| absent(name))
    }

    fn optional_bytes(&self, name: &str) -> Result<Option<Sensitive>, Error> {
        let text = self.get::<String>(name, "a string")?.map(Zeroizing::new);
        let refuse = || key_error(format_args!("the JWK's `{name}` is empty, or is not base64url"));
        text.map(|text| armour::decode(&text).ok_or_else(refuse)).transpose()
    }
}

fn absent(name: &str) -> Error {
    key_error(format_args!("the JWK has no `{name}`"))
}

fn unknown_curve(name: &str) -> Error {
    unsupported(format_args!("the curve {}", Quoted::new(name)))
}

/// Gives only the place, because the parser's own message can quote the key.
fn bad_json(expected: &str, error: &serde_json::Error) -> Error {
    key_error(format_args!(
        "the JWK or JWKS should have {expected}; the fault is at line {}, column {}",
        error.line(),
        error.column()
    ))
}
