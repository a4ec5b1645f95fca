//! Logging in, without ever spending a second try on a PIN that the token has refused.
//!
//! Every login happens with the token held exclusively, so two threads cannot both try one PIN.

use std::{collections::HashSet, path::PathBuf, sync::LazyLock};

use cryptoki::error::RvError;
use cryptoki_sys::{CK_USER_TYPE, CKU_CONTEXT_SPECIFIC, CKU_USER};
use jose_core::{Error, ErrorCode};
use jose_keys::Sensitive;
use parking_lot::Mutex;
use sha2::{Digest, Sha256};

use super::site::Site;
use crate::{
    config::{Options, Pin, Source, Uri},
    module::{Identity, Present},
    sys::{self, Fault, Session, Slot},
};

/// It must outlive the failed attempt to open a token.
static WRONG: LazyLock<Mutex<HashSet<(PathBuf, Identity, PinDigest)>>> =
    LazyLock::new(Mutex::default);

#[derive(Default)]
pub(super) struct Login {
    credentials: Mutex<Option<Credentials>>,
}

/// The caller's PIN, read and not yet tried.
pub(super) struct Offer {
    credentials: Credentials,
    value: Option<Sensitive>,
}

#[derive(Clone)]
struct Credentials {
    pin: Pin,
    allow_final_try: bool,
    /// The PIN that the token last took, unless it has refused one since.
    accepted: Option<PinDigest>,
}

/// Recognises a PIN without keeping it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum PinDigest {
    Value([u8; 32]),
    Pad,
}

impl PinDigest {
    fn new(pin: Option<&Sensitive>) -> Self {
        static SALT: LazyLock<[u8; 16]> = LazyLock::new(|| {
            let mut salt = [0; 16];
            // A fixed salt still recognises a PIN, so a failure here need not stop a login.
            _ = getrandom::fill(&mut salt);
            salt
        });
        pin.map_or(Self::Pad, |pin| {
            Self::Value(Sha256::new_with_prefix(*SALT).chain_update(pin.expose()).finalize().into())
        })
    }
}

impl Offer {
    pub(super) fn new(
        site: &Site,
        present: &Present,
        uri: &Uri,
        options: &Options,
    ) -> Result<Option<Self>, Error> {
        let (required, has_pad) =
            (present.info.login_required(), present.info.protected_authentication_path());
        let pin = match uri.pin.as_ref().or(options.pin.as_ref()) {
            None | Some(Pin(Source::Callback(_))) if !required => return Ok(None),
            None | Some(Pin(Source::Callback(_) | Source::Pad)) if has_pad => Pin::pad(),
            Some(Pin(Source::Pad)) => return Err(site.refuse("has no PIN pad")),
            Some(pin) => pin.clone(),
            None => return Ok(None),
        };
        let value = pin.get(&site.identity.label)?;
        let credentials =
            Credentials { pin, allow_final_try: options.allow_final_try, accepted: None };
        Ok(Some(Self { credentials, value }))
    }
}

impl Login {
    pub(super) fn is_held(&self) -> bool {
        self.credentials.lock().is_some()
    }

    /// Logs in, or checks the PIN against the login that is already there. The token cannot: it
    /// answers "already logged in" to any PIN.
    pub(super) fn first(
        &self,
        site: &Site,
        slot: Slot,
        session: Session,
        offer: &Offer,
    ) -> Result<(), Fault> {
        let digest = PinDigest::new(offer.value.as_ref());
        match self.credentials.lock().as_ref().and_then(|held| held.accepted) {
            Some(accepted) if accepted == digest => return Ok(()),
            Some(_) => return Err(site.refuse("is already open with a different PIN").into()),
            None => {}
        }
        site.try_pin(slot, session, CKU_USER, &offer.credentials, offer.value.as_ref())?;
        *self.credentials.lock() =
            Some(Credentials { accepted: Some(digest), ..offer.credentials.clone() });
        Ok(())
    }

    pub(super) fn join_host(&self, site: &Site, session: Session) -> Result<(), Fault> {
        match site.module.api.is_logged_in(session)? && !self.is_held() {
            true => Ok(()),
            false => Err(site
                .refuse("needs a PIN, and none was given")
                .with_help("add pin-source=file:PATH to the URI")
                .into()),
        }
    }

    pub(super) fn for_operation(
        &self,
        site: &Site,
        slot: Slot,
        session: Session,
    ) -> Result<(), Fault> {
        let held = self.credentials.lock().clone();
        let held = held
            .ok_or_else(|| Fault::Spoiled(site.refuse("needs the PIN for each use of this key")))?;
        self.log_in_again(site, slot, session, CKU_CONTEXT_SPECIFIC, &held).map_err(|fault| {
            match fault {
                Fault::Refused(error) => Fault::Spoiled(error),
                other => other,
            }
        })
    }

