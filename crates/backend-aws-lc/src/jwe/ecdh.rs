use aws_lc_rs::{
    agreement::{self, ParsedPublicKey, PrivateKey, UnparsedPublicKey},
    error::Unspecified,
};
use jose_core::Error;
use jose_jwe::{
    Curve,
    backend::{Agree, AgreeOnce, Agreement, BoundKey, undecryptable},
};
use jose_keys::Sensitive;

use crate::failed;

struct Public(ParsedPublicKey);

struct Private(PrivateKey);

pub(super) fn public(key: &BoundKey<'_>) -> Result<Box<dyn AgreeOnce>, Error> {
    let point = UnparsedPublicKey::new(algorithm(key)?, key.point()?);
    Ok(Box::new(Public(point.try_into().map_err(|_| key.unsupported())?)))
}

pub(super) fn private(key: &BoundKey<'_>) -> Result<Box<dyn Agree>, Error> {
    let private = PrivateKey::from_private_key(algorithm(key)?, key.scalar()?);
    Ok(Box::new(Private(private.map_err(|_| key.unsupported())?)))
}

impl AgreeOnce for Public {
    fn agree_once(&self) -> Result<Agreement, Error> {
        let own = PrivateKey::generate(self.0.alg()).map_err(failed)?;
        let secret = agreement::agree(&own, self.0.clone(), Unspecified, keep).map_err(failed)?;
        Ok(Agreement { point: own.compute_public_key().map_err(failed)?.as_ref().into(), secret })
    }
}

impl Agree for Private {
    fn agree(&self, point: &[u8]) -> Result<Sensitive, Error> {
        let peer = UnparsedPublicKey::new(self.0.algorithm(), point);
        agreement::agree(&self.0, peer, Unspecified, keep).map_err(|_| undecryptable())
    }
}

fn keep(secret: &[u8]) -> Result<Sensitive, Unspecified> {
    Ok(Sensitive::new(secret))
}

fn algorithm(key: &BoundKey<'_>) -> Result<&'static agreement::Algorithm, Error> {
    match key.curve()? {
        Curve::P256 => Ok(&agreement::ECDH_P256),
        Curve::P384 => Ok(&agreement::ECDH_P384),
        Curve::P521 => Ok(&agreement::ECDH_P521),
        Curve::X25519 => Ok(&agreement::X25519),
        _ => Err(key.unsupported()),
    }
}
