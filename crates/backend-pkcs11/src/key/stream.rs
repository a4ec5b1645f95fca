//! Messages that arrive in pieces: hashed on the host where possible, else fed to the token.

use jose_core::{Error, Family, HashAlgorithm, SignStream, Signature, VerifyStream};
use jose_keys::backend::{Hasher, Sha2};

use super::{HostKey, TokenKey, verify::well_formed};
use crate::{
    device::{Access, Parked},
    mechanism::Content,
};

impl TokenKey {
    pub(crate) fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        if let Some(hash) = self.plan.host_hash {
            return Ok(Some(Box::new(Hashing::new(self, hash)?)));
        }
        // Each of these needs the whole message at once: to sign it, to keep other sessions out
        // meanwhile, or to check the result.
        if self.algorithm().family() == Family::Ed25519
            || self.access == Access::Exclusive
            || self.options.check_every_signature
        {
            return Ok(None);
        }
        let session = Parked::new(&self.token, self.options.timeout, |lease| {
            let handle = self.proven_handle(lease)?;
            Ok(lease.api.sign_init(lease.session, &self.plan.mechanism()?, handle)?)
        })?;
        Ok(Some(Box::new(MultiPart { key: self, session })))
    }

    pub(crate) fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        match (self.plan.host_hash, self.algorithm().family()) {
            (Some(hash), _) => Ok(Some(Box::new(Hashing::new(self, hash)?))),
            (None, Family::Hmac(_)) => {
                let session = Parked::new(&self.token, self.options.timeout, |lease| {
                    let handle = self.proven_handle(lease)?;
                    Ok(lease.api.verify_init(lease.session, &self.plan.mechanism()?, handle)?)
                })?;
                Ok(Some(Box::new(MultiPart { key: self, session })))
            }
            (None, _) => Ok(None),
        }
    }
}

impl HostKey {
    pub(crate) fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        let Some(hash) = self.0.default_algorithm().family().hash() else { return Ok(None) };
        Ok(Some(Box::new(Hashing::new(self, hash)?)))
    }
}

struct Hashing<'a, K> {
    key: &'a K,
    hasher: Sha2,
}

impl<'a, K> Hashing<'a, K> {
    fn new(key: &'a K, hash: HashAlgorithm) -> Result<Self, Error> {
        Ok(Self { key, hasher: Sha2::new(hash)? })
    }
}

impl SignStream for Hashing<'_, TokenKey> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.hasher.update(piece)
    }

    fn finish(self: Box<Self>) -> Result<Signature, Error> {
        self.key.sign(&Content::Digest(self.hasher.finish()?), self.key.options.deadline())
    }
}

macro_rules! verify_digests {
    ($($key:ty),*) => {$(
        impl VerifyStream for Hashing<'_, $key> {
            fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
                self.hasher.update(piece)
            }

            fn finish(self: Box<Self>, signature: &[u8]) -> Result<(), Error> {
                self.key.verify(&Content::Digest(self.hasher.finish()?), signature)
            }
        }
    )*};
}

verify_digests!(TokenKey, HostKey);

struct MultiPart<'a> {
    key: &'a TokenKey,
    session: Parked<'a>,
}

/// Network HSMs limit the size of a request; this is a common bound.
const MAX_PIECE: usize = 16 << 10;

impl SignStream for MultiPart<'_> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.session.step(|lease| {
            Ok(piece
                .chunks(MAX_PIECE)
                .try_for_each(|part| lease.api.sign_update(lease.session, part))?)
        })
    }

    fn finish(self: Box<Self>) -> Result<Signature, Error> {
        let signature =
            self.session.last(|lease| self.key.to_jose(lease.api.sign_final(lease.session)?))?;
        self.key.token.tally.signatures.add();
        Ok(signature.into())
    }
}

impl VerifyStream for MultiPart<'_> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.session.step(|lease| {
            Ok(piece
                .chunks(MAX_PIECE)
                .try_for_each(|part| lease.api.verify_update(lease.session, part))?)
        })
    }

    fn finish(self: Box<Self>, signature: &[u8]) -> Result<(), Error> {
        let signature = well_formed(self.key.algorithm(), None, signature)?;
        self.session.last(|lease| Ok(lease.api.verify_final(lease.session, &signature)?))
    }
}
