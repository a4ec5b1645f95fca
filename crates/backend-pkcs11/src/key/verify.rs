use jose_core::{Algorithm, Error, Family, ecdsa};
use jose_keys::{PublicKey, backend::PublicParts};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::token_key::{Proof, TokenKey};
use crate::{
    scheme::{Content, host},
    sys::Fault,
};

impl TokenKey {
    pub(crate) fn verify(&self, content: &Content<'_>, signature: &[u8]) -> Result<(), Error> {
        let signature = well_formed(self.algorithm(), self.public_key(), signature)?;
        let input = self.plan.input(content)?;
        self.run(self.options.deadline(), |lease| {
            if self.verifies_by_signing() {
                return Ok(compare(self.sign_proven(lease, content)?, &signature)?);
            }
            let handle = self.proven_handle(lease)?;
            lease.api.verify_init(lease.session, &self.plan.mechanism()?, handle)?;
            lease.api.verify(lease.session, &input, &signature).map_err(|error| {
                match (Fault::from(error), self.public_key()) {
                    // Modules answer an out-of-range signature with all sorts of codes, and a forged
                    // JWT must not be able to set off a recovery.
                    (Fault::Device(_) | Fault::Spoiled(_), Some(key))
                        if !host::holds(key.parts(), self.algorithm(), content, &signature) =>
                    {
                        Fault::Spoiled(Error::bad_signature())
                    }
                    (Fault::Device(error), None)
                        if lease.api.is_logged_in(lease.session).is_ok_and(|yes| yes) =>
                    {
                        Fault::Spoiled(error)
                    }
                    (fault, _) => fault,
                }
            })
        })
    }

    /// Whether a MAC is verified by computing it again. The host then compares the two, which no
    /// module can get wrong.
    pub(super) fn verifies_by_signing(&self) -> bool {
        matches!(self.proof, Proof::Witness(_))
    }

    /// Whether the device verifies with this key at all. Smartcards mostly do not.
    pub(crate) fn starts_verifying(&self) -> bool {
        let started = self.run(self.options.deadline(), |lease| {
            let handle = self.proven_handle(lease)?;
            lease.api.verify_init(lease.session, &self.plan.mechanism()?, handle)?;
            // Only closing the session ends the operation.
            Err::<(), _>(Fault::Spoiled(Error::bad_signature()))
        });
        started.is_err_and(|error| error.code() == jose_core::ErrorCode::Signature)
    }
}

/// A public key that the device cannot verify with, as on most smartcards.
pub(crate) struct HostKey(pub(crate) PublicKey);

impl HostKey {
    pub(crate) fn verify(&self, content: &Content<'_>, signature: &[u8]) -> Result<(), Error> {
        let algorithm = self.0.default_algorithm();
        let signature = well_formed(algorithm, Some(&self.0), signature)?;
        host::holds(self.0.parts(), algorithm, content, &signature)
            .then_some(())
            .ok_or_else(Error::bad_signature)
    }
}

pub(super) fn compare(expected: Vec<u8>, found: &[u8]) -> Result<(), Error> {
    bool::from(Zeroizing::new(expected).ct_eq(found)).then_some(()).ok_or_else(Error::bad_signature)
}

/// Checks the length, on which modules differ.
pub(super) fn well_formed(
    algorithm: Algorithm,
    key: Option<&PublicKey>,
    signature: &[u8],
) -> Result<Vec<u8>, Error> {
    let expected = match key.map(PublicKey::parts) {
        Some(PublicParts::Rsa { n, .. }) => Some(n.len()),
        _ => algorithm.signature_len(),
    };
    match algorithm.family() {
        _ if expected != Some(signature.len()) => Err(Error::bad_signature()),
        Family::Ecdsa(curve) => ecdsa::canonical(curve, signature.into()).map(Vec::from),
        _ => Ok(signature.into()),
    }
}
