//! The attributes of a new key.

use cryptoki::{
    mechanism::Mechanism,
    object::{Attribute, AttributeType},
};
use cryptoki_sys::{
    CKK_EC, CKK_EC_EDWARDS, CKK_GENERIC_SECRET, CKK_ML_DSA, CKK_RSA, CKK_SHA256_HMAC,
    CKK_SHA384_HMAC, CKK_SHA512_HMAC,
};
use der::{Encode, asn1::OctetStringRef};
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{
    RsaSize, Sensitive,
    backend::{BoundKey, PrivateParts, PublicParts},
};
use zeroize::Zeroize;

use super::find::Class;
use crate::{
    device::Lease,
    quirks::Quirks,
    scheme::{Plan, Shape},
    sys::{Fault, Handle, Session},
};

#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    Generate(Algorithm, RsaSize),
    Import(BoundKey<'a>),
}

/// How to make one kind of key.
pub(crate) trait Recipe {
    /// The name of the algorithm that it is for.
    fn purpose(&self) -> &'static str;

    /// Fails if the device could not use such a key.
    fn check(&self, lease: &Lease<'_>) -> Result<(), Fault>;

    /// `common` goes on both halves.
    fn templates(
        &self,
        lease: &Lease<'_>,
        common: &[Attribute],
        style: Style,
    ) -> Result<Templates, Fault>;

    /// Stores the private half of a key pair that is not generated.
    fn store(
        &self,
        lease: &Lease<'_>,
        session: Session,
        template: &[Attribute],
    ) -> cryptoki::error::Result<Handle> {
        lease.api.create(session, template)
    }
}

impl Recipe for Origin<'_> {
    fn purpose(&self) -> &'static str {
        self.algorithm().name()
    }

    fn check(&self, lease: &Lease<'_>) -> Result<(), Fault> {
        Ok(Plan::choose(self.algorithm(), &lease.mechanisms()?).map(drop)?)
    }

    fn templates(
        &self,
        lease: &Lease<'_>,
        common: &[Attribute],
        style: Style,
    ) -> Result<Templates, Fault> {
        let shape = Shape::for_algorithm(self.algorithm())?;
        let mut templates = Templates::sign_only(shape, self.algorithm(), common, style);
        match (self, shape) {
            (Self::Generate(algorithm, size), _) => {
                templates.add_size(shape, *algorithm, *size, style)
            }
            (Self::Import(key), Shape::Secret(_)) => {
                templates.private.push(Attribute::Value(key.secret()?.into()))
            }
            (Self::Import(key), _) => {
                let added = templates.add_pair(
                    &shape.parameters(),
                    key.public()?,
                    key.private()?,
                    lease.site.quirks,
                );
                added.ok_or_else(|| key.unsupported())?;
            }
        }
        Ok(templates)
    }
}

impl Origin<'_> {
    pub(crate) fn algorithm(&self) -> Algorithm {
        match self {
            Self::Generate(algorithm, _) => *algorithm,
            Self::Import(key) => key.algorithm(),
        }
    }
}

/// No one template suits every device.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    Usual,
    /// A public key that does not ask to be public, as CloudHSM needs, or a secret whose type names
    /// its hash, as YubiHSM does.
    Second,
}

pub(crate) struct Templates {
    /// Empty for a secret.
    pub(crate) public: Vec<Attribute>,
    pub(crate) private: Vec<Attribute>,
    /// `None` for a key that is imported.
    pub(crate) generator: Option<Mechanism<'static>>,
}

impl Templates {
    pub(crate) fn sign_only(
        shape: Shape,
        algorithm: Algorithm,
        common: &[Attribute],
        style: Style,
    ) -> Self {
        use Attribute::*;

        let key_type = match (shape, algorithm) {
            (Shape::Rsa, _) => CKK_RSA,
            (Shape::Ec(_), _) => CKK_EC,
            (Shape::Ed25519, _) => CKK_EC_EDWARDS,
            (Shape::MlDsa(_), _) => CKK_ML_DSA,
            (Shape::Secret(_), _) if style == Style::Usual => CKK_GENERIC_SECRET,
            (_, Algorithm::Hs256) => CKK_SHA256_HMAC,
            (_, Algorithm::Hs384) => CKK_SHA384_HMAC,
            (Shape::Secret(_), _) => CKK_SHA512_HMAC,
        };
        // As a number, because `cryptoki` gives all three HMAC types the value of the first.
        let both =
            [common, &[VendorDefined((AttributeType::KeyType, key_type.to_ne_bytes().into()))]]
                .concat();
        let mut private =
            [&both[..], &[Sign(true), Private(true), Sensitive(true), Extractable(false)]].concat();
        let (mut public, nothing_else) =
            (Vec::new(), [Derive(false), Decrypt(false), Unwrap(false)]);
        if let Shape::Secret(_) = shape {
            private.extend([self::Class::Secret.attribute(), Verify(true)]);
            // An HMAC type rules these out by itself.
            if style == Style::Usual {
                private.extend(nothing_else.into_iter().chain([Encrypt(false), Wrap(false)]));
            }
        } else {
            private.extend(
                nothing_else
                    .into_iter()
                    .chain([self::Class::Private.attribute(), SignRecover(false)]),
            );
            // What the public half may do is left to the device: tpm2-pkcs11 refuses "verify only".
            public = [&both[..], &[self::Class::Public.attribute(), Derive(false)]].concat();
            public.extend((style == Style::Usual).then_some(Private(false)));
        }
        Self { public, private, generator: None }
    }

