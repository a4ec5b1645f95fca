//! Recovering a device. One thread takes the cheapest step that works, and backs off if none does.

use std::time::{Duration, Instant};

use cryptoki_sys::CKF_RW_SESSION;
use jose_core::Error;

use super::{
    pool::{Connection, Worker},
    token::{Backoff, Incident, Link, Step, Token},
};
use crate::sys::Fault;

const FIRST_DELAY: Duration = Duration::from_millis(25);
/// Short, because signing should resume soon after the device's return.
const LONGEST_DELAY: Duration = Duration::from_millis(800);

impl Token {
    /// Returns the step that worked, or `None` if another thread has acted since the incident.
    pub(super) fn recover(
        &self,
        incident: Incident,
        deadline: Instant,
    ) -> Result<Option<Step>, Error> {
        let Incident { generation, mut cause, mut next } = incident;
        let mut link = self.link.try_write_until(deadline).ok_or_else(|| self.site.timed_out())?;
        if link.generation != generation {
            return Ok(None);
        }
        if let Some(backoff) =
            link.backoff.as_ref().filter(|backoff| Instant::now() < backoff.until)
        {
            return Err(backoff.error.clone());
        }
        link.generation += 1;
        while let Some(step) = next {
            if generation > 0 && Instant::now() >= deadline {
                let incident = Incident { generation: link.generation, cause: cause.clone(), next };
                *self.overdue.lock() = Some(incident);
                return Err(cause);
            }
            next = step.next();
            match self.take(step, &mut link, deadline) {
                // The first connection is no recovery.
                Ok(()) if generation == 0 => return Ok(None),
                Ok(()) => {
                    self.site.tally.recoveries.add();
                    tracing::info!(token = %self.site.label(), ?step, %cause, "recovered the token");
                    return Ok(Some(step));
                }
                Err(Fault::Device(error) | Fault::LoggedOut(error)) => cause = error,
                Err(fault) => (cause, next) = (fault.into_error(), None),
            }
        }
        let recent = link.backoff.take().filter(|last| last.until.elapsed() < 2 * LONGEST_DELAY);
        let delay = recent.map_or(FIRST_DELAY, |last| LONGEST_DELAY.min(2 * last.delay));
        tracing::warn!(token = %self.site.label(), %cause, ?delay, "could not recover the token");
        link.backoff = Some(Backoff { until: Instant::now() + delay, delay, error: cause.clone() });
        Err(cause)
    }

    fn take(&self, step: Step, link: &mut Link, deadline: Instant) -> Result<(), Fault> {
        if let Step::Restart = step
            && self.site.module.restart(deadline)?
        {
            self.site.tally.restarts.add();
        }
        let life = self.site.module.enter(deadline)?;
        match step {
            Step::Refresh => self.refresh(self.current(link, life.epoch)?),
            Step::Reconnect | Step::Restart => self.reconnect(link, life.epoch),
        }
    }

    fn refresh(&self, connection: Connection) -> Result<(), Fault> {
        let mut state = self.pool.state.lock();
        let anchor = connection.anchor.filter(|_| !state.needs_anchor);
        let anchor = anchor.ok_or_else(|| Fault::device("the token has no session to spare"))?;
        let idle = std::mem::take(&mut state.idle);
        state.open -= idle.len();
        drop(state);
        self.site.close_sessions(idle.iter().map(|worker| worker.session));
        self.login.restore(&self.site, connection.slot, anchor)
    }

    fn reconnect(&self, link: &mut Link, epoch: u64) -> Result<(), Fault> {
        self.disconnect(link, epoch);
        let present =
            self.site.module.scan()?.into_iter().find(|token| token.identity == self.site.identity);
        let present = present.ok_or_else(|| {
            Fault::device(format_args!("the token {} is not present", self.site.label()))
        })?;
        // Some modules refuse read-only sessions, and a write-protected device refuses the others.
        let flags = if present.info.write_protected() { 0 } else { CKF_RW_SESSION };
        let slot = present.slot;
        let session = self.site.open_session(slot, flags)?;

        let limits = [present.info.max_session_count(), present.info.max_rw_session_count()];
        let stated = limits
            .into_iter()
            .filter_map(|limit| usize::try_from(Option::<u64>::from(limit)?).ok());
        let room = stated.filter(|limit| *limit > 0).min().unwrap_or(usize::MAX);
        let mut state = self.pool.state.lock();
        let anchor = Some(session).filter(|_| !std::mem::take(&mut state.needs_anchor) && room > 1);
        state.limit = self.pool.wanted.min(room - usize::from(anchor.is_some()));
        if anchor.is_none() {
            state.idle.push(Worker::new(session));
            state.open = 1;
        }
        drop(state);

        link.connection = Some(Connection { slot, anchor, flags, epoch });
        self.login.restore(&self.site, slot, session)
    }
}
