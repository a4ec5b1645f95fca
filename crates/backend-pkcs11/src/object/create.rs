//! Generating and importing keys.

use cryptoki::{
    mechanism::Mechanism,
    object::{Attribute, AttributeType, KeyType},
};
use der::{Encode, asn1::OctetStringRef};
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{
    Sensitive,
    backend::{BoundKey, PrivateParts, PublicParts},
};
use zeroize::Zeroize;

use super::find::Class;
use crate::{
    config::{Options, Uri},
    device::{Access, Token},
    scheme::{Plan, Shape},
    sys::{Api, Fault, Session, unavailable},
};

#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    Generate(Algorithm),
    Import(BoundKey<'a>),
}

impl Origin<'_> {
    pub(crate) fn algorithm(&self) -> Algorithm {
        match self {
            Self::Generate(algorithm) => *algorithm,
            Self::Import(key) => key.algorithm(),
        }
    }
}

/// Returns the new key's URI.
pub(crate) fn create(
    token: &Token,
    uri: &Uri,
    origin: Origin<'_>,
    options: &Options,
) -> Result<Uri, Error> {
    let (label, id) = (uri.get("object").unwrap_or_default(), uri.get("id").unwrap_or_default());
    if label.is_empty() && id.is_empty() {
        return Err(Error::new(ErrorCode::Usage, "a new key needs a name")
            .with_help("add object=LABEL to the URI"));
    }
    let mut random = [0; 16];
    getrandom::fill(&mut random).map_err(unavailable)?;
    let id = if id.is_empty() { &random } else { id };
    let names = [Attribute::Label(label.into()), Attribute::Id(id.into())];
    let templates = Templates::new(Shape::for_algorithm(origin.algorithm())?, &names, options);

    token.run(Access::Exclusive, options.deadline(), |lease| {
        // First, so that no key is made that the token could not then use.
        Plan::choose(origin.algorithm(), &lease.api.mechanisms(lease.connection.slot)?)?;
        // NSS would silently replace the key, and other modules would make its name ambiguous.
        for name in names.iter().skip(usize::from(label.is_empty())) {
            if !lease.api.find(lease.session, std::slice::from_ref(name))?.is_empty() {
                let message =
                    format!("the token already has an object with the label or the id of {uri}");
                return Err(Error::new(ErrorCode::Key, message)
                    .with_help("choose another; nothing is replaced")
                    .into());
            }
        }
        // Without the login, that search could not have seen a private key.
        lease.check_login()?;
        // A session object ends with its session, and the anchor lasts longest.
        let session =
            lease.connection.anchor.filter(|_| options.temporary).unwrap_or(lease.session);
        match origin {
            Origin::Generate(algorithm) => {
                templates.clone().generate(lease.api, session, algorithm)
            }
            Origin::Import(key) => templates.clone().import(
                lease.api,
                session,
                &key,
                lease.site.quirks.point_attribute,
            ),
        }
        // No second try: the first may have made the key.
        .map_err(|fault| Fault::Spoiled(fault.into_error()))
    })?;
    Ok(token.site.uri().with("object", label).with("id", id))
}

#[derive(Clone)]
struct Templates {
    shape: Shape,
    public: Vec<Attribute>,
    private: Vec<Attribute>,
}

impl Templates {
    fn new(shape: Shape, names: &[Attribute], options: &Options) -> Self {
        use Attribute::*;
        let (class, key_type) = match shape {
            Shape::Secret(_) => (self::Class::Secret, self::KeyType::GENERIC_SECRET),
            Shape::Rsa => (self::Class::Private, self::KeyType::RSA),
            Shape::Ec(_) => (self::Class::Private, self::KeyType::EC),
            Shape::Ed25519 => (self::Class::Private, self::KeyType::EC_EDWARDS),
        };
        let both = [names, &[KeyType(key_type), Token(!options.temporary), Derive(false)]].concat();

        let sign_only = [
            Sign(true),
            Decrypt(false),
            Unwrap(false),
            Private(true),
            Sensitive(true),
            Extractable(false),
        ];

        // What the public half may do is left to the token: tpm2-pkcs11 refuses "verify only".
        let public = [&both[..], &[self::Class::Public.attribute(), Private(false)]].concat();
        let mut private = [&both[..], &sign_only, &[class.attribute()]].concat();
        match shape {
            Shape::Secret(_) => private.extend([Verify(true), Encrypt(false), Wrap(false)]),
            _ => private.push(SignRecover(false)),
        }
        Self { shape, public, private }
    }

