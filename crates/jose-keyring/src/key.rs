use std::{fmt, sync::Arc};

use jose_core::{
    Algorithm, AsyncSigner, BoxFuture, Error, NumericDate, SignStream, Signature, Signer,
    token::EncodedHeader,
};
use jose_keys::PublicKey;

use crate::{
    name::Slot,
    store::{Both, Entry, KeyPair},
};

/// One key of a ring. It stays that key, so a token's `kid` and its signature always agree: take a
/// fresh one from [`Ring::signer`](crate::Ring::signer) for each token. Clones share it.
#[derive(Clone)]
pub struct RingKey(Arc<Parts>);

struct Parts {
    entry: Entry,
    slot: Slot,
    signer: Box<dyn Both>,
    public_key: PublicKey,
    key_id: String,
    header: Option<EncodedHeader>,
}

impl RingKey {
    /// Its name in the store.
    pub fn name(&self) -> &str {
        self.0.entry.name()
    }

    /// The time from which it signs, until that of a later key has come.
    pub fn signs_from(&self) -> NumericDate {
        self.0.slot.signs_from
    }

    /// The algorithm.
    pub fn algorithm(&self) -> Algorithm {
        self.0.slot.algorithm
    }

    /// The `kid`, which a ring's key always has.
    pub fn key_id(&self) -> Option<&str> {
        Some(&self.0.key_id)
    }

    /// The public half, marked with this key's algorithm and ready to publish.
    pub fn public_key(&self) -> PublicKey {
        self.0.public_key.clone()
    }

    pub(crate) fn new(entry: Entry, slot: Slot, pair: KeyPair) -> Result<Self, Error> {
        let public_key = pair.public_key.with_algorithm(slot.algorithm)?;
        let key_id = public_key.key_id().map_or_else(|| public_key.thumbprint(), String::from);
        let header = EncodedHeader::new(slot.algorithm, Some(&key_id));
        Ok(Self(Arc::new(Parts { entry, slot, signer: pair.signer, public_key, key_id, header })))
    }

    pub(crate) fn entry(&self) -> &Entry {
        &self.0.entry
    }

    pub(crate) fn slot(&self) -> Slot {
        self.0.slot
    }
}

impl Signer for RingKey {
    fn algorithm(&self) -> Algorithm {
        self.0.slot.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        Some(&self.0.key_id)
    }

    fn sign(&self, message: &[u8]) -> Result<Signature, Error> {
        self.0.signer.sign(message)
    }

    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        self.0.signer.sign_stream()
    }

    fn encoded_header(&self) -> Option<&EncodedHeader> {
        self.0.header.as_ref()
    }
}

impl AsyncSigner for RingKey {
    fn algorithm(&self) -> Algorithm {
        self.0.slot.algorithm
    }

    fn key_id(&self) -> Option<&str> {
        Some(&self.0.key_id)
    }

    fn sign_async<'a>(&'a self, message: &'a [u8]) -> BoxFuture<'a, Result<Signature, Error>> {
        self.0.signer.sign_async(message)
    }
}

impl fmt::Debug for RingKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RingKey")
            .field("name", &self.name())
            .field("key_id", &self.0.key_id)
            .finish()
    }
}
