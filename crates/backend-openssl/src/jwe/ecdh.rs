use jose_core::Error;
use jose_jwe::{
    Curve,
    backend::{Agree, AgreeOnce, Agreement, BoundKey, undecryptable},
};
use jose_keys::Sensitive;
use openssl::{
    bn::BigNumContext,
    derive::Deriver,
    ec::{EcGroup, EcKey, EcPoint, PointConversionForm},
    error::ErrorStack,
    nid::Nid,
    pkey::{Id, PKey, Private, Public},
};

use crate::failed;

struct Half<T> {
    key: PKey<T>,
    /// `None` for X25519.
    group: Option<EcGroup>,
}

pub(super) fn public(bound: &BoundKey<'_>) -> Result<Box<dyn AgreeOnce>, Error> {
    let key = PKey::public_key_from_der(&bound.to_spki()?).map_err(failed)?;
    Ok(Box::new(Half { key, group: group(bound)? }))
}

pub(super) fn private(bound: &BoundKey<'_>) -> Result<Box<dyn Agree>, Error> {
    let key = PKey::private_key_from_pkcs8(bound.to_pkcs8()?.expose()).map_err(failed)?;
    Ok(Box::new(Half { key, group: group(bound)? }))
}

impl AgreeOnce for Half<Public> {
    fn agree_once(&self) -> Result<Agreement, Error> {
        let agree = || {
            let (point, own) = match &self.group {
                None => PKey::generate_x25519().and_then(|own| Ok((own.raw_public_key()?, own)))?,
                Some(group) => {
                    let (own, mut scratch) = (EcKey::generate(group)?, BigNumContext::new()?);
                    (
                        own.public_key().to_bytes(
                            group,
                            PointConversionForm::UNCOMPRESSED,
                            &mut scratch,
                        )?,
                        own.try_into()?,
                    )
                }
            };
            Ok(Agreement { point, secret: derive(&own, &self.key)? })
        };
        agree().map_err(failed)
    }
}

impl Agree for Half<Private> {
    fn agree(&self, point: &[u8]) -> Result<Sensitive, Error> {
        let peer = || match &self.group {
            None => PKey::public_key_from_raw_bytes(point, Id::X25519),
            Some(group) => {
                let point = EcPoint::from_bytes(group, point, &mut *BigNumContext::new()?)?;
                EcKey::from_public_key(group, &point)?.try_into()
            }
        };
        derive(&self.key, &peer().map_err(|_| undecryptable())?).map_err(failed)
    }
}

fn derive(own: &PKey<Private>, peer: &PKey<Public>) -> Result<Sensitive, ErrorStack> {
    let mut deriver = Deriver::new(own)?;
    deriver.set_peer(peer)?;
    deriver.derive_to_vec().map(Sensitive::new)
}

fn group(key: &BoundKey<'_>) -> Result<Option<EcGroup>, Error> {
    let name = match key.curve()? {
        Curve::P256 => Nid::X9_62_PRIME256V1,
        Curve::P384 => Nid::SECP384R1,
        Curve::P521 => Nid::SECP521R1,
        Curve::X25519 => return Ok(None),
        _ => return Err(key.unsupported()),
    };
    EcGroup::from_curve_name(name).map(Some).map_err(failed)
}
