//! Reading a JWK (RFC 7517, RFC 7518 §6, RFC 8037, RFC 9964).

use jose_core::{Algorithm, Curve, Error, Family, Quoted};
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

use super::{
    base64,
    certificate::Certificate,
    json::{Json, Object},
    material::{Content, Material},
    secrecy::check_secret,
};
use crate::{
    error::{key_error, unsupported},
    labels::{Algorithms, Labels, Operations},
    options::KeyOptions,
    parts::{self, PublicParts, ec::CURVES},
    sensitive::Sensitive,
};

pub(super) struct Jwk<'a>(Object<'a>);

impl<'a> Jwk<'a> {
    pub(super) fn new(text: &'a str) -> Result<Self, Error> {
        match Json::new(text)? {
            Json::Object(object) => Ok(Self(object)),
            _ => Err(key_error("a JWK must be a JSON object")),
        }
    }

    /// What a token would call it, even if its `kid` is a number and so invalid.
    pub(super) fn name(&self) -> Option<String> {
        let kid = self.json("kid")?;
        let number = || serde_json::from_str::<serde_json::Number>(kid).map(|_| kid.into());
        serde_json::from_str(kid).or_else(|_| number()).ok()
    }

    pub(super) fn key(&self, options: &KeyOptions) -> Result<Material, Error> {
        let labels = self.labels(options)?;
        let declared = labels.algorithm();
        let key = match self.string("kty")?.as_str() {
            kind if self.json("x5c").is_some()
                && ["n", "x", "k", "pub"].iter().all(|name| self.json(name).is_none()) =>
            {
                self.certified(kind, labels, options)?
            }
            // Azure Key Vault says where the key is kept.
            "RSA" | "RSA-HSM" => self.rsa(labels, options)?,
            "EC" | "EC-HSM" => self.ec(labels)?,
            "OKP" | "OKP-HSM" => self.okp(labels, options)?,
            "AKP" => self.akp(labels)?,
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

    pub(super) fn has_secret(&self) -> bool {
        self.0.has_secret()
    }

    fn labels(&self, options: &KeyOptions) -> Result<Labels, Error> {
        let wanted = if options.for_encryption { "enc" } else { "sig" };
        let text = |name| {
            Ok::<_, Error>(self.get::<String>(name, "a string")?.filter(|it| !it.is_empty()))
        };
        if let Some(purpose) = text("use")?.filter(|purpose| purpose != wanted) {
            let found = Quoted::new(&purpose);
            return Err(key_error(format_args!("the key's `use` is {found}, not \"{wanted}\"")));
        }
        let operations = self.operations(options)?;
        let (algorithms, encryption_mark) = match text("alg")? {
            Some(name) if !options.for_encryption => {
                (Algorithms::Only(name.parse::<Algorithm>()?), None)
            }
            mark => (Algorithms::Any, mark),
        };
        let key_id = self.get("kid", "a string, in quotes even if it is a number")?;
        let (issuer, thumbprints) = (self.string("issuer").ok(), self.thumbprints());
        Ok(Labels {
            published_chain: None,
            key_id,
            algorithms,
            operations,
            issuer,
            thumbprints,
            encryption_mark,
        })
    }

    fn operations(&self, options: &KeyOptions) -> Result<Operations, Error> {
        let names: [&[&str]; 2] = match options.for_encryption {
            false => [&["sign"], &["verify"]],
            true => [
                &["decrypt", "unwrapKey", "deriveKey", "deriveBits"],
                &["encrypt", "wrapKey", "deriveKey", "deriveBits"],
            ],
        };
        let listed = self.get::<Vec<String>>("key_ops", "an array of strings")?;
        // Web Crypto lists nothing for a public ECDH key.
        let Some(listed) =
            listed.filter(|it| !(it.is_empty() && options.for_encryption && !self.has_secret()))
        else {
            return Ok(Operations::Both);
        };
        match names.map(|names| listed.iter().any(|op| names.contains(&op.as_str()))) {
            [true, true] => Ok(Operations::Both),
            [true, false] => Ok(Operations::Private),
            [false, true] => Ok(Operations::Public),
            [false, false] => {
                let [a, b] = names.map(|names| names[0]);
                Err(key_error(format_args!("the key's `key_ops` has neither {a:?} nor {b:?}")))
            }
        }
    }

    /// Certificate thumbprints only help to find the key, so invalid ones are not an error.
    fn thumbprints(&self) -> Vec<String> {
        let stated = ["x5t", "x5t#S256"].into_iter().filter_map(|name| self.string(name).ok());
        let derived = self.certificate().map(Certificate::into_thumbprints).unwrap_or_default();
        stated.chain(derived).collect()
    }

    /// RFC 7517 §4.7: the first certificate in `x5c` holds the key.
    fn certificate(&self) -> Result<Certificate, Error> {
        let chain: Vec<String> = self.get("x5c", "an array of strings")?.unwrap_or_default();
        let der = chain.first().and_then(|first| base64::decode(first));
        Certificate::new(
            der.ok_or_else(|| key_error("the JWK's `x5c` is empty, or is not base64"))?
                .bytes
                .expose(),
        )
    }

    fn certified(
        &self,
        kind: &str,
        labels: Labels,
        options: &KeyOptions,
    ) -> Result<Material, Error> {
        let key = self.certificate()?.key(options)?;
        let (its_kind, its_curve) = match key.public_parts() {
            Some(PublicParts::Rsa { .. }) => ("RSA", None),
            Some(PublicParts::Ec { curve, .. }) => ("EC", Some(curve.name())),
            Some(PublicParts::X25519(_)) => ("OKP", Some("X25519")),
            Some(PublicParts::MlDsa { .. }) => ("AKP", None),
            _ => ("OKP", Some("Ed25519")),
        };
        let stated_curve = self.get::<String>("crv", "a string")?.filter(|_| its_curve.is_some());
        if kind.trim_end_matches("-HSM") != its_kind
            || stated_curve.is_some_and(|curve| Some(&*curve) != its_curve)
            || self.has_secret()
        {
            return Err(key_error("the JWK's `x5c` is for another type of key than it says"));
        }
        // The certificate may tie its key to RSA-PSS.
        match labels.algorithm() {
            Some(algorithm) => key
                .labels
                .check_fit(key.public_parts(), algorithm)
                .map(|()| key.with_labels(labels)),
            None => {
                let algorithms = key.labels.algorithms;
                Ok(key.with_labels(Labels { algorithms, ..labels }))
            }
        }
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

    fn okp(&self, labels: Labels, options: &KeyOptions) -> Result<Material, Error> {
        let (name, x, d) = (self.string("crv")?, self.bytes("x")?, self.optional_bytes("d")?);
        let (x, d) = (x.expose(), d.as_ref().map(Sensitive::expose));
        let key = match (name.as_str(), d) {
            ("Ed25519", Some(d)) => Material::private(parts::ed25519::pair(d, Some(x))?),
            ("Ed25519", None) => Material::public(parts::ed25519::public(x)?),
            ("X25519", Some(d)) => Material::private(parts::x25519::pair(d, Some(x), options)?),
            ("X25519", None) => Material::public(parts::x25519::public(x, options)?),
            _ => return Err(unknown_curve(&name)),
        };
        Ok(key.with_labels(labels))
    }

    fn akp(&self, labels: Labels) -> Result<Material, Error> {
        // Nothing else says what the bytes are.
        let name = self.string("alg")?;
        let Ok(Family::MlDsa(level)) = name.parse().map(Algorithm::family) else {
            return Err(unsupported(format_args!("an AKP key for {}", Quoted::new(&name))));
        };
        let public = self.bytes("pub")?;
        let key = match self.optional_bytes("priv")? {
            Some(seed) => Material::private(parts::ml_dsa::pair(
                level,
                seed.expose(),
                Some(public.expose()),
                None,
            )?),
            None => Material::public(parts::ml_dsa::public(level, public.expose())?),
        };
        Ok(key.with_labels(labels))
    }

    fn json(&self, name: &str) -> Option<&'a str> {
        self.0.get(name)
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
        let decode = if name == "n" { base64::decode_modulus } else { base64::decode_number };
        text.map(|text| decode(&text).ok_or_else(refuse)).transpose()
    }
}

fn absent(name: &str) -> Error {
    key_error(format_args!("the JWK has no `{name}`"))
}

fn unknown_curve(name: &str) -> Error {
    unsupported(format_args!("the curve {}", Quoted::new(name)))
}
