//! PKCS#8, PKCS#1, SEC1 and SPKI.

use std::fmt;

use der::{
    Decode, Reader, Tag, TagNumber, Tagged,
    asn1::{AnyRef, BitStringRef, OctetStringRef},
};
use jose_core::{Curve, Error, ErrorCode, MlDsaLevel};
use pkcs8::spki::{AlgorithmIdentifierRef, SubjectPublicKeyInfoRef};

use super::{material::Material, oid};
use crate::{
    error::key_error,
    labels::{Algorithms, Labels},
    options::KeyOptions,
    parts::{self, Pair, PublicParts},
};

pub(super) fn pkcs8(der: &[u8], options: &KeyOptions) -> Result<Material, Error> {
    let info = pkcs8::PrivateKeyInfoRef::from_der(der)
        .or_else(|error| as_old_ring_wrote(der).ok_or(error))
        .map_err(damaged("PKCS#8"))?;
    let (inner, claimed) =
        (info.private_key.as_bytes(), info.public_key.map(|bits| bits.raw_bytes()));
    let pair = match info.algorithm.oid {
        oid::RSA | oid::RSA_PSS => rsa_pair(inner, options)?,
        oid::EC => ec_pair(inner, Some(named_curve(&info.algorithm)?), claimed)?,
        oid::ED25519 => {
            let seed = <&OctetStringRef>::from_der(inner).map_err(damaged("Ed25519"))?;
            parts::ed25519::pair(seed.as_bytes(), claimed)?
        }
        oid::X25519 => {
            let scalar = <&OctetStringRef>::from_der(inner).map_err(damaged("X25519"))?;
            parts::x25519::pair(scalar.as_bytes(), claimed, options)?
        }
        other => ml_dsa_pair(oid::ml_dsa(other)?, inner, claimed)?,
    };
    Ok(Material::private(pair).with_labels(labels(&info.algorithm)?))
}

pub(super) fn pkcs1_private(der: &[u8], options: &KeyOptions) -> Result<Material, Error> {
    Ok(Material::private(rsa_pair(der, options)?))
}

pub(super) fn sec1(der: &[u8], curve: Option<Curve>) -> Result<Material, Error> {
    Ok(Material::private(ec_pair(der, curve, None)?))
}

pub(super) fn spki(der: &[u8], options: &KeyOptions) -> Result<Material, Error> {
    let info = SubjectPublicKeyInfoRef::from_der(der).map_err(damaged("SPKI"))?;
    let inner = info.subject_public_key.raw_bytes();
    let parts = match info.algorithm.oid {
        oid::RSA | oid::RSA_PSS => rsa_public(inner, options)?,
        oid::EC => parts::ec::public(named_curve(&info.algorithm)?, inner)?,
        oid::ED25519 => parts::ed25519::public(inner)?,
        oid::X25519 => parts::x25519::public(inner, options)?,
        other => parts::ml_dsa::public(oid::ml_dsa(other)?, inner)?,
    };
    Ok(Material::public(parts).with_labels(labels(&info.algorithm)?))
}

pub(super) fn pkcs1_public(der: &[u8], options: &KeyOptions) -> Result<Material, Error> {
    Ok(Material::public(rsa_public(der, options)?))
}

pub(super) fn damaged<E: fmt::Display>(form: &str) -> impl Fn(E) -> Error {
    move |error| key_error(format_args!("the {form} key is damaged: {error}"))
}

/// Before 0.17, ring tagged the public key explicitly, against RFC 5958.
fn as_old_ring_wrote(der: &[u8]) -> Option<pkcs8::PrivateKeyInfoRef<'_>> {
    let [_, algorithm, seed, public] = Vec::<AnyRef<'_>>::from_der(der).ok()?[..] else {
        return None;
    };
    let mut info =
        pkcs8::PrivateKeyInfoRef::new(algorithm.decode_as().ok()?, seed.decode_as().ok()?);
    info.public_key = Some(BitStringRef::from_der(public.value()).ok()?);
    let explicit = Tag::ContextSpecific { constructed: true, number: TagNumber(1) };
    (info.algorithm.oid == oid::ED25519 && public.tag() == explicit).then_some(info)
}

