//! The types of key that encrypt, and what each needs of a device.

use cryptoki_sys::*;
use jose_core::{Error, ErrorCode};
use jose_jwe::{Algorithm, Curve, Key, backend::Family};
use jose_keys::{KeyOptions, backend::PublicParts};

use crate::{
    device::Lease,
    object::{Class, Object},
    scheme::Shape,
    sys::Fault,
};

/// X25519's `CKA_EC_PARAMS`: RFC 8410's, NSS's, the name, and OpenPGP's.
pub(super) const X25519: [&[u8]; 4] = [
    b"\x06\x03\x2b\x65\x6e",
    b"\x06\x09\x2b\x06\x01\x04\x01\xda\x47\x0f\x01",
    b"\x13\x0acurve25519",
    b"\x06\x0a\x2b\x06\x01\x04\x01\x97\x55\x01\x05\x01",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// With its length, if the device shows it.
    Aes(Option<usize>),
    Rsa,
    Curve(Curve),
}

impl Kind {
    pub(super) fn of(
        lease: &Lease<'_>,
        object: &Object,
        options: &KeyOptions,
    ) -> Result<Self, Fault> {
        let key_type = object.number(lease, CKA_KEY_TYPE)?;
        let kind = match key_type {
            _ if object.class == Class::Certificate => {
                let key = object.own_public_key(lease, options)?;
                key.and_then(|key| Self::of_parts(key.parts()))
            }
            Some(CKK_RSA) => Some(Self::Rsa),
            Some(CKK_AES) => {
                let len = object.number(lease, CKA_VALUE_LEN)?.filter(|len| *len > 0);
                Some(Self::Aes(len.and_then(|len| len.try_into().ok())))
            }
            // Modules disagree on the type of an X25519 key. NSS's identifier also names Ed25519.
            Some(CKK_EC | CKK_EC_EDWARDS | CKK_EC_MONTGOMERY) => {
                let parameters = object.bytes(lease, CKA_EC_PARAMS)?.unwrap_or_default();
                let is_edwards = key_type == Some(CKK_EC_EDWARDS) && parameters == X25519[1];
                let is_its = |curve: &Curve| match curve.weierstrass() {
                    Some(curve) => Shape::Ec(curve).parameters() == parameters,
                    None => X25519.contains(&&*parameters) && !is_edwards,
                };
                Curve::ALL.iter().copied().find(is_its).map(Self::Curve)
            }
            _ => None,
        };
        let message = "the key is not an AES, RSA, P-256, P-384, P-521 or X25519 key";
        Ok(kind.ok_or_else(|| Error::new(ErrorCode::Key, message))?)
    }

    pub(super) fn of_parts(parts: &PublicParts) -> Option<Self> {
        match parts {
            PublicParts::Rsa { .. } => Some(Self::Rsa),
            _ => Curve::of(parts).map(Self::Curve),
        }
    }

    /// The usual kind of key for `algorithm`.
    pub(super) fn for_algorithm(algorithm: Algorithm) -> Result<Self, Error> {
        match algorithm.family() {
            Family::AesKw(len) => Ok(Self::Aes(Some(len))),
            Family::RsaOaep(_) => Ok(Self::Rsa),
            Family::Ecdh(_) => Ok(Self::Curve(Curve::P256)),
            _ => Err(Error::new(
                ErrorCode::Unsupported,
                format_args!("{algorithm} is not supported on tokens"),
            )
            .with_help("use RSA-OAEP, ECDH-ES or AES key wrap")),
        }
    }

    pub(super) fn default_algorithm(self) -> Algorithm {
        match self {
            Self::Aes(Some(16)) => Algorithm::A128Kw,
            Self::Aes(Some(24)) => Algorithm::A192Kw,
            Self::Aes(_) => Algorithm::A256Kw,
            Self::Rsa => Algorithm::RsaOaep256,
            Self::Curve(_) => Algorithm::EcdhEsA256Kw,
        }
    }

    /// Checks that such a key fits `algorithm`, and that the device has its mechanism.
    pub(super) fn check(self, lease: &Lease<'_>, algorithm: Algorithm) -> Result<(), Fault> {
        let mechanism = match (self, Self::for_algorithm(algorithm)?) {
            (Self::Aes(len), Self::Aes(needed)) if len.is_none() || len == needed => {
                CKM_AES_KEY_WRAP
            }
            (Self::Rsa, Self::Rsa) => CKM_RSA_PKCS_OAEP,
            (Self::Curve(_), Self::Curve(_)) => CKM_ECDH1_DERIVE,
            _ => {
                let error =
                    Error::new(ErrorCode::Key, format_args!("the key is not for {algorithm}"));
                return Err(error
                    .with_help(format_args!("use {}", self.default_algorithm()))
                    .into());
            }
        };
        match lease.mechanisms()?.contains(&mechanism) {
            true => Ok(()),
            false => Err(Error::new(
                ErrorCode::Unsupported,
                format_args!("the token has no mechanism for {algorithm}"),
            )
            .into()),
        }
    }

    /// The public half of `object`, from itself or its companion.
    pub(super) fn public_key(
        self,
        lease: &Lease<'_>,
        object: &Object,
        options: &KeyOptions,
    ) -> Result<Option<Key>, Fault> {
        let parts = match self {
            Self::Aes(_) => None,
            Self::Curve(Curve::X25519) => {
                let mut point = object.point(lease, 32)?;
                if point.is_none()
                    && let [public] = &object.companions(lease, Class::Public)?[..]
                {
                    point = public.point(lease, 32)?;
                }
                point.and_then(|point| point.try_into().ok()).map(PublicParts::X25519)
            }
            _ => object.public_key(lease, options)?.map(|key| key.parts().clone()),
        };
        Ok(parts.map(|parts| Key::from_parts(&parts, options)).transpose()?)
    }
}
