//! A key on a device, found again in each new session.

use std::{
    sync::{Arc, OnceLock},
    time::Instant,
};

use cryptoki_sys::{CKA_ALWAYS_AUTHENTICATE, CKA_DECRYPT, CKA_DERIVE, CKA_UNWRAP, CKA_WRAP};
use jose_core::{Error, ErrorCode};
use jose_jwe::{Algorithm, Key};

use super::kind::Kind;
use crate::{
    config::{Options, Uri},
    device::{Access, Lease, Token},
    object::{self, Class, Object},
    sys::{Fault, Handle},
};

pub(super) struct TokenKey {
    pub(super) token: Arc<Token>,
    pub(super) uri: Uri,
    pub(super) kind: Kind,
    pub(super) algorithm: Algorithm,
    pub(super) public: Option<Key>,
    pub(super) always_authenticate: bool,
    pub(super) can_wrap: bool,
    pub(super) options: Options,
    /// An encrypted key that this key is known to open.
    pub(super) known_good: OnceLock<Vec<u8>>,
    /// This key's name in each session's table of handles.
    tag: Arc<()>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Encrypt,
    Decrypt,
}

impl TokenKey {
    pub(super) fn open(
        token: Arc<Token>,
        uri: &Uri,
        (algorithm, purpose): (Algorithm, Use),
        options: &Options,
    ) -> Result<Self, Error> {
        if !Class::SIGNING.iter().any(|class| uri.allows("type", class.name())) {
            return Err(Error::new(
                ErrorCode::Key,
                "the URI names a public object, which cannot decrypt",
            )
            .with_help("write type=private, or leave `type` out"));
        }
        token.run(Access::Shared, options.deadline(), |lease| {
            let object = Object::one(lease, uri, Class::SIGNING)?
                .ok_or_else(|| object::not_found(lease, uri))?;
            let kind = Kind::of(lease, &object, &options.keys)?;
            kind.check(lease, algorithm)?;
            let (flag, name) = match (kind, purpose) {
                (_, Use::Encrypt) => (CKA_WRAP, "CKA_WRAP"),
                (Kind::Aes(_), _) => (CKA_UNWRAP, "CKA_UNWRAP"),
                (Kind::Rsa, _) => (CKA_DECRYPT, "CKA_DECRYPT"),
                (Kind::Curve(_), _) => (CKA_DERIVE, "CKA_DERIVE"),
            };
            let is_unreliable = flag == CKA_DERIVE && lease.site.quirks.denies_deriving;
            if object.flag(lease, flag)? == Some(false) && !is_unreliable {
                let message =
                    format!("the key may not be used for {algorithm}: its {name} is false");
                return Err(Error::new(ErrorCode::Key, message).into());
            }
            let public = kind.public_key(lease, &object, &options.keys)?;
            let always_authenticate = kind == Kind::Rsa
                && object
                    .optional(lease, CKA_ALWAYS_AUTHENTICATE)?
                    .is_some_and(|flag| flag.iter().any(|&byte| byte != 0));
            Ok(Self {
                token: Arc::clone(&token),
                uri: object.uri(lease),
                kind,
                algorithm,
                public: public.map(|key| key.with_algorithm(algorithm)).transpose()?,
                always_authenticate,
                can_wrap: object.class == Class::Secret
                    && object.flag(lease, CKA_WRAP)? != Some(false),
                options: options.clone(),
                known_good: OnceLock::new(),
                tag: Arc::new(()),
            })
        })
    }

    pub(super) fn run<T>(
        &self,
        deadline: Instant,
        mut operation: impl FnMut(&Lease<'_>, Handle) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        let takes_turns =
            matches!(self.kind, Kind::Curve(_)) && self.token.site.quirks.has_one_derived_handle;
        let access = if self.always_authenticate || takes_turns {
            Access::Exclusive
        } else {
            Access::Shared
        };
        self.token.run(access, deadline, |lease| {
            let handle = match lease.worker.handle(&self.tag) {
                Some(handle) => handle,
                None => {
                    self.find(lease).inspect(|handle| lease.worker.remember(&self.tag, *handle))?
                }
            };
            operation(lease, handle)
        })
    }

    /// Finds the key again, and checks that it was not replaced. Another key under the same name
    /// would make every JWE look damaged.
    fn find(&self, lease: &Lease<'_>) -> Result<Handle, Fault> {
        let refuse =
            |code, problem| Error::new(code, format_args!("the key {} {problem}", self.uri));
        let object = Object::one(lease, &self.uri, Class::SIGNING)?;
        let object =
            object.ok_or_else(|| refuse(ErrorCode::KeyNotFound, "is no longer on the token"))?;
        let is_same = Kind::of(lease, &object, &self.options.keys)? == self.kind
            && match (&self.public, self.kind.public_key(lease, &object, &self.options.keys)?) {
                (Some(old), Some(new)) => old.is_same(&new),
                _ => true,
            };
        if is_same {
            Ok(object.handle)
        } else {
            Err(refuse(ErrorCode::Key, "has been replaced").into())
        }
    }
}
