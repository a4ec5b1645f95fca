//! What both directions share: temporary objects, and the two mechanisms.

use std::cell::RefCell;

use cryptoki::{
    error::{Result as Answer, RvError},
    mechanism::{
        Mechanism, MechanismType,
        rsa::{PkcsMgfType, PkcsOaepParams, PkcsOaepSource},
    },
    object::{Attribute, KeyType},
};
use cryptoki_sys::{CKM_AES_KEY_WRAP_KWP, CKM_AES_KEY_WRAP_PAD, CKM_RSA_PKCS_OAEP};
use jose_core::{Error, ErrorCode};
use jose_wrap::OaepHash;

use crate::{
    device::Lease,
    object::{Class, Recipe, Style},
    sys::{self, Fault, Handle, Wrapping},
};

/// The session objects of one operation.
pub(super) struct Scratch<'a> {
    pub(super) lease: &'a Lease<'a>,
    made: RefCell<Vec<Handle>>,
}

impl<'a> Scratch<'a> {
    /// Runs `work`, and then destroys every object that it kept here.
    pub(super) fn with<T>(
        lease: &'a Lease<'a>,
        work: impl FnOnce(&Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let scratch = Self { lease, made: RefCell::default() };
        let outcome = work(&scratch);
        let destroy = |handle| lease.api.destroy(lease.session, handle);
        let stay: Vec<_> = scratch
            .made
            .take()
            .into_iter()
            .filter(|it| destroy(*it).or_else(|_| destroy(*it)).is_err())
            .collect();
        match outcome {
            // This fault closes the session, which destroys its objects.
            Err(Fault::Refused(error)) if !stay.is_empty() => Err(Fault::Spoiled(error)),
            Ok(done) if !stay.is_empty() => {
                tracing::warn!(
                    "a temporary key could not be destroyed, and stays until its session ends"
                );
                Ok(done)
            }
            outcome => outcome,
        }
    }

    pub(super) fn keep(&self, made: Answer<Handle>) -> Answer<Handle> {
        made.inspect(|handle| self.made.borrow_mut().push(*handle))
    }

    /// Generates a key pair, and returns its private and its public object.
    pub(super) fn generate(
        &self,
        recipe: &dyn Recipe,
        exportable: bool,
    ) -> Result<[Handle; 2], Fault> {
        let make = |style| {
            let mut made = recipe.templates(self.lease, &[Attribute::Token(false)], style)?;
            made.private
                .retain(|it| !matches!(it, Attribute::Extractable(_) | Attribute::Modifiable(_)));
            made.private.push(Attribute::Extractable(exportable));
            let how = made
                .generator
                .as_ref()
                .ok_or_else(|| Fault::device("the key is not one to generate"))?;
            Ok::<_, Fault>(self.lease.api.generate_pair(
                self.lease.session,
                how,
                [&made.public, &made.private],
            ))
        };
        let mut pair = make(Style::Usual)?;
        if sys::is_template_error(&pair) {
            pair = make(Style::Second)?;
        }
        Ok(pair.inspect(|pair| self.made.borrow_mut().extend(pair))?)
    }

    /// The listed mechanisms that may be RFC 5649, the surest first.
    pub(super) fn paddings(&self) -> Result<Vec<Wrapping<'static>>, Fault> {
        let listed = self.lease.mechanisms()?;
        let known = [CKM_AES_KEY_WRAP_KWP, CKM_AES_KEY_WRAP_PAD];
        let found: Vec<_> =
            known.into_iter().filter(|it| listed.contains(it)).map(Wrapping::Plain).collect();
        if found.is_empty() || !listed.contains(&CKM_RSA_PKCS_OAEP) {
            let message =
                "the device lacks RSA-OAEP or AES key wrap with padding, so it cannot move keys";
            return Err(Error::new(ErrorCode::Unsupported, message).into());
        }
        Ok(found)
    }
}

/// An AES key that lasts for one operation, and that the host cannot read.
pub(super) fn aes_template(usage: [Attribute; 2]) -> Vec<Attribute> {
    let mut template = vec![
        Class::Secret.attribute(),
        Attribute::KeyType(KeyType::AES),
        Attribute::Token(false),
        Attribute::Private(true),
        Attribute::Sensitive(true),
        Attribute::Decrypt(false),
    ];
    template.extend(usage);
    template
}

pub(super) fn oaep(hash: OaepHash) -> Mechanism<'static> {
    let (hash, mask) = match hash {
        OaepHash::Sha1 => (MechanismType::SHA1, PkcsMgfType::MGF1_SHA1),
        _ => (MechanismType::SHA256, PkcsMgfType::MGF1_SHA256),
    };
    PkcsOaepParams::new(hash, mask, PkcsOaepSource::empty()).into()
}

/// Whether the module refused what it was given, as opposed to losing its session or its device.
/// SoftHSM and kryoptic say it with their most general codes.
pub(super) fn is_refusal<T>(answer: &Answer<T>) -> bool {
    use RvError::*;
    sys::rv(answer).is_some_and(|rv| {
        !matches!(
            rv,
            DeviceRemoved
                | DeviceMemory
                | HostMemory
                | TokenNotPresent
                | SessionClosed
                | SessionHandleInvalid
                | UserNotLoggedIn
                | CryptokiNotInitialized
                | FunctionCanceled
                | ObjectHandleInvalid
        )
    })
}

pub(super) fn no_oaep(hash: OaepHash) -> Fault {
    let error = Error::new(
        ErrorCode::Unsupported,
        format_args!("the device cannot move keys with RSA-OAEP and {hash}"),
    );
    Fault::Refused(match hash {
        OaepHash::Sha1 => error,
        _ => error.with_help("some devices have only SHA-1: use `OaepHash::Sha1` on both sides"),
    })
}
