//! PKCS#8 and SPKI.

use der::{
    Encode, Tag, TagNumber,
    asn1::{AnyRef, BitStringRef, ObjectIdentifier, OctetStringRef, UintRef},
    pem::{self, LineEnding},
};
use jose_core::Error;
use pkcs8::spki::{AlgorithmIdentifierRef, SubjectPublicKeyInfoRef};

use super::oid;
use crate::{
    error::key_error,
    parts::{PrivateParts, PublicParts},
    sensitive::Sensitive,
};

pub(crate) fn public_pem(public: &PublicParts) -> Result<String, Error> {
    pem::encode_string("PUBLIC KEY", LineEnding::LF, &spki(public)?).map_err(failed)
}

pub(crate) fn private_pem(
    public: &PublicParts,
    private: &PrivateParts,
) -> Result<Sensitive, Error> {
    let der = pkcs8(public, private)?;
    pem::encode_string("PRIVATE KEY", LineEnding::LF, der.expose())
        .map(Sensitive::new)
        .map_err(failed)
}

pub(crate) fn spki(public: &PublicParts) -> Result<Vec<u8>, Error> {
    let encode = || {
        let inner = match public {
            PublicParts::Rsa { n, e } => {
                pkcs1::RsaPublicKey { modulus: UintRef::new(n)?, public_exponent: UintRef::new(e)? }
                    .to_der()?
            }
            PublicParts::Ec { point: bytes, .. } | PublicParts::MlDsa { bytes, .. } => {
                bytes.clone()
            }
            PublicParts::Ed25519(bytes) | PublicParts::X25519(bytes) => bytes.to_vec(),
        };
        let (curve, subject_public_key) = (curve(public), BitStringRef::from_bytes(&inner)?);
        SubjectPublicKeyInfoRef {
            algorithm: identifier(public, curve.as_ref())?,
            subject_public_key,
        }
        .to_der()
    };
    encode().map_err(failed)
}

pub(crate) fn pkcs8(public: &PublicParts, private: &PrivateParts) -> Result<Sensitive, Error> {
    let encode = || {
        let (curve, inner) = (curve(public), Sensitive::new(private_key(public, private)?));
        let algorithm = identifier(public, curve.as_ref())?;
        pkcs8::PrivateKeyInfoRef::new(algorithm, OctetStringRef::new(inner.expose())?).to_der()
    };
    encode().map(Sensitive::new).map_err(failed)
}

fn private_key(public: &PublicParts, private: &PrivateParts) -> der::Result<Vec<u8>> {
    match (public, private) {
        (PublicParts::Rsa { n, e }, PrivateParts::Rsa(rsa)) => pkcs1::RsaPrivateKey {
            modulus: UintRef::new(n)?,
            public_exponent: UintRef::new(e)?,
            private_exponent: UintRef::new(rsa.d.expose())?,
            prime1: UintRef::new(rsa.p.expose())?,
            prime2: UintRef::new(rsa.q.expose())?,
            exponent1: UintRef::new(rsa.dp.expose())?,
            exponent2: UintRef::new(rsa.dq.expose())?,
            coefficient: UintRef::new(rsa.qi.expose())?,
            other_prime_infos: None,
        }
        .to_der(),
        (PublicParts::Ec { point, .. }, PrivateParts::Ec(scalar)) => sec1::EcPrivateKey {
            private_key: scalar.expose(),
            parameters: None,
            public_key: Some(point),
        }
        .to_der(),
        (_, PrivateParts::Ed25519(seed) | PrivateParts::X25519(seed)) => {
            OctetStringRef::new(seed.expose())?.to_der()
        }
        // RFC 9881 §6.
        (_, PrivateParts::MlDsa(seed)) => AnyRef::new(
            Tag::ContextSpecific { constructed: false, number: TagNumber(0) },
            seed.expose(),
        )?
        .to_der(),
        _ => Err(der::ErrorKind::Failed.into()),
    }
}

fn curve(public: &PublicParts) -> Option<ObjectIdentifier> {
    match public {
        PublicParts::Ec { curve, .. } => oid::of_curve(*curve),
        _ => None,
    }
}

fn identifier<'a>(
    public: &PublicParts,
    curve: Option<&'a ObjectIdentifier>,
) -> der::Result<AlgorithmIdentifierRef<'a>> {
    let (oid, parameters) = match public {
        PublicParts::Rsa { .. } => (oid::RSA, Some(AnyRef::NULL)),
        PublicParts::Ec { .. } => (oid::EC, curve.map(AnyRef::from)),
        PublicParts::Ed25519(_) => (oid::ED25519, None),
        PublicParts::X25519(_) => (oid::X25519, None),
        PublicParts::MlDsa { level, .. } => {
            (oid::of_ml_dsa(*level).ok_or(der::ErrorKind::Failed)?, None)
        }
    };
    Ok(AlgorithmIdentifierRef { oid, parameters })
}

fn failed(error: impl std::fmt::Display) -> Error {
    key_error(format_args!("cannot encode the key: {error}"))
}
