//! Putting a wrapped key on a device.

use std::sync::Arc;

use cryptoki::{
    error::{Result as Answer, RvError},
    mechanism::Mechanism,
    object::{Attribute, KeyType},
};
use cryptoki_sys::{CK_ULONG, CKA_DECRYPT, CKA_UNWRAP};
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{PrivateKey, PublicKey, RsaSize, backend::BoundKey};
use jose_wrap::{OaepHash, internal::check_recipient};

use super::scratch::{Scratch, aes_template, is_refusal, no_oaep, oaep};
use crate::{
    config::{Options, Uri},
    device::{Access, Lease, Token},
    key::TokenKey,
    object::{self, Class, Object, Recipe, Style, Templates},
    scheme::{Plan, Shape},
    sys::{self, Fault, Handle, Session, Wrapping},
};

/// A wrapped key, and what the caller says of it.
#[derive(Clone, Copy)]
pub(crate) struct Wrapped<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) hash: OaepHash,
    pub(crate) public_key: &'a PublicKey,
    pub(crate) algorithm: Algorithm,
}

/// Stores `wrapped` under the name `uri`, with the help of the key that `with` names.
pub(crate) fn unwrap(
    token: &Arc<Token>,
    uri: &Uri,
    with: &Uri,
    wrapped: Wrapped<'_>,
    options: &Options,
) -> Result<Uri, Error> {
    token.run(Access::Exclusive, options.deadline(), |lease| {
        object::check_free(lease, uri)?;
        let key = Object::one(lease, with, &[Class::Private])?
            .ok_or_else(|| object::not_found(lease, with))?;
        let may = |flag| Ok::<_, Fault>(key.flag(lease, flag)? == Some(true));
        if key.shape(lease)? != Shape::Rsa || !may(CKA_UNWRAP)? || may(CKA_DECRYPT)? {
            let message = format!(
                "the key {} is not an RSA key that may unwrap and may not decrypt",
                key.name()
            );
            return Err(Error::new(ErrorCode::Key, message)
                .with_help("make one with `wrap::generate_unwrapping_key`")
                .into());
        }
        Scratch::with(lease, |scratch| {
            let receiver = Receiver::new(scratch, token, &key, wrapped.hash, options)?;
            receiver.store(uri, wrapped, options)
        })
    })
}

/// Imports a key that the device would not take in the clear.
pub(crate) fn import(
    token: &Arc<Token>,
    uri: &Uri,
    key: &BoundKey<'_>,
    options: &Options,
) -> Result<Uri, Error> {
    let private = PrivateKey::parse_with(key.to_pkcs8()?.expose(), &options.keys)?;
    token.run(Access::Exclusive, options.deadline(), |lease| {
        Scratch::with(lease, |scratch| {
            let [handle, public] = scratch.generate(&UnwrappingKey(RsaSize::Bits3072), false)?;
            let object =
                |handle, class| Object { handle, class, id: Vec::new(), label: Vec::new() };
            let public = object(public, Class::Public).own_public_key(lease, &options.keys)?;
            let with_hash =
                |hash| Receiver::with_public_key(scratch, token, handle, public.clone(), hash);
            let receiver = match with_hash(OaepHash::Sha256) {
                Err(Fault::Refused(_)) => with_hash(OaepHash::Sha1),
                outcome => outcome,
            }?;
            let bytes = &jose_wrap::wrap(&private, &receiver.public_key, receiver.hash)?;
            let (hash, public_key, algorithm) =
                (receiver.hash, private.public_key(), key.algorithm());
            receiver.store(uri, Wrapped { bytes, hash, public_key, algorithm }, options)
        })
    })
}

/// An RSA key on the device that has been seen to unwrap.
struct Receiver<'a> {
    scratch: &'a Scratch<'a>,
    token: &'a Arc<Token>,
    handle: Handle,
    public_key: PublicKey,
    hash: OaepHash,
    /// A throwaway key and its wrapped form, which tell a bad input from a failing device.
    sample: (PrivateKey, Vec<u8>),
}

impl<'a> Receiver<'a> {
    fn new(
        scratch: &'a Scratch<'a>,
        token: &'a Arc<Token>,
        key: &Object,
        hash: OaepHash,
        options: &Options,
    ) -> Result<Self, Fault> {
        Self::with_public_key(
            scratch,
            token,
            key.handle,
            key.public_key(scratch.lease, &options.keys)?,
            hash,
        )
    }

