//! Certificates whose only job is to show a slot's public key to OpenSC.

use rcgen::{
    CertificateParams, DnType, Issuer, KeyUsagePurpose, PublicKeyData, SignatureAlgorithm,
    SigningKey,
};

use crate::{Result, tlv};

/// Numbered as in SP 800-78-4 table 6-2.
#[derive(Clone, Copy)]
pub enum Algorithm {
    Rsa2048 = 0x07,
    P256 = 0x11,
    P384 = 0x14,
}

/// Makes a DER certificate from the card's reply to GENERATE ASYMMETRIC KEY PAIR.
pub fn issue(slot: u8, algorithm: Algorithm, agrees: bool, generated: &[u8]) -> Result<Vec<u8>> {
    let key = PublicKey::parse(algorithm, generated)?;
    let mut params = CertificateParams::default();
    params.serial_number = Some(u64::from(slot).into());
    params
        .distinguished_name
        .push(DnType::CommonName, "piv-card");
    // OpenSC takes a key's uses from here; slot 9d is otherwise meant for decryption.
    params.key_usages = vec![if agrees {
        KeyUsagePurpose::KeyAgreement
    } else {
        KeyUsagePurpose::DigitalSignature
    }];
    let issuer = Issuer::from_params(&params, &key);
    Ok(params.signed_by(&key, &issuer)?.der().to_vec())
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

impl SigningKey for PublicKey {
    /// A placeholder, as OpenSC never checks a certificate's signature.
    fn sign(&self, _: &[u8]) -> std::result::Result<Vec<u8>, rcgen::Error> {
        Ok(vec![0])
    }
}

/// DER integers are signed, so a leading one bit needs a zero byte before it.
fn integer(magnitude: &[u8]) -> Vec<u8> {
    match magnitude {
        [0x80..=0xff, ..] => tlv::encode(0x02, &[&[0], magnitude].concat()),
        _ => tlv::encode(0x02, magnitude),
    }
}