    pub(super) fn restore(&self, site: &Site, slot: Slot, session: Session) -> Result<(), Fault> {
        let logged_in = site.module.api.is_logged_in(session)?;
        let held = self.credentials.lock().clone().filter(|_| !logged_in);
        held.map_or(Ok(()), |held| self.log_in_again(site, slot, session, CKU_USER, &held))
    }

    fn log_in_again(
        &self,
        site: &Site,
        slot: Slot,
        session: Session,
        user: CK_USER_TYPE,
        held: &Credentials,
    ) -> Result<(), Fault> {
        // A wrong PIN at the pad cannot be recognised again, so nobody is asked until the next `open`.
        if let (Source::Pad, None) = (&held.pin.0, held.accepted) {
            return Err(site.wrong_pin().into());
        }
        let value = held.pin.get(&site.identity.label)?;
        let outcome = site.try_pin(slot, session, user, held, value.as_ref());
        let accepted = match &outcome {
            Ok(()) => Some(PinDigest::new(value.as_ref())),
            Err(Fault::Refused(error)) if error.code() == ErrorCode::Pin => None,
            Err(_) => held.accepted,
        };
        *self.credentials.lock() = Some(Credentials { accepted, ..held.clone() });
        outcome
    }
}

impl Site {
    fn try_pin(
        &self,
        slot: Slot,
        session: Session,
        user: CK_USER_TYPE,
        credentials: &Credentials,
        value: Option<&Sensitive>,
    ) -> Result<(), Fault> {
        let (api, digest) = (&self.module.api, PinDigest::new(value));
        if self.is_known_wrong(digest) {
            return Err(self.wrong_pin().into());
        }
        let info = api.token_info(slot)?;
        if info.user_pin_locked() {
            return Err(self
                .refuse("has locked its PIN")
                .with_help("unlock it with the PUK or the SO PIN")
                .into());
        }
        if info.user_pin_final_try() && !credentials.allow_final_try {
            let help =
                "log in once with the vendor's tool, or opt in with `Options::allow_final_try`";
            return Err(self
                .refuse("locks after one more wrong PIN, so none was tried")
                .with_help(help)
                .into());
        }

        let outcome = api.login(session, user, value.map(Sensitive::expose));
        let is_new = credentials.accepted != Some(digest);
        match sys::rv(&outcome) {
            Some(RvError::PinIncorrect | RvError::PinInvalid | RvError::PinLenRange) => {
                self.remember_wrong(digest);
                Err(self.wrong_pin().into())
            }
            // Some modules have no better word for a wrong PIN.
            Some(
                rv @ (RvError::GeneralError | RvError::FunctionFailed | RvError::VendorDefined(_)),
            ) if is_new => {
                self.remember_wrong(digest);
                Err(self
                    .refuse(&format!(
                        "answered {rv:?} to the PIN, which this process will not try again"
                    ))
                    .into())
            }
            // The link may have dropped after the try was counted.
            Some(
                RvError::DeviceError
                | RvError::DeviceRemoved
                | RvError::DeviceMemory
                | RvError::HostMemory,
            ) if is_new => outcome.map_err(|error| Fault::Spoiled(Fault::from(error).into_error())),
            Some(RvError::UserAlreadyLoggedIn) => Ok(()),
            Some(RvError::UserPinNotInitialized | RvError::FunctionNotSupported)
                if !info.login_required() =>
            {
                Ok(())
            }
            _ => {
                outcome?;
                if user == CKU_USER {
                    self.tally.logins.add();
                    tracing::info!(token = %self.label(), "logged in");
                }
                Ok(())
            }
        }
    }

    fn remember_wrong(&self, digest: PinDigest) {
        tracing::warn!(token = %self.label(), "the token refused the PIN");
        if digest != PinDigest::Pad {
            WRONG.lock().insert((self.module.path.clone(), self.identity.clone(), digest));
        }
    }

    fn is_known_wrong(&self, digest: PinDigest) -> bool {
        WRONG.lock().contains(&(self.module.path.clone(), self.identity.clone(), digest))
    }

    fn wrong_pin(&self) -> Error {
        self.refuse("refused the PIN")
            .with_help("check it before trying again: tokens lock after a few wrong ones")
    }

    fn refuse(&self, problem: &str) -> Error {
        Error::new(ErrorCode::Pin, format_args!("the token {} {problem}", self.label()))
    }
}
