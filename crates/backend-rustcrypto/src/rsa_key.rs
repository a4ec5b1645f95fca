use std::marker::PhantomData;

use jose_core::{Error, Family};
use jose_keys::backend::{BoundKey, PublicParts, SignDigest, VerifyDigest};
use rsa::{BoxedUint, pkcs8::DecodePrivateKey};
use sha2::digest::{Digest, FixedOutputReset, const_oid::AssociatedOid};

pub(crate) struct Rsa<K, D> {
    key: K,
    family: Family,
    hash: PhantomData<fn() -> D>,
}

pub(crate) fn private<D>(bound: &BoundKey<'_>) -> Result<Rsa<rsa::PrivateKey, D>, Error> {
    let key = rsa::PrivateKey::from_pkcs8_der(bound.to_pkcs8()?.expose())
        .map_err(|_| bound.unsupported())?;
    Ok(Rsa { key, family: bound.algorithm().family(), hash: PhantomData })
}

pub(crate) fn public<D>(bound: &BoundKey<'_>) -> Result<Rsa<rsa::PublicKey, D>, Error> {
    let key = from_parts(bound.public()?).ok_or_else(|| bound.unsupported())?;
    Ok(Rsa { key, family: bound.algorithm().family(), hash: PhantomData })
}

pub(crate) fn from_parts(parts: &PublicParts) -> Option<rsa::PublicKey> {
    let PublicParts::Rsa { n, e } = parts else { return None };
    let [n, e] = [n, e].map(|number| BoxedUint::from_be_slice_vartime(number));
    // The size has been checked against the caller's own limit.
    rsa::PublicKey::new_with_size_limits(n, e, 0..=usize::MAX).ok()
}

impl<D: Digest + FixedOutputReset + AssociatedOid + 'static> SignDigest
    for Rsa<rsa::PrivateKey, D>
{
    fn sign_digest(&self, digest: &[u8]) -> Result<Vec<u8>, Error> {
        match self.family {
            Family::RsaPss(_) => {
                self.key.pss_sign_prehash_with_rng::<D, _>(&mut getrandom::SysRng, digest)
            }
            _ => self.key.pkcs1v15_sign_prehash_with_rng::<D, _>(&mut getrandom::SysRng, digest),
        }
        .map_err(crate::failed)
    }
}

impl<D: Digest + FixedOutputReset + AssociatedOid + 'static> VerifyDigest
    for Rsa<rsa::PublicKey, D>
{
    fn verify_digest(&self, digest: &[u8], signature: &[u8]) -> Result<(), Error> {
        match self.family {
            Family::RsaPss(_) => {
                self.key.verify(rsa::Pss::<D>::new_with_salt(digest.len()), digest, signature)
            }
            _ => self.key.pkcs1v15_verify_prehash::<D>(digest, signature),
        }
        .map_err(|_| Error::bad_signature())
    }
}