    fn with_public_key(
        scratch: &'a Scratch<'a>,
        token: &'a Arc<Token>,
        handle: Handle,
        public_key: Option<PublicKey>,
        hash: OaepHash,
    ) -> Result<Self, Fault> {
        let public_key = public_key.ok_or_else(|| {
            Error::new(
                ErrorCode::Unsupported,
                "the device does not show the unwrapping key's public half",
            )
        })?;
        let key = PrivateKey::generate(Algorithm::Es256)?;
        let bytes = jose_wrap::wrap(&key, &public_key, hash)?;
        let receiver = Self { scratch, token, handle, public_key, hash, sample: (key, bytes) };
        receiver.prove().map(|_| receiver)
    }

    /// Unwraps the sample, and returns the padding mechanism under which that works.
    fn prove(&self) -> Result<Wrapping<'static>, Fault> {
        let (key, bytes) = &self.sample;
        let (paddings, (aes, rest)) = (self.scratch.paddings()?, self.aes_key(bytes)?);
        if matches!(
            sys::rv(&aes),
            Some(
                RvError::ArgumentsBad | RvError::MechanismParamInvalid | RvError::MechanismInvalid
            )
        ) {
            return Err(no_oaep(self.hash));
        }
        let aes = aes?;
        for padding in paddings {
            let recipe = Unwrapped {
                aes,
                padding,
                bytes: rest,
                public_key: key.public_key(),
                algorithm: Algorithm::Es256,
            };
            match self.temporary(&recipe)? {
                answer if sys::rv(&answer) != Some(RvError::DeviceError) && is_refusal(&answer) => {
                }
                answer => return Ok(answer.map(|_| padding)?),
            }
        }
        let message =
            "the device cannot unwrap a private key under AES key wrap with padding (RFC 5649)";
        Err(Error::new(ErrorCode::Unsupported, message).into())
    }

    /// The key is tried as a session object first, so a wrong one is never stored at all.
    fn store(&self, uri: &Uri, wrapped: Wrapped<'_>, options: &Options) -> Result<Uri, Fault> {
        let Wrapped { bytes, public_key, algorithm, .. } = wrapped;
        let (lease, padding, shape) =
            (self.scratch.lease, self.prove()?, Shape::for_algorithm(algorithm)?);
        let (aes, rest) = self.aes_key(bytes)?;
        let aes = self.blame_input(
            aes,
            "it was made for another unwrapping key or with another OAEP hash, or it is damaged",
        )?;
        let recipe = Unwrapped { aes, padding, bytes: rest, public_key, algorithm };
        recipe.check(lease)?;
        let problem = format!(
            "it is damaged, or does not hold {shape} as its public half says, or the device cannot unwrap such keys"
        );
        let handle = self.blame_input(self.temporary(&recipe)?, &problem)?;

        let trial = Object { handle, class: Class::Private, id: Vec::new(), label: Vec::new() };
        let expected = options.clone().algorithm(algorithm).public_key(public_key.clone());
        let own = trial.own_public_key(lease, &options.keys)?;
        if trial.shape(lease)? != shape
            || own.is_some_and(|own| own.parts() != public_key.parts())
            || !TokenKey::signs_as_expected(self.token, lease, &trial, &expected)?
        {
            let message = "the wrapped key does not match the public half that was given, so it was not stored";
            return Err(Error::new(ErrorCode::Key, message).into());
        }
        object::create_in(lease, uri, &recipe, options)
    }

    /// Unwraps the first part of `bytes`, and returns the second part too.
    fn aes_key<'b>(&self, bytes: &'b [u8]) -> Result<(Answer<Handle>, &'b [u8]), Fault> {
        let (lease, [modulus, _]) = (self.scratch.lease, check_recipient(&self.public_key, None)?);
        // The shortest PKCS#8 key has 48 bytes.
        let parts = bytes
            .split_at_checked(modulus.len())
            .filter(|(_, it)| it.len() >= 56 && it.len() % 8 == 0);
        let (first, rest) = parts.ok_or_else(|| {
            let length = bytes.len();
            bad_input(&format!("its length of {length} bytes does not fit the unwrapping key, so it is cut short, is not raw bytes, or was made for another key"))
        })?;
        let template = aes_template([Attribute::Unwrap(true), Attribute::Extractable(false)]);
        let how = oaep(self.hash);
        let aes = lease.api.unwrap(
            lease.session,
            Wrapping::WithParameter(&how),
            self.handle,
            first,
            &template,
        );
        Ok((self.scratch.keep(aes), rest))
    }

    fn temporary(&self, recipe: &Unwrapped<'_>) -> Result<Answer<Handle>, Fault> {
        let lease = self.scratch.lease;
        let templates = recipe.templates(lease, &[Attribute::Token(false)], Style::Usual)?;
        Ok(self.scratch.keep(recipe.store(lease, lease.session, &templates.private)))
    }

    /// A failure is the input's fault if the sample still unwraps. It then causes no recovery.
    fn blame_input(&self, answer: Answer<Handle>, problem: &str) -> Result<Handle, Fault> {
        if is_refusal(&answer) {
            self.prove()?;
            return Err(bad_input(problem).into());
        }
        Ok(answer?)
    }
}

