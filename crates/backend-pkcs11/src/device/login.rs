//! A device's login, and the PIN that restores it.
//!
//! Two threads never try one PIN at once: a login either has the device to itself, or takes `turn`.

use std::{
    sync::atomic::{AtomicU64, Ordering::SeqCst},
    time::Instant,
};

use cryptoki_sys::{CK_USER_TYPE, CKU_CONTEXT_SPECIFIC, CKU_USER};
use jose_core::{Error, ErrorCode};
use jose_keys::Sensitive;
use parking_lot::{Mutex, MutexGuard};

use super::{
    pin_try::{PinDigest, PinTry, refuse},
    site::Site,
};
use crate::{
    config::{Options, Pin, Source, Uri},
    module::Present,
    sys::{Fault, Session, Slot},
};

#[derive(Default)]
pub(super) struct Login {
    credentials: Mutex<Option<Credentials>>,
    turn: Mutex<()>,
    /// Grows before and after each later login, and so is odd during one.
    phase: AtomicU64,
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
    /// The PIN that the device last took, unless it has refused one since.
    accepted: Option<PinDigest>,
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
            Some(Pin(Source::Pad)) => return Err(refuse(site, "has no PIN pad")),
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

    /// Logs in, or compares the PIN with that of the existing login. The device cannot compare
    /// them: it answers "already logged in" to any PIN.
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
            Some(_) => return Err(refuse(site, "is already open with a different PIN").into()),
            None => {}
        }
        let allow_final_try = offer.credentials.allow_final_try;
        PinTry { site, pin: offer.value.as_ref(), allow_final_try }
            .send(slot, session, CKU_USER)?;
        *self.credentials.lock() =
            Some(Credentials { accepted: Some(digest), ..offer.credentials.clone() });
        Ok(())
    }

    pub(super) fn join_host(&self, site: &Site, session: Session) -> Result<(), Fault> {
        match site.module.api.is_logged_in(session)? && !self.is_held() {
            true => Ok(()),
            false => Err(refuse(site, "needs a PIN, and none was given")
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
        if !self.is_held() {
            return Err(Fault::Spoiled(refuse(site, "needs the PIN for each use of this key")));
        }
        // The operation stays active, so the session is of no more use.
        match self.again(site, slot, session, CKU_CONTEXT_SPECIFIC) {
            Err(Fault::Refused(error)) => Err(Fault::Spoiled(error)),
            Err(Fault::LoggedOut(error)) => Err(Fault::Device(error)),
            outcome => outcome.map(drop),
        }
    }

    /// Logs in if the session reports that it is not.
    pub(super) fn restore(&self, site: &Site, slot: Slot, session: Session) -> Result<(), Fault> {
        match site.module.api.is_logged_in(session)? {
            true => Ok(()),
            false => self.renew(site, slot, session).map(drop),
        }
    }

    /// Logs in whatever the session reports. Returns whether that changed anything.
    pub(super) fn renew(&self, site: &Site, slot: Slot, session: Session) -> Result<bool, Fault> {
        self.phase.fetch_add(1, SeqCst);
        let _done = Increment(&self.phase);
        self.again(site, slot, session, CKU_USER)
    }

    pub(super) fn phase(&self) -> u64 {
        self.phase.load(SeqCst)
    }

    pub(super) fn is_unchanged_since(&self, phase: u64) -> bool {
        phase.is_multiple_of(2) && phase == self.phase()
    }

    pub(super) fn take_turn(
        &self,
        site: &Site,
        deadline: Instant,
    ) -> Result<MutexGuard<'_, ()>, Error> {
        self.turn.try_lock_until(deadline).ok_or_else(|| site.timed_out())
    }

    fn again(
        &self,
        site: &Site,
        slot: Slot,
        session: Session,
        user: CK_USER_TYPE,
    ) -> Result<bool, Fault> {
        let Some(held) = self.credentials.lock().clone() else { return Ok(false) };
        let value = held.pin.get(&site.identity.label)?;
        let pin = PinTry { site, pin: value.as_ref(), allow_final_try: held.allow_final_try };
        // A wrong PIN at the pad cannot be recognised again, so nobody is asked until the next `open`.
        if value.is_none() && held.accepted.is_none() {
            return Err(pin.wrong().into());
        }
        let outcome = pin.send(slot, session, user);
        let accepted = match &outcome {
            Ok(_) => Some(PinDigest::new(value.as_ref())),
            Err(Fault::Refused(error)) if error.code() == ErrorCode::Pin => None,
            Err(_) => held.accepted,
        };
        *self.credentials.lock() = Some(Credentials { accepted, ..held });
        outcome
    }
}

/// Increments the counter when it is dropped, so that this happens even if a PIN callback panics.
struct Increment<'a>(&'a AtomicU64);

impl Drop for Increment<'_> {
    fn drop(&mut self) {
        self.0.fetch_add(1, SeqCst);
    }
}
