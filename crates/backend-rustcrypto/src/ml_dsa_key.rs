//! ML-DSA. The message enters only through its hash μ (FIPS 204, algorithm 7), so it can stream.

use getrandom::SysRng;
use jose_core::{Algorithm, Error, SignStream, Signature, Signer, Verifier, VerifyStream};
use jose_keys::backend::{BoundKey, PrivateParts, PublicParts};
use ml_dsa::{ExpandedSigningKey, MlDsaParams, VerifyingKey};
use shake::{
    Shake256,
    digest::{ExtendableOutput, Update},
};

use crate::failed;

pub(crate) struct Key<K> {
    key: K,
    algorithm: Algorithm,
    /// The state of the hash that computes μ, with everything before the message already added.
    start: Shake256,
}

pub(crate) fn private<P: MlDsaParams>(
    key: &BoundKey<'_>,
) -> Result<Key<ExpandedSigningKey<P>>, Error> {
    let PrivateParts::MlDsa(seed) = key.private()? else { return Err(key.unsupported()) };
    let seed = seed.expose().try_into().map_err(|_| key.unsupported())?;
    let Key { algorithm, start, .. } = public::<P>(key)?;
    Ok(Key { key: ExpandedSigningKey::from_seed(seed), algorithm, start })
}

pub(crate) fn public<P: MlDsaParams>(bound: &BoundKey<'_>) -> Result<Key<VerifyingKey<P>>, Error> {
    let PublicParts::MlDsa { bytes, .. } = bound.public()? else { return Err(bound.unsupported()) };
    let key = VerifyingKey::decode(bytes.as_slice().try_into().map_err(|_| bound.unsupported())?);
    let mut start = Shake256::default();
    let keep = |state: &mut Shake256| {
        start = state.clone();
        Ok(())
    };
    key.compute_mu(keep, &[]).map_err(failed)?;
    Ok(Key { key, algorithm: bound.algorithm(), start })
}

impl<K> Key<K> {
    fn stream(&self, first: &[u8]) -> Stream<'_, K> {
        Stream { key: &self.key, hash: self.start.clone().chain(first) }
    }
}

impl<P: MlDsaParams> Signer for Key<ExpandedSigningKey<P>>
where
    ExpandedSigningKey<P>: Send + Sync,
{
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        Box::new(self.stream(message)).finish()
    }

    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        Ok(Some(Box::new(self.stream(&[]))))
    }
}

impl<P: MlDsaParams> Verifier for Key<VerifyingKey<P>>
where
    VerifyingKey<P>: Send + Sync,
{
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        Box::new(self.stream(message)).finish(signature)
    }

    fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        Ok(Some(Box::new(self.stream(&[]))))
    }
}

struct Stream<'a, K> {
    key: &'a K,
    hash: Shake256,
}

impl<P: MlDsaParams> SignStream for Stream<'_, ExpandedSigningKey<P>>
where
    ExpandedSigningKey<P>: Sync,
{
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.hash.update(piece);
        Ok(())
    }

    /// Signs with added randomness ("hedged"), which is the default in FIPS 204 §3.4.
    fn finish(self: Box<Self>) -> Result<Signature, Error> {
        let signature =
            self.key.sign_mu_randomized(&mu(self.hash).into(), &mut SysRng).map_err(failed)?;
        Ok(signature.encode().as_slice().into())
    }
}

impl<P: MlDsaParams> VerifyStream for Stream<'_, VerifyingKey<P>>
where
    VerifyingKey<P>: Sync,
{
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.hash.update(piece);
        Ok(())
    }

    fn finish(self: Box<Self>, signature: &[u8]) -> Result<(), Error> {
        let signature = signature.try_into().map_err(|_| Error::bad_signature())?;
        self.key
            .verify_mu(&mu(self.hash).into(), &signature)
            .then_some(())
            .ok_or_else(Error::bad_signature)
    }
}

fn mu(hash: Shake256) -> [u8; 64] {
    let mut mu = [0; 64];
    hash.finalize_xof_into(&mut mu);
    mu
}
