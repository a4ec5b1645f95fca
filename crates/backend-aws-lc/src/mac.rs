use aws_lc_rs::hmac;
use jose_core::{Algorithm, Error};
use jose_keys::backend::{BoundKey, Digest, Mac, MacStream};

pub(crate) struct Key(hmac::Key);

impl Key {
    pub(crate) fn new(key: &BoundKey<'_>) -> Result<Self, Error> {
        let algorithm = match key.algorithm() {
            Algorithm::Hs256 => hmac::HMAC_SHA256,
            Algorithm::Hs384 => hmac::HMAC_SHA384,
            Algorithm::Hs512 => hmac::HMAC_SHA512,
            _ => return Err(key.unsupported()),
        };
        Ok(Self(hmac::Key::new(algorithm, key.secret()?)))
    }
}

impl Mac for Key {
    type Stream = Stream;

    fn start(&self) -> Result<Stream, Error> {
        Ok(Stream(hmac::Context::with_key(&self.0)))
    }

    #[inline]
    fn tag(&self, message: &[u8]) -> Result<Digest, Error> {
        Digest::new(hmac::sign(&self.0, message).as_ref())
    }
}

pub(crate) struct Stream(hmac::Context);

impl MacStream for Stream {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.0.update(piece);
        Ok(())
    }

    fn finish(self) -> Result<Digest, Error> {
        Digest::new(self.0.sign().as_ref())
    }
}
