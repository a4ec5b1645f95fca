//! Sending a PIN, without ever spending a second try on one that may have been counted as wrong.

use std::{collections::HashMap, path::PathBuf, sync::LazyLock};

use cryptoki::error::RvError;
use cryptoki_sys::{CK_USER_TYPE, CKU_USER};
use jose_core::{Error, ErrorCode};
use jose_keys::Sensitive;
use parking_lot::Mutex;
use sha2::{Digest, Sha256};

use super::site::Site;
use crate::{
    module::Identity,
    sys::{self, Fault, Session, Slot},
};

/// Kept for the whole process, because it must outlive a failed attempt to open a device.
static VERDICTS: LazyLock<Mutex<HashMap<Case, Verdict>>> = LazyLock::new(Mutex::default);

type Case = (PathBuf, Identity, PinDigest);

#[derive(Clone)]
enum Verdict {
    Proven,
    /// The PIN is not sent again, and its caller gets this error.
    Barred(Error),
}

/// One PIN, about to be sent to one device.
pub(super) struct PinTry<'a> {
    pub(super) site: &'a Site,
    /// `None` leaves it to the PIN pad.
    pub(super) pin: Option<&'a Sensitive>,
    pub(super) allow_final_try: bool,
}

impl PinTry<'_> {
    /// Returns whether the device checked it, which it does not if it is logged in already.
    pub(super) fn send(
        &self,
        slot: Slot,
        session: Session,
        user: CK_USER_TYPE,
    ) -> Result<bool, Fault> {
        use RvError::*;

        let (site, verdict) = (self.site, VERDICTS.lock().get(&self.case()).cloned());
        if let Some(Verdict::Barred(error)) = verdict {
            return Err(error.into());
        }
        let info = site.module.api.token_info(slot)?;
        if info.user_pin_locked() {
            let help = "unlock it with the PUK or the SO PIN";
            return Err(refuse(site, "has locked its PIN").with_help(help).into());
        }
        if info.user_pin_final_try() && !self.allow_final_try {
            let help =
                "log in once with the vendor's tool, or opt in with `Options::allow_final_try`";
            let error = refuse(site, "locks after one more wrong PIN, so none was tried");
            return Err(error.with_help(help).into());
        }

        let outcome = site.module.api.login(session, user, self.pin.map(Sensitive::expose));
        match sys::rv(&outcome) {
            None => outcome?,
            Some(UserAlreadyLoggedIn) => return Ok(false),
            Some(UserPinNotInitialized | FunctionNotSupported) if !info.login_required() => {
                return Ok(false);
            }
            Some(PinIncorrect | PinInvalid | PinLenRange) => {
                return Err(self.bar(self.wrong()).into());
            }
            // The user type is always valid, so this can only be about the PIN, as on a NetHSM.
            Some(UserTypeInvalid) if user == CKU_USER => return Err(self.bar(self.wrong()).into()),
            Some(rv) if verdict.is_some() || is_before_the_check(rv) => outcome?,
            Some(rv) => return Err(self.doubt(rv, outcome)),
        }
        self.record(Verdict::Proven);
        if user == CKU_USER {
            site.tally.logins.add();
            tracing::info!(token = %site.label(), "logged in");
        }
        Ok(true)
    }

    pub(super) fn wrong(&self) -> Error {
        self.with_advice(refuse(self.site, "refused the PIN"))
    }

    /// Bars a PIN after an unclear failure. The device may have counted the try, even if the
    /// connection dropped afterwards.
    fn doubt(&self, rv: RvError, outcome: cryptoki::error::Result<()>) -> Fault {
        use RvError::*;

        let problem = format!("answered {rv:?} to the PIN, which this process will not try again");
        let barred = self.bar(self.with_advice(refuse(self.site, &problem)));
        match (rv, outcome) {
            (
                DeviceError | DeviceRemoved | DeviceMemory | HostMemory | FunctionCanceled
                | FunctionRejected,
                Err(error),
            ) => Fault::from(error).into_final(),
            _ => barred.into(),
        }
    }

    fn with_advice(&self, error: Error) -> Error {
        let pin = self.pin.map_or(&[][..], Sensitive::expose);
        error.with_help(match pin.trim_ascii().len() == pin.len() {
            true => "check it before trying again: tokens lock after a few wrong ones",
            false => "it begins or ends in a space, which was sent as part of it; tokens lock after a few wrong ones",
        })
    }

    fn bar(&self, error: Error) -> Error {
        tracing::warn!(token = %self.site.label(), "the token did not take the PIN");
        // What is typed at a pad can differ each time.
        if self.pin.is_some() {
            self.record(Verdict::Barred(error.clone()));
        }
        error
    }

    fn record(&self, verdict: Verdict) {
        VERDICTS.lock().insert(self.case(), verdict);
    }

    fn case(&self) -> Case {
        (self.site.module.path.clone(), self.site.identity.clone(), PinDigest::new(self.pin))
    }
}

/// Recognises a PIN without keeping it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum PinDigest {
    Value([u8; 32]),
    Pad,
}

impl PinDigest {
    pub(super) fn new(pin: Option<&Sensitive>) -> Self {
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

pub(super) fn refuse(site: &Site, problem: &str) -> Error {
    Error::new(ErrorCode::Pin, format_args!("the token {} {problem}", site.label()))
}

/// The answers that `C_Login` gives before it looks at a PIN (PKCS#11 §5.1 and §5.6).
fn is_before_the_check(rv: RvError) -> bool {
    use RvError::*;
    matches!(
        rv,
        CryptokiNotInitialized
            | FunctionNotSupported
            | OperationNotInitialized
            | PinLocked
            | SessionHandleInvalid
            | SessionReadOnlyExists
            | SlotIdInvalid
            | TokenNotPresent
            | UserAnotherAlreadyLoggedIn
            | UserPinNotInitialized
            | UserTooManyTypes
    )
}
