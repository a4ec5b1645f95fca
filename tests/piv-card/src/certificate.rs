//! The slots' certificates, from a throwaway authority. OpenSC learns of a key only from one.

use p384::ecdsa::{self, signature::Signer};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyUsagePurpose,
    PublicKeyData, SignatureAlgorithm, SigningKey,
};

use crate::{Result, tlv};

/// Numbered as in SP 800-78-4 table 6-2.
#[derive(Clone, Copy)]
pub enum Algorithm {
    Rsa2048 = 0x07,
    P256 = 0x11,
    P384 = 0x14,
}

pub struct Authority(CertifiedIssuer<'static, AuthorityKey>);

impl Authority {
    pub fn new() -> Result<Self> {
        let key = ecdsa::SigningKey::random(&mut rand_core::OsRng);
        let point = key.verifying_key().to_encoded_point(false);
        let mut params = named(1, "piv-card issuer");
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        Ok(Self(CertifiedIssuer::self_signed(
            params,
            AuthorityKey(key, point),
        )?))
    }

    pub fn der(&self) -> &[u8] {
        self.0.der()
    }

    /// Makes a DER certificate from the card's reply to GENERATE ASYMMETRIC KEY PAIR.
    pub fn issue(
        &self,
        slot: u8,
        algorithm: Algorithm,
        agrees: bool,
        generated: &[u8],
    ) -> Result<Vec<u8>> {
        let key = PublicKey::parse(algorithm, generated)?;
        let mut params = named(slot, "piv-card");
        // OpenSC takes a key's uses from here; slot 9d is otherwise meant for decryption.
        params.key_usages = vec![if agrees {
            KeyUsagePurpose::KeyAgreement
        } else {
            KeyUsagePurpose::DigitalSignature
        }];
        Ok(params.signed_by(&key, &self.0)?.der().to_vec())
    }
}

fn named(serial: u8, name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.serial_number = Some(u64::from(serial).into());
    params.distinguished_name.push(DnType::CommonName, name);
    params
}

struct AuthorityKey(ecdsa::SigningKey, p384::EncodedPoint);

impl PublicKeyData for AuthorityKey {
    fn der_bytes(&self) -> &[u8] {
        self.1.as_bytes()
    }

    fn algorithm(&self) -> &'static SignatureAlgorithm {
        &rcgen::PKCS_ECDSA_P384_SHA384
    }
}

impl SigningKey for AuthorityKey {
    fn sign(&self, message: &[u8]) -> std::result::Result<Vec<u8>, rcgen::Error> {
        let signature: ecdsa::Signature = self.0.sign(message);
        Ok(signature.to_der().as_bytes().into())
    }
}

struct PublicKey {
    algorithm: &'static SignatureAlgorithm,
    bytes: Vec<u8>,
}

impl PublicKey {
    fn parse(algorithm: Algorithm, generated: &[u8]) -> Result<Self> {
        let field = |tag| tlv::find(generated, [0x7f, 0x49], tag);
        let (algorithm, bytes) = match algorithm {
            Algorithm::P256 => (&rcgen::PKCS_ECDSA_P256_SHA256, field(0x86)?.to_vec()),
            Algorithm::P384 => (&rcgen::PKCS_ECDSA_P384_SHA384, field(0x86)?.to_vec()),
            Algorithm::Rsa2048 => {
                // RFC 8017 §A.1.1: a sequence of the modulus and the exponent.
                let numbers = [integer(field(0x81)?), integer(field(0x82)?)].concat();
                (&rcgen::PKCS_RSA_SHA256, tlv::encode(0x30, &numbers))
            }
        };
        Ok(Self { algorithm, bytes })
    }
}

impl PublicKeyData for PublicKey {
    fn der_bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn algorithm(&self) -> &'static SignatureAlgorithm {
        self.algorithm
    }
}

/// DER integers are signed, so a leading one bit needs a zero byte before it.
fn integer(magnitude: &[u8]) -> Vec<u8> {
    match magnitude {
        [0x80..=0xff, ..] => tlv::encode(0x02, &[&[0], magnitude].concat()),
        _ => tlv::encode(0x02, magnitude),
    }
}
