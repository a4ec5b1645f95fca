//! Messages that arrive in pieces: hashed on the host where possible, else fed to the device.

use jose_core::{Error, Family, HashAlgorithm, SignStream, Signature, VerifyStream};
use jose_keys::backend::{Hasher, Sha2};

use super::{
    token_key::TokenKey,
    verify::{HostKey, compare, well_formed},
};
use crate::{
    device::{Access, Parked},
    scheme::Content,
    sys::Api,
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
            || !self.token.has_room_to_park()
        {
            return Ok(None);
        }
        Ok(Some(Box::new(MultiPart::new(self, true)?)))
    }

    pub(crate) fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        match (self.plan.host_hash, self.algorithm().family()) {
            (Some(hash), _) => Ok(Some(Box::new(Hashing::new(self, hash)?))),
            (None, Family::Hmac(_)) if self.token.has_room_to_park() => {
                Ok(Some(Box::new(MultiPart::new(self, self.verifies_by_signing())?)))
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

/// An operation that the device carries from piece to piece.
struct MultiPart<'a> {
    key: &'a TokenKey,
    session: Parked<'a>,
    is_signing: bool,
}

impl<'a> MultiPart<'a> {
    /// Network HSMs limit the size of a request; this is a common bound.
    const MAX_PIECE: usize = 16 << 10;

    fn new(key: &'a TokenKey, is_signing: bool) -> Result<Self, Error> {
        let init = if is_signing { Api::sign_init } else { Api::verify_init };
        let session = Parked::new(&key.token, key.options.timeout, |lease| {
            let handle = key.proven_handle(lease)?;
            Ok(init(lease.api, lease.session, &key.plan.mechanism()?, handle)?)
        })?;
        Ok(Self { key, session, is_signing })
    }

    fn add(&self, piece: &[u8]) -> Result<(), Error> {
        let update = if self.is_signing { Api::sign_update } else { Api::verify_update };
        self.session.step(|lease| {
            Ok(piece
                .chunks(Self::MAX_PIECE)
                .try_for_each(|part| update(lease.api, lease.session, part))?)
        })
    }

    fn sign(&self) -> Result<Vec<u8>, Error> {
        self.session.last(|lease| self.key.to_jose(lease.api.sign_final(lease.session)?))
    }
}

impl SignStream for MultiPart<'_> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.add(piece)
    }

    fn finish(self: Box<Self>) -> Result<Signature, Error> {
        self.sign().inspect(|_| self.key.token.site.tally.signatures.add()).map(Signature::from)
    }
}

impl VerifyStream for MultiPart<'_> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.add(piece)
    }

    fn finish(self: Box<Self>, signature: &[u8]) -> Result<(), Error> {
        let signature = well_formed(self.key.algorithm(), None, signature)?;
        match self.is_signing {
            true => compare(self.sign()?, &signature),
            false => {
                self.session.last(|lease| Ok(lease.api.verify_final(lease.session, &signature)?))
            }
        }
    }
}