fn bad_input(problem: &str) -> Error {
    Error::new(ErrorCode::Key, format_args!("the wrapped key cannot be unwrapped: {problem}"))
}

/// A signing key whose private half arrives under an AES key.
struct Unwrapped<'a> {
    aes: Handle,
    padding: Wrapping<'static>,
    bytes: &'a [u8],
    public_key: &'a PublicKey,
    algorithm: Algorithm,
}

impl Recipe for Unwrapped<'_> {
    fn purpose(&self) -> &'static str {
        self.algorithm.name()
    }

    fn check(&self, lease: &Lease<'_>) -> Result<(), Fault> {
        Ok(Plan::choose(self.algorithm, &lease.mechanisms()?).map(drop)?)
    }

    fn templates(
        &self,
        lease: &Lease<'_>,
        common: &[Attribute],
        style: Style,
    ) -> Result<Templates, Fault> {
        let shape = Shape::for_algorithm(self.algorithm)?;
        let mut templates = Templates::sign_only(shape, self.algorithm, common, style);
        templates
            .add_public(&shape.parameters(), self.public_key.parts(), lease.site.quirks)
            .ok_or_else(|| {
                Error::new(ErrorCode::Unsupported, "this type of key cannot be unwrapped")
            })?;
        Ok(templates)
    }

    fn store(&self, lease: &Lease<'_>, session: Session, template: &[Attribute]) -> Answer<Handle> {
        lease.api.unwrap(session, self.padding, self.aes, self.bytes, template)
    }
}

/// An RSA key that may unwrap and do nothing else. If it could decrypt, the PIN alone would open
/// every backup.
pub(crate) struct UnwrappingKey(pub(crate) RsaSize);

impl Recipe for UnwrappingKey {
    fn purpose(&self) -> &'static str {
        "unwrapping"
    }

    fn check(&self, lease: &Lease<'_>) -> Result<(), Fault> {
        Scratch::with(lease, |scratch| scratch.paddings().map(drop))
    }

    fn templates(
        &self,
        _: &Lease<'_>,
        common: &[Attribute],
        style: Style,
    ) -> Result<Templates, Fault> {
        use Attribute::*;

        let both = [common, &[KeyType(self::KeyType::RSA), Derive(false)]].concat();
        let usage = [Unwrap(true), Decrypt(false), Sign(false), SignRecover(false)];
        let guarded =
            [self::Class::Private.attribute(), Private(true), Sensitive(true), Extractable(false)];
        let bits = ModulusBits(CK_ULONG::try_from(self.0.bits()).unwrap_or_default().into());
        let mut made = Templates {
            public: [
                &both[..],
                &[self::Class::Public.attribute(), bits, PublicExponent(vec![1, 0, 1])],
            ]
            .concat(),
            private: [&both[..], &usage, &guarded].concat(),
            generator: Some(Mechanism::RsaPkcsKeyPairGen),
        };
        if style == Style::Usual {
            // Otherwise the PIN could switch decrypting on later.
            made.private.push(Modifiable(false));
            made.public.extend([Private(false), Wrap(true), Verify(false), Encrypt(false)]);
        }
        Ok(made)
    }
}