    fn generate(mut self, api: &Api, session: Session, algorithm: Algorithm) -> Result<(), Fault> {
        let mechanism = match self.shape {
            Shape::Secret(_) => {
                self.private
                    .push(Attribute::ValueLen(algorithm.signature_len().unwrap_or(64).try_into()?));
                return Ok(api.generate(
                    session,
                    &Mechanism::GenericSecretKeyGen,
                    &self.private,
                )?);
            }
            Shape::Rsa => {
                self.public.extend([
                    Attribute::ModulusBits(2048.into()),
                    Attribute::PublicExponent(vec![1, 0, 1]),
                ]);
                Mechanism::RsaPkcsKeyPairGen
            }
            Shape::Ec(_) => Mechanism::EccKeyPairGen,
            Shape::Ed25519 => Mechanism::EccEdwardsKeyPairGen,
        };
        if self.shape != Shape::Rsa {
            self.public.push(Attribute::EcParams(self.shape.parameters()));
        }
        Ok(api.generate_pair(session, &mechanism, [&self.public, &self.private])?)
    }

    fn import(
        mut self,
        api: &Api,
        session: Session,
        key: &BoundKey<'_>,
        point_attribute: Option<AttributeType>,
    ) -> Result<(), Fault> {
        if let Shape::Secret(_) = self.shape {
            self.private.push(Attribute::Value(key.secret()?.into()));
            return Ok(api.create(session, &self.private).map(drop)?);
        }
        let secret = |number: &Sensitive| number.expose().to_vec();
        let (point, value) = match (key.public()?, key.private()?) {
            (PublicParts::Rsa { n, e }, PrivateParts::Rsa(rsa)) => {
                use Attribute::*;
                let numbers = [Modulus(n.clone()), PublicExponent(e.clone())];
                self.public.extend(numbers.clone());
                self.private.extend(numbers);
                self.private.extend([
                    PrivateExponent(secret(&rsa.d)),
                    Prime1(secret(&rsa.p)),
                    Prime2(secret(&rsa.q)),
                ]);
                self.private.extend([
                    Exponent1(secret(&rsa.dp)),
                    Exponent2(secret(&rsa.dq)),
                    Coefficient(secret(&rsa.qi)),
                ]);
                return self.create_pair(api, session);
            }
            (PublicParts::Ec { point, .. }, PrivateParts::Ec(scalar)) => (point.as_slice(), scalar),
            (PublicParts::Ed25519(point), PrivateParts::Ed25519(seed)) => (point.as_slice(), seed),
            _ => return Err(key.unsupported().into()),
        };
        let wrapped = OctetStringRef::new(point)
            .and_then(|point| point.to_der())
            .map_err(|_| key.unsupported())?;
        self.public
            .extend([Attribute::EcParams(self.shape.parameters()), Attribute::EcPoint(wrapped)]);
        self.private.extend([
            Attribute::EcParams(self.shape.parameters()),
            Attribute::Value(secret(value)),
        ]);
        self.private
            .extend(point_attribute.map(|kind| Attribute::VendorDefined((kind, point.into()))));
        self.create_pair(api, session)
    }

    /// The public half first, so that a failure leaves no private key behind.
    fn create_pair(&self, api: &Api, session: Session) -> Result<(), Fault> {
        let public = api.create(session, &self.public)?;
        Ok(api
            .create(session, &self.private)
            .map(drop)
            .inspect_err(|_| _ = api.destroy(session, public))?)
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
