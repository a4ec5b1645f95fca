//! The public half of a key, from wherever the device keeps it.

use cryptoki_sys::{
    CKA_EC_POINT, CKA_MODULUS, CKA_PRIVATE, CKA_PUBLIC_EXPONENT, CKA_PUBLIC_KEY_INFO, CKA_VALUE,
};
use der::{Decode, Tag, Tagged, asn1::AnyRef};
use jose_core::{Error, ErrorCode};
use jose_keys::{KeyOptions, PublicKey, backend::PublicParts};

use super::find::{Class, Object};
use crate::{
    config::Uri,
    device::Lease,
    scheme::Shape,
    sys::{Fault, Handle},
};

impl Object {
    /// The public object that `uri` matches, or else the certificate.
    pub(crate) fn public_side(lease: &Lease<'_>, uri: &Uri) -> Result<Option<Self>, Fault> {
        match Self::one(lease, uri, &[Class::Public])? {
            None => Self::one(lease, uri, &[Class::Certificate]),
            public => Ok(public),
        }
    }

    /// Finds the private key of this public object or certificate, which `uri` matched.
    ///
    /// Whoever swaps a public object also chooses its id, so the name in `uri` is tried first.
    pub(crate) fn private_side(&self, lease: &Lease<'_>, uri: &Uri) -> Result<Option<Self>, Fault> {
        let mut keys = match uri.names_key() {
            true => Self::all(lease, &uri.clone().with("type", ""), &[Class::Private])?,
            false => Vec::new(),
        };
        if keys.is_empty() {
            keys = self.companions(lease, Class::Private)?;
        }
        let exposed = Self::exposed(lease, &keys)?;
        keys.retain(|key| !exposed.contains(&key.handle));
        if keys.iter().any(|key| key.id == self.id) {
            keys.retain(|key| key.id == self.id);
        }
        Self::only(lease, keys)
    }

    /// The private keys that anyone could have written, if `keys` also has one that needs the PIN.
    pub(crate) fn exposed(lease: &Lease<'_>, keys: &[Self]) -> Result<Vec<Handle>, Fault> {
        let (mut exposed, mut any_guarded) = (Vec::new(), false);
        for key in keys.iter().filter(|key| key.class == Class::Private) {
            match key.flag(lease, CKA_PRIVATE)? {
                Some(false) => exposed.push(key.handle),
                _ => any_guarded = true,
            }
        }
        Ok(if any_guarded { exposed } else { Vec::new() })
    }

    /// The public key of this object, or of its companion with the same `CKA_ID`.
    pub(crate) fn public_key(
        &self,
        lease: &Lease<'_>,
        options: &KeyOptions,
    ) -> Result<Option<PublicKey>, Fault> {
        // A private object's own attributes cannot be those of another key, so they come first.
        let own = self.own_public_key(lease, options)?;
        if own.is_some() || self.class != Class::Private {
            return Ok(own);
        }
        let shape = self.shape(lease)?;
        for class in [Class::Public, Class::Certificate] {
            let mut keys = Vec::new();
            for companion in self.companions(lease, class)? {
                let fits = |key: &PublicKey| {
                    Shape::for_algorithm(key.default_algorithm()).is_ok_and(|its| its == shape)
                };
                keys.extend(companion.own_public_key(lease, options)?.filter(fits));
            }
            keys.dedup_by(|a, b| a.parts() == b.parts());
            if keys.len() == 1 {
                return Ok(keys.pop());
            }
        }
        Ok(None)
    }

    /// Finds the objects of `class` that belong with this one. Labels can repeat, and can differ
    /// between the two halves of a key, so they count only where the id does not decide.
    pub(crate) fn companions(&self, lease: &Lease<'_>, class: Class) -> Result<Vec<Self>, Fault> {
        let label = self.id.is_empty().then_some(self.label.as_slice());
        let mut found = Self::search(lease, class, Some(&self.id), label)?;
        if found.iter().any(|other| other.label == self.label) {
            found.retain(|other| other.label == self.label);
        }
        Ok(found)
    }

    /// Reads the public key from this object's own attributes. An unreadable key gives `None`, but
    /// a weak key is an error.
    pub(crate) fn own_public_key(
        &self,
        lease: &Lease<'_>,
        options: &KeyOptions,
    ) -> Result<Option<PublicKey>, Fault> {
        match self.read_public_key(lease, options) {
            Err(Fault::Refused(error)) if error.code() != ErrorCode::WeakKey => Ok(None),
            outcome => outcome,
        }
    }

    /// The raw point, on a curve whose coordinates have `width` bytes.
    pub(crate) fn point(&self, lease: &Lease<'_>, width: usize) -> Result<Option<Vec<u8>>, Fault> {
        Ok(self.bytes(lease, CKA_EC_POINT)?.map(|point| unwrap_point(point, width)))
    }

    fn read_public_key(
        &self,
        lease: &Lease<'_>,
        options: &KeyOptions,
    ) -> Result<Option<PublicKey>, Fault> {
        let parse =
            |der: Option<Vec<u8>>| der.map(|der| PublicKey::parse_with(der, options)).transpose();
        if self.class == Class::Certificate {
            return Ok(parse(self.bytes(lease, CKA_VALUE)?)?);
        }
        let point = |width| self.point(lease, width);
        let parts = match self.shape(lease)? {
            Shape::Secret(_) => return Ok(None),
            Shape::Rsa => {
                let numbers =
                    self.bytes(lease, CKA_MODULUS)?.zip(self.bytes(lease, CKA_PUBLIC_EXPONENT)?);
                numbers.map(|(n, e)| PublicParts::Rsa { n, e })
            }
            Shape::Ec(curve) => {
                point(curve.field_len())?.map(|point| PublicParts::Ec { curve, point })
            }
            // On a private object, that attribute is the secret.
            Shape::MlDsa(_) if self.class != Class::Public => None,
            Shape::MlDsa(level) => {
                self.bytes(lease, CKA_VALUE)?.map(|bytes| PublicParts::MlDsa { level, bytes })
            }
            Shape::Ed25519 => {
                point(32)?.and_then(|point| point.try_into().ok()).map(PublicParts::Ed25519)
            }
        };
        let key: Result<_, Error> = match parts {
            Some(parts) => PublicKey::from_parts(&parts, options).map(Some),
            None => parse(self.bytes(lease, CKA_PUBLIC_KEY_INFO)?),
        };
        Ok(key?)
    }
}

/// `CKA_EC_POINT` is raw or in DER. Both can start with 4, so the length decides.
fn unwrap_point(point: Vec<u8>, width: usize) -> Vec<u8> {
    match AnyRef::from_der(&point).map(|any| (any.tag(), any.value())) {
        _ if [width, width + 1, 2 * width + 1].contains(&point.len()) => point,
        Ok((Tag::OctetString, raw) | (Tag::BitString, [0, raw @ ..])) => raw.into(),
        _ => point,
    }
}

#[cfg(test)]
mod tests {
    use super::unwrap_point;

    #[test]
    fn a_raw_point_that_looks_like_der_stays_raw() {
        let raw = [&[4, 63][..], &[7; 63]].concat();
        assert_eq!(unwrap_point(raw.clone(), 32), raw);
        assert_eq!(unwrap_point([&[4, 65][..], &raw].concat(), 32), raw);
        assert_eq!(unwrap_point([&[3, 66, 0][..], &raw].concat(), 32), raw);
    }
}
