use jose_core::Error;
use jose_jwe::{
    Curve,
    backend::{Agree, AgreeOnce, Agreement, BoundKey, undecryptable},
};
use jose_keys::Sensitive;
use p256::elliptic_curve::{Generate, sec1::ToSec1Point};
use x25519_dalek::StaticSecret;
use zeroize::Zeroizing;

use crate::failed;

struct Half<K>(K);

pub(super) fn public(key: &BoundKey<'_>) -> Result<Box<dyn AgreeOnce>, Error> {
    let (point, unfit) = (key.point()?, |_| key.unsupported());
    Ok(match key.curve()? {
        Curve::P256 => Box::new(Half(p256::PublicKey::from_sec1_bytes(point).map_err(unfit)?)),
        Curve::P384 => Box::new(Half(p384::PublicKey::from_sec1_bytes(point).map_err(unfit)?)),
        Curve::P521 => Box::new(Half(p521::PublicKey::from_sec1_bytes(point).map_err(unfit)?)),
        Curve::X25519 => Box::new(Half(x25519_dalek::PublicKey::from(bytes(point)?))),
        _ => return Err(key.unsupported()),
    })
}

pub(super) fn private(key: &BoundKey<'_>) -> Result<Box<dyn Agree>, Error> {
    let (scalar, unfit) = (key.scalar()?, |_| key.unsupported());
    Ok(match key.curve()? {
        Curve::P256 => Box::new(Half(p256::SecretKey::from_slice(scalar).map_err(unfit)?)),
        Curve::P384 => Box::new(Half(p384::SecretKey::from_slice(scalar).map_err(unfit)?)),
        Curve::P521 => Box::new(Half(p521::SecretKey::from_slice(scalar).map_err(unfit)?)),
        Curve::X25519 => Box::new(Half(StaticSecret::from(bytes(scalar)?))),
        _ => return Err(key.unsupported()),
    })
}

macro_rules! weierstrass {
    ($($curve:ident),*) => {$(
        impl Half<$curve::SecretKey> {
            fn with(&self, peer: &$curve::PublicKey) -> Sensitive {
                let scalar = Zeroizing::new(self.0.to_nonzero_scalar());
                Sensitive::new(&$curve::ecdh::diffie_hellman(&*scalar, peer.as_affine()).raw_secret_bytes()[..])
            }
        }

        impl Agree for Half<$curve::SecretKey> {
            fn agree(&self, point: &[u8]) -> Result<Sensitive, Error> {
                Ok(self.with(&$curve::PublicKey::from_sec1_bytes(point).map_err(|_| undecryptable())?))
            }
        }

        impl AgreeOnce for Half<$curve::PublicKey> {
            fn agree_once(&self) -> Result<Agreement, Error> {
                let own = Half($curve::SecretKey::try_generate().map_err(failed)?);
                let point = own.0.public_key().to_sec1_point(false).as_bytes().into();
                Ok(Agreement { point, secret: own.with(&self.0) })
            }
        }
    )*};
}

weierstrass!(p256, p384, p521);

impl Agree for Half<StaticSecret> {
    fn agree(&self, point: &[u8]) -> Result<Sensitive, Error> {
        Ok(Sensitive::new(self.0.diffie_hellman(&bytes(point)?.into()).as_bytes()))
    }
}

impl AgreeOnce for Half<x25519_dalek::PublicKey> {
    fn agree_once(&self) -> Result<Agreement, Error> {
        let mut scalar = Zeroizing::new([0; 32]);
        getrandom::fill(&mut *scalar).map_err(failed)?;
        let own = Half(StaticSecret::from(*scalar));
        let point = x25519_dalek::PublicKey::from(&own.0).as_bytes().into();
        Ok(Agreement { point, secret: own.agree(self.0.as_bytes())? })
    }
}

fn bytes(value: &[u8]) -> Result<[u8; 32], Error> {
    value.try_into().map_err(|_| undecryptable())
}
