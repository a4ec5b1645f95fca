use hmac::{EagerHash, KeyInit};
use jose_core::Error;
use jose_keys::backend::{BoundKey, Digest, Mac, MacStream};

/// The state after the key has been absorbed. Each MAC starts from a copy.
pub(crate) struct Keyed<M>(M);

pub(crate) fn new<D: EagerHash>(key: &BoundKey<'_>) -> Result<Keyed<hmac::Hmac<D>>, Error> {
    hmac::Hmac::new_from_slice(key.secret()?).map(Keyed).map_err(|_| key.unsupported())
}

impl<M: hmac::Mac + Clone + Send + Sync + 'static> Mac for Keyed<M> {
    type Stream = Self;

    fn start(&self) -> Result<Self, Error> {
        Ok(Self(self.0.clone()))
    }

    /// Overridden because the default implementation would move the large state three times.
    #[inline]
    fn tag(&self, message: &[u8]) -> Result<Digest, Error> {
        let mut state = self.0.clone();
        state.update(message);
        Digest::new(state.finalize().as_bytes())
    }
}

impl<M: hmac::Mac + Send + 'static> MacStream for Keyed<M> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.0.update(piece);
        Ok(())
    }

    fn finish(self) -> Result<Digest, Error> {
        Digest::new(self.0.finalize().as_bytes())
    }
}
