use std::{
    fmt,
    sync::{Arc, Weak, mpsc::SyncSender},
};

use jose_core::{
    Algorithm, AsyncSigner, BoxFuture, Error, ErrorCode, NumericDate, SignStream, Signature,
    Signer, token::EncodedHeader,
};
use jose_keys::{PublicKey, key_pair::KeyPairSigner};

use crate::{
    name::Slot,
    store::{Entry, KeyPair},
};

/// One key of a ring. It never changes, so a token's `kid` and its signature always agree.
///
/// Take a fresh one from [`Ring::signer`](crate::Ring::signer) for each token. One that you keep
/// misses every rotation, and if it came from a file it goes on signing after it has been revoked.
#[derive(Clone)]
pub struct RingKey(Arc<Parts>);

struct Parts {
    entry: Entry,
    slot: Slot,
    signer: Arc<dyn Signer>,
    async_signer: Arc<dyn AsyncSigner>,
    public_key: PublicKey,
    key_id: String,
    header: Option<EncodedHeader>,
    /// Wakes the ring's thread.
    wake: Weak<SyncSender<()>>,
}

impl RingKey {
    /// Returns the key's name in the store, such as `jwt-20270101T000000Z-ES256`.
    pub fn name(&self) -> &str {
        self.0.entry.name()
    }

    /// Returns the time at which this key starts to sign. It signs until a later key starts.
    pub fn signs_from(&self) -> NumericDate {
        self.0.slot.signs_from
    }

    /// Returns the algorithm that this key signs with.
    pub fn algorithm(&self) -> Algorithm {
        self.0.slot.algorithm
    }

    /// Returns the `kid`. A ring's key always has one.
    pub fn key_id(&self) -> Option<&str> {
        Some(&self.0.key_id)
    }

    /// Returns the public half, marked with this key's algorithm and ready to publish.
    pub fn public_key(&self) -> PublicKey {
        self.0.public_key.clone()
    }

    pub(crate) fn new(
        entry: Entry,
        slot: Slot,
        pair: KeyPair,
        wake: Weak<SyncSender<()>>,
    ) -> Result<Self, Error> {
        let KeyPair { signer, async_signer, public_key } = pair;
        let public_key = public_key.with_algorithm(slot.algorithm)?;
        let key_id = public_key.key_id().map_or_else(|| public_key.thumbprint(), String::from);
        let header = EncodedHeader::new(slot.algorithm, Some(&key_id));
        Ok(Self(Arc::new(Parts {
            entry,
            slot,
            signer,
            async_signer,
            public_key,
            key_id,
            header,
            wake,
        })))
    }

    /// Whether the two are one key, even under different names or `kid`s.
    pub(crate) fn is_same_key(&self, public_key: &PublicKey) -> bool {
        self.0.public_key.parts() == public_key.parts()
    }

    #[cold]
    fn report(&self, error: &Error) {
        if may_be_destroyed(error)
            && let Some(wake) = self.0.wake.upgrade()
        {
            // If the channel is full, a refresh is already due.
            _ = wake.try_send(());
        }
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
        self.0.signer.sign(message).inspect_err(|error| self.report(error))
    }

    fn sign_stream(&self) -> Result<Option<Box<dyn SignStream + '_>>, Error> {
        self.0.signer.sign_stream().inspect_err(|error| self.report(error))
    }

    fn encoded_header(&self) -> Option<&EncodedHeader> {
        self.0.header.as_ref()
    }
}

impl KeyPairSigner for RingKey {
    fn public_key(&self) -> Option<PublicKey> {
        Some(Self::public_key(self))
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
        let signing = self.0.async_signer.sign_async(message);
        Box::pin(async move { signing.await.inspect_err(|error| self.report(error)) })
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

/// Whether a failed signature suggests that its key has left the store, or has been replaced there.
pub(crate) fn may_be_destroyed(error: &Error) -> bool {
    matches!(error.code(), ErrorCode::KeyNotFound | ErrorCode::Key)
}
