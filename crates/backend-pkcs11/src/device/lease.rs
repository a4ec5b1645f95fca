use std::time::{Duration, Instant};

use cryptoki_sys::CK_MECHANISM_TYPE;
use parking_lot::MutexGuard;

use super::{
    pool::{Connection, Worker},
    site::Site,
    token::Token,
};
use crate::sys::{Api, Fault, Session};

/// A device that takes this long to refuse was waiting for a person. A YubiKey waits 15 s.
const HUMAN_WAIT: Duration = Duration::from_secs(5);

pub(crate) const TOUCH: &str = "if the key needs a touch, touch the token when it blinks";

/// A session, lent to one operation.
pub(crate) struct Lease<'a> {
    pub(crate) api: &'a Api,
    pub(crate) site: &'a Site,
    pub(crate) session: Session,
    pub(crate) connection: Connection,
    pub(crate) worker: &'a mut Worker,
    token: &'a Token,
    login_phase: u64,
}

impl<'a> Lease<'a> {
    pub(super) fn new(token: &'a Token, connection: Connection, worker: &'a mut Worker) -> Self {
        let (site, login_phase) = (&token.site, token.login.phase());
        Self {
            api: &site.module.api,
            site,
            session: worker.session,
            connection,
            worker,
            token,
            login_phase,
        }
    }

    /// Runs `operation`, and once more if a login on this session was all that it lacked. Some
    /// modules keep a login for each session.
    pub(super) fn perform<T>(
        &mut self,
        deadline: Instant,
        operation: &mut impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let start = Instant::now();
        match operation(self) {
            Err(Fault::LoggedOut(error))
                if start.elapsed() >= HUMAN_WAIT || Instant::now() >= deadline =>
            {
                return Err(Fault::Spoiled(error.with_help(TOUCH)));
            }
            Err(Fault::LoggedOut(error)) => {
                if !self.renew_login(self.session, deadline)? {
                    return Err(Fault::LoggedOut(error));
                }
            }
            Err(Fault::Blind) => {
                let _turn = self.turn_to_log_in(deadline)?;
                self.token.login.restore(self.site, self.connection.slot, self.session)?;
            }
            outcome => return outcome,
        }
        if Instant::now() >= deadline {
            return Err(self.site.timed_out().into());
        }
        self.worker.forget_handles();
        self.login_phase = self.token.login.phase();
        operation(self).map_err(|fault| match fault {
            Fault::LoggedOut(error) => {
                let help = format!("the login worked, so check what this user may do; {TOUCH}");
                Fault::Spoiled(error.with_help(help))
            }
            other => other,
        })
    }

    /// Returns whether the session was without a login.
    pub(crate) fn renew_login(&self, session: Session, deadline: Instant) -> Result<bool, Fault> {
        let _turn = self.turn_to_log_in(deadline)?;
        self.token.login.renew(self.site, self.connection.slot, session)
    }

    /// The mechanisms that the device signs with.
    pub(crate) fn mechanisms(&self) -> Result<Vec<CK_MECHANISM_TYPE>, Fault> {
        let mut listed = self.api.mechanisms(self.connection.slot)?;
        listed.retain(|mechanism| Some(*mechanism) != self.site.quirks.false_mechanism);
        Ok(listed)
    }

    /// Fails if a search may have missed keys because the login was lost. That includes a login
    /// that another thread has restored since this operation began.
    pub(crate) fn check_login(&self) -> Result<(), Fault> {
        let login = &self.token.login;
        let has_seen =
            self.api.is_logged_in(self.session)? && login.is_unchanged_since(self.login_phase);
        match has_seen || !login.is_held() {
            true => Ok(()),
            false => Err(Fault::Blind),
        }
    }

    /// The login that an always-authenticate key needs between `C_SignInit` and `C_Sign`.
    pub(crate) fn context_login(&self) -> Result<(), Fault> {
        self.token.login.for_operation(self.site, self.connection.slot, self.session)
    }

    /// Fails if the anchor is gone: the reconnection that is due would undo a login made now.
    fn turn_to_log_in(&self, deadline: Instant) -> Result<MutexGuard<'a, ()>, Fault> {
        let turn = self.token.login.take_turn(self.site, deadline)?;
        if let Some(anchor) = self.connection.anchor {
            self.api.is_logged_in(anchor)?;
        }
        Ok(turn)
    }
}
