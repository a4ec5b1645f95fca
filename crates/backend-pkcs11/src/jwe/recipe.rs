//! The attributes of a new key that only decrypts.

use cryptoki::{
    mechanism::Mechanism,
    object::{Attribute, KeyType},
};
use cryptoki_sys::{CK_ULONG, CKM_EC_EDWARDS_KEY_PAIR_GEN, CKM_EC_MONTGOMERY_KEY_PAIR_GEN};
use jose_jwe::{Algorithm, Curve, backend::BoundKey};
use jose_keys::RsaSize;

use super::kind::{Kind, X25519};
use crate::{
    device::Lease,
    object::{Class, Recipe, Style, Templates},
    scheme::Shape,
    sys::Fault,
};

pub(super) struct NewKey<'a> {
    pub(super) algorithm: Algorithm,
    pub(super) kind: Kind,
    pub(super) size: RsaSize,
    /// `None` to generate one.
    pub(super) source: Option<BoundKey<'a>>,
}

impl Recipe for NewKey<'_> {
    fn purpose(&self) -> &'static str {
        self.algorithm.name()
    }

    fn check(&self, lease: &Lease<'_>) -> Result<(), Fault> {
        self.kind.check(lease, self.algorithm)
    }

    fn templates(
        &self,
        lease: &Lease<'_>,
        common: &[Attribute],
        style: Style,
    ) -> Result<Templates, Fault> {
        use Attribute::*;

        let (key_type, generator, parameters) = match self.kind {
            Kind::Aes(_) => (self::KeyType::AES, Mechanism::AesKeyGen, Vec::new()),
            Kind::Rsa => (self::KeyType::RSA, Mechanism::RsaPkcsKeyPairGen, Vec::new()),
            Kind::Curve(curve) => on_curve(lease, curve)?,
        };
        let both = [common, &[KeyType(key_type)]].concat();
        let is_aes = matches!(self.kind, Kind::Aes(_));
        let usage = [
            Decrypt(self.kind == Kind::Rsa),
            Derive(!parameters.is_empty()),
            Unwrap(is_aes),
            Sign(false),
        ];
        let guarded = [Private(true), Sensitive(true), Extractable(false)];
        let mut made = Templates {
            public: Vec::new(),
            private: [&both[..], &usage, &guarded].concat(),
            generator: None,
        };
        if is_aes {
            made.private.extend([self::Class::Secret.attribute(), Wrap(true), Encrypt(false)]);
        } else {
            made.private.push(self::Class::Private.attribute());
            made.public = [&both[..], &[self::Class::Public.attribute()]].concat();
            if style == Style::Usual {
                // So that its purpose shows without a PIN.
                made.public.extend([
                    Private(false),
                    Verify(false),
                    Encrypt(self.kind == Kind::Rsa),
                    Derive(!parameters.is_empty()),
                ]);
            }
        }

        let ulong = |number: usize| CK_ULONG::try_from(number).unwrap_or_default().into();
        match (&self.source, self.kind) {
            (Some(key), Kind::Aes(_)) => made.private.push(Value(key.secret()?.into())),
            (Some(key), _) => made
                .add_pair(&parameters, key.public()?, key.private()?, lease.site.quirks)
                .ok_or_else(|| key.unsupported())?,
            (None, Kind::Aes(len)) => made.private.extend(len.map(|len| ValueLen(ulong(len)))),
            (None, Kind::Rsa) => made
                .public
                .extend([ModulusBits(ulong(self.size.bits())), PublicExponent(vec![1, 0, 1])]),
            (None, Kind::Curve(_)) => made.public.push(EcParams(parameters)),
        }
        made.generator = self.source.is_none().then_some(generator);
        Ok(made)
    }
}

/// PKCS#11 3.0 gave X25519 a mechanism. Older modules make it with their Edwards one, or else with
/// the EC one.
fn on_curve(
    lease: &Lease<'_>,
    curve: Curve,
) -> Result<(KeyType, Mechanism<'static>, Vec<u8>), Fault> {
    let listed = lease.mechanisms()?;
    Ok(match curve.weierstrass() {
        Some(curve) => (KeyType::EC, Mechanism::EccKeyPairGen, Shape::Ec(curve).parameters()),
        None if listed.contains(&CKM_EC_MONTGOMERY_KEY_PAIR_GEN) => {
            (KeyType::EC_MONTGOMERY, Mechanism::EccMontgomeryKeyPairGen, X25519[0].into())
        }
        None if listed.contains(&CKM_EC_EDWARDS_KEY_PAIR_GEN) => {
            (KeyType::EC_EDWARDS, Mechanism::EccEdwardsKeyPairGen, X25519[0].into())
        }
        None => (KeyType::EC, Mechanism::EccKeyPairGen, X25519[1].into()),
    })
}