fn rsa_public(der: &[u8], options: &KeyOptions) -> Result<PublicParts, Error> {
    let key = pkcs1::RsaPublicKeyRef::from_der(der).map_err(damaged("RSA"))?;
    parts::rsa::public(key.modulus.as_bytes(), key.public_exponent.as_bytes(), options)
}

fn rsa_pair(der: &[u8], options: &KeyOptions) -> Result<Pair, Error> {
    let key = pkcs1::RsaPrivateKeyRef::from_der(der).map_err(damaged("RSA"))?;
    if key.other_prime_infos.is_some() {
        return Err(Error::new(ErrorCode::Unsupported, "an RSA key must have exactly two primes"));
    }
    let numbers =
        [key.modulus, key.public_exponent, key.private_exponent].map(|number| number.as_bytes());
    let primes = [key.prime1.as_bytes(), key.prime2.as_bytes()];
    parts::rsa::pair_with_inverse(numbers, primes, key.coefficient.as_bytes(), options)
}

fn ec_pair(der: &[u8], outer: Option<Curve>, claimed: Option<&[u8]>) -> Result<Pair, Error> {
    let key = sec1::EcPrivateKey::from_der(der).map_err(|_| unnamed_curve())?;
    let inner =
        key.parameters.and_then(sec1::EcParameters::named_curve).map(oid::curve).transpose()?;
    if let Some((inner, outer)) = inner.zip(outer).filter(|(inner, outer)| inner != outer) {
        return Err(key_error(format_args!("the key names two curves: {outer} and {inner}")));
    }
    parts::ec::pair(
        inner.or(outer).ok_or_else(unnamed_curve)?,
        key.private_key,
        key.public_key.or(claimed),
    )
}

/// RFC 9881 §6: the seed, the expanded key, or both.
fn ml_dsa_pair(level: MlDsaLevel, der: &[u8], claimed: Option<&[u8]>) -> Result<Pair, Error> {
    // Tools that followed the drafts wrote the seed with no tag, or as a plain OCTET STRING.
    if der.len() == 32 || der.len() == 34 && der.starts_with(&[4, 32]) {
        return Err(key_error("the ML-DSA key has a bare seed, as in the drafts before RFC 9881")
            .with_help("export it again with a current tool, such as OpenSSL 3.5"));
    }
    let choice = AnyRef::from_der(der).map_err(damaged("ML-DSA"))?;
    match choice.tag() {
        Tag::ContextSpecific { constructed: false, number: TagNumber(0) } => {
            parts::ml_dsa::pair(level, choice.value(), claimed, None)
        }
        Tag::OctetString => Err(key_error(
            "the ML-DSA key has only its expanded form, from which the seed cannot be had",
        )
        .with_help("export it again with its seed, or make a new key")),
        _ => {
            let both =
                choice.sequence(|fields| Ok::<_, der::Error>([fields.decode()?, fields.decode()?]));
            let [seed, expanded]: [&OctetStringRef; 2] = both.map_err(damaged("ML-DSA"))?;
            parts::ml_dsa::pair(level, seed.as_bytes(), claimed, Some(expanded.as_bytes()))
        }
    }
}

fn named_curve(algorithm: &AlgorithmIdentifierRef<'_>) -> Result<Curve, Error> {
    oid::curve(algorithm.parameters_oid().map_err(|_| unnamed_curve())?)
}

fn unnamed_curve() -> Error {
    key_error("the EC key is damaged, or does not name its curve").with_help(
        "if it has explicit parameters: openssl ec -in FILE -param_enc named_curve -out key.pem",
    )
}

/// RFC 4055 §1.2: an RSA-PSS key is for PSS alone, and may fix the hash.
fn labels(algorithm: &AlgorithmIdentifierRef<'_>) -> Result<Labels, Error> {
    match (algorithm.oid, algorithm.parameters.filter(|parameters| !parameters.is_null())) {
        (oid::RSA_PSS, None) => Ok(Labels { algorithms: Algorithms::Pss, ..Labels::default() }),
        (oid::RSA_PSS, Some(parameters)) => {
            let pss: pkcs1::RsaPssParamsOwned =
                parameters.decode_as().map_err(damaged("RSA-PSS"))?;
            let only = oid::pss_algorithm(pss.hash.oid);
            only.map(Labels::only).ok_or_else(|| {
                key_error("the RSA-PSS key is tied to a hash that JOSE does not use")
            })
        }
        _ => Ok(Labels::default()),
    }
}