    /// Only a signing key pair can be wrapped and restored, so nothing else is made exportable.
    pub(super) fn exportable(mut self, purpose: &str) -> Result<Self, Fault> {
        if self.public.is_empty() || !self.private.contains(&Attribute::Sign(true)) {
            let message = format!(
                "only a key pair for signing can be exportable, and this key is for {purpose}"
            );
            return Err(Error::new(ErrorCode::Usage, message).into());
        }
        self.private.retain(|attribute| *attribute != Attribute::Extractable(false));
        self.private.push(Attribute::Extractable(true));
        Ok(self)
    }

    fn add_size(&mut self, shape: Shape, algorithm: Algorithm, size: RsaSize, style: Style) {
        use Attribute::*;

        let ulong =
            |number: usize| cryptoki_sys::CK_ULONG::try_from(number).unwrap_or_default().into();
        self.generator = Some(match shape {
            Shape::Secret(_) => {
                let len = algorithm.signature_len().filter(|_| style == Style::Usual);
                self.private.extend(len.map(|len| ValueLen(ulong(len))));
                Mechanism::GenericSecretKeyGen
            }
            Shape::Rsa => {
                self.public
                    .extend([ModulusBits(ulong(size.bits())), PublicExponent(vec![1, 0, 1])]);
                Mechanism::RsaPkcsKeyPairGen
            }
            Shape::Ec(_) => Mechanism::EccKeyPairGen,
            Shape::Ed25519 => Mechanism::EccEdwardsKeyPairGen,
            Shape::MlDsa(_) => {
                self.public.push(parameter_set(&shape.parameters()));
                Mechanism::MlDsaKeyPairGen
            }
        });
        if let Shape::Ec(_) | Shape::Ed25519 = shape {
            self.public.push(EcParams(shape.parameters()));
        }
    }

    /// `None` for halves of different types. `parameters` name the curve or the level.
    pub(crate) fn add_pair(
        &mut self,
        parameters: &[u8],
        public: &PublicParts,
        private: &PrivateParts,
        quirks: Quirks,
    ) -> Option<()> {
        use Attribute::*;

        let secret = |number: &self::Sensitive| number.expose().to_vec();
        self.add_public(parameters, public, quirks)?;
        match (public, private) {
            (PublicParts::Rsa { n, e }, PrivateParts::Rsa(rsa)) => self.private.extend([
                Modulus(n.clone()),
                PublicExponent(e.clone()),
                PrivateExponent(secret(&rsa.d)),
                Prime1(secret(&rsa.p)),
                Prime2(secret(&rsa.q)),
                Exponent1(secret(&rsa.dp)),
                Exponent2(secret(&rsa.dq)),
                Coefficient(secret(&rsa.qi)),
            ]),
            // PKCS#11 3.2 lets a module refuse a seed that comes without the long form.
            (PublicParts::MlDsa { level, .. }, PrivateParts::MlDsa(seed)) => self.private.extend([
                parameter_set(parameters),
                Seed(secret(seed)),
                Value(secret(&private.ml_dsa_expanded(*level)?)),
            ]),
            (PublicParts::Ec { .. }, PrivateParts::Ec(value))
            | (PublicParts::Ed25519(_), PrivateParts::Ed25519(value))
            | (PublicParts::X25519(_), PrivateParts::X25519(value)) => {
                self.private.extend([EcParams(parameters.into()), Value(secret(value))]);
            }
            _ => return None,
        }
        Some(())
    }

    /// Adds the public numbers, wherever the device needs them.
    pub(crate) fn add_public(
        &mut self,
        parameters: &[u8],
        public: &PublicParts,
        quirks: Quirks,
    ) -> Option<()> {
        use Attribute::*;

        let point = match public {
            PublicParts::Rsa { n, e } => {
                self.public.extend([Modulus(n.clone()), PublicExponent(e.clone())]);
                return Some(());
            }
            PublicParts::MlDsa { bytes, .. } => {
                self.public.extend([parameter_set(parameters), Value(bytes.clone())]);
                return Some(());
            }
            PublicParts::Ec { point, .. } => point.as_slice(),
            PublicParts::Ed25519(point) | PublicParts::X25519(point) => point.as_slice(),
            _ => return None,
        };
        let wrapped = OctetStringRef::new(point).and_then(|point| point.to_der()).ok()?;
        self.public.extend([EcParams(parameters.into()), EcPoint(wrapped)]);
        self.private.extend(quirks.point_attribute.map(|kind| VendorDefined((kind, point.into()))));
        Some(())
    }
}

impl Drop for Templates {
    fn drop(&mut self) {
        use Attribute::*;
        for attribute in &mut self.private {
            if let Value(bytes)
            | Seed(bytes)
            | PrivateExponent(bytes)
            | Prime1(bytes)
            | Prime2(bytes)
            | Exponent1(bytes)
            | Exponent2(bytes)
            | Coefficient(bytes) = attribute
            {
                bytes.zeroize();
            }
        }
    }
}

fn parameter_set(bytes: &[u8]) -> Attribute {
    Attribute::VendorDefined((AttributeType::ParameterSet, bytes.into()))
}
