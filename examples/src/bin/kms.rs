//! A signer of our own, for a service that answers in DER as cloud KMSs do.

use std::time::Duration;

use jose::{
    Algorithm, Claims, Curve, Error, ErrorCode, KeyOptions, Policy, PublicKey, Signature, Signer,
    VerifyingKey, backend::PublicParts,
};
use p256::{ecdsa, elliptic_curve::Generate};

/// Stands in for the service's client.
struct Kms(ecdsa::SigningKey);

impl Kms {
    fn sign_der(&self, message: &[u8]) -> Result<Vec<u8>, ecdsa::Error> {
        let signature: ecdsa::Signature = ecdsa::signature::Signer::try_sign(&self.0, message)?;
        Ok(signature.to_der().as_bytes().into())
    }
}

impl Signer for Kms {
    fn algorithm(&self) -> Algorithm {
        Algorithm::Es256
    }

    fn key_id(&self) -> Option<&str> {
        Some("kms-1")
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        let der = self.sign_der(message).map_err(|error| {
            Error::new(ErrorCode::Unavailable, "the KMS failed").with_source(error)
        })?;
        jose::ecdsa::der_to_jose(Curve::P256, &der)
    }
}

fn main() -> Result<(), Error> {
    let kms = Kms(ecdsa::SigningKey::generate());
    let jwt =
        jose::sign(&Claims::new().subject("alice").expires_in(Duration::from_secs(60)), &kms)?;

    let point = kms.0.verifying_key().to_sec1_bytes().into();
    let public =
        PublicKey::from_parts(&PublicParts::Ec { curve: Curve::P256, point }, &KeyOptions::new())?;
    let claims: Claims =
        jose::verify(&jwt, &VerifyingKey::new(&public, Algorithm::Es256)?, &Policy::new())?;
    println!("the KMS signed for {}", claims.sub.unwrap_or_default());
    Ok(())
}
