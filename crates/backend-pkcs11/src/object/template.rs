//! The attributes of a new key.

use cryptoki::{
    mechanism::Mechanism,
    object::{Attribute, AttributeType},
};
use cryptoki_sys::{
    CKK_EC, CKK_EC_EDWARDS, CKK_GENERIC_SECRET, CKK_RSA, CKK_SHA256_HMAC, CKK_SHA384_HMAC,
    CKK_SHA512_HMAC,
};
use der::{Encode, asn1::OctetStringRef};
use jose_core::{Algorithm, Error};
use jose_keys::{
    RsaSize, Sensitive,
    backend::{BoundKey, PrivateParts, PublicParts},
};
use zeroize::Zeroize;

use super::find::Class;
use crate::{quirks::Quirks, scheme::Shape};

#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    Generate(Algorithm, RsaSize),
    Import(BoundKey<'a>),
}

impl Origin<'_> {
    pub(crate) fn algorithm(&self) -> Algorithm {
        match self {
            Self::Generate(algorithm, _) => *algorithm,
            Self::Import(key) => key.algorithm(),
        }
    }
}

/// No one template suits every token.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Usual,
    /// A public key that does not ask to be public, as CloudHSM needs, or a secret whose type names
    /// its hash, as YubiHSM does.
    Second,
}

pub(super) struct Templates {
    /// Empty for a secret.
    pub(super) public: Vec<Attribute>,
    pub(super) private: Vec<Attribute>,
    /// `None` for a key that is imported.
    pub(super) generator: Option<Mechanism<'static>>,
}

impl Templates {
    /// `common` goes on both halves.
    pub(super) fn new(
        origin: Origin<'_>,
        common: &[Attribute],
        style: Style,
        quirks: Quirks,
    ) -> Result<Self, Error> {
        let shape = Shape::for_algorithm(origin.algorithm())?;
        let mut templates = Self::sign_only(shape, origin.algorithm(), common, style);
        match origin {
            Origin::Generate(algorithm, size) => templates.add_size(shape, algorithm, size, style),
            Origin::Import(key) => templates.add_numbers(shape, &key, quirks)?,
        }
        Ok(templates)
    }

    fn sign_only(shape: Shape, algorithm: Algorithm, common: &[Attribute], style: Style) -> Self {
        use Attribute::*;

        let key_type = match (shape, algorithm) {
            (Shape::Rsa, _) => CKK_RSA,
            (Shape::Ec(_), _) => CKK_EC,
            (Shape::Ed25519, _) => CKK_EC_EDWARDS,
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
            // What the public half may do is left to the token: tpm2-pkcs11 refuses "verify only".
            public = [&both[..], &[self::Class::Public.attribute(), Derive(false)]].concat();
            public.extend((style == Style::Usual).then_some(Private(false)));
        }
        Self { public, private, generator: None }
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
        });
        if let Shape::Ec(_) | Shape::Ed25519 = shape {
            self.public.push(EcParams(shape.parameters()));
        }
    }

    fn add_numbers(
        &mut self,
        shape: Shape,
        key: &BoundKey<'_>,
        quirks: Quirks,
    ) -> Result<(), Error> {
        use Attribute::*;

        if let Shape::Secret(_) = shape {
            self.private.push(Value(key.secret()?.into()));
            return Ok(());
        }
        let secret = |number: &self::Sensitive| number.expose().to_vec();
        let (point, value) = match (key.public()?, key.private()?) {
            (PublicParts::Rsa { n, e }, PrivateParts::Rsa(rsa)) => {
                let numbers = [Modulus(n.clone()), PublicExponent(e.clone())];
                self.public.extend(numbers.clone());
                self.private.extend(numbers);
                self.private.extend([
                    PrivateExponent(secret(&rsa.d)),
                    Prime1(secret(&rsa.p)),
                    Prime2(secret(&rsa.q)),
                    Exponent1(secret(&rsa.dp)),
                    Exponent2(secret(&rsa.dq)),
                    Coefficient(secret(&rsa.qi)),
                ]);
                return Ok(());
            }
            (PublicParts::Ec { point, .. }, PrivateParts::Ec(scalar)) => (point.as_slice(), scalar),
            (PublicParts::Ed25519(point), PrivateParts::Ed25519(seed)) => (point.as_slice(), seed),
            _ => return Err(key.unsupported()),
        };
        let wrapped = OctetStringRef::new(point)
            .and_then(|point| point.to_der())
            .map_err(|_| key.unsupported())?;
        self.public.extend([EcParams(shape.parameters()), EcPoint(wrapped)]);
        self.private.extend([EcParams(shape.parameters()), Value(secret(value))]);
        self.private.extend(quirks.point_attribute.map(|kind| VendorDefined((kind, point.into()))));
        Ok(())
    }
}

impl Drop for Templates {
    fn drop(&mut self) {
        use Attribute::*;
        for attribute in &mut self.private {
            if let Value(bytes)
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
