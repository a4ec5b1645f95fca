//! Running one operation on a device.

use std::{sync::atomic::Ordering::Relaxed, time::Instant};

use jose_core::{Error, ErrorCode};

use super::{
    lease::{Lease, TOUCH},
    login::Offer,
    token::{Incident, Link, Step, Token},
};
use crate::{
    config::{Options, Uri},
    module::Present,
    sys::{self, Fault},
};

/// Bounds an operation that keeps failing while other threads do the recovering.
const MAX_ATTEMPTS: usize = 8;

/// Whether other operations may run on the device meanwhile.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Shared,
    Exclusive,
}

impl Token {
    /// Logs in with the caller's PIN, and returns whether there was one. With none, only a login
    /// that the host program made will do.
    pub(crate) fn authenticate(
        &self,
        present: &Present,
        uri: &Uri,
        options: &Options,
    ) -> Result<bool, Error> {
        // Outside the lock, since a person may take a while.
        let offer = Offer::new(&self.site, present, uri, options)?;
        match &offer {
            Some(offer) => self.run(Access::Exclusive, options.deadline(), |lease| {
                self.login.first(&self.site, lease.connection.slot, lease.session, offer)
            })?,
            None if !present.info.login_required() => {}
            None => self.run(Access::Shared, options.deadline(), |lease| {
                self.login.join_host(&self.site, lease.session)
            })?,
        }
        Ok(offer.is_some())
    }

    /// Runs `operation` on a session, recovering and trying again until the deadline.
    pub(crate) fn run<T>(
        &self,
        access: Access,
        deadline: Instant,
        mut operation: impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        sys::check_not_forked()?;
        self.persist(access, deadline, &mut operation).inspect_err(|error| {
            if error.code() == ErrorCode::Unavailable {
                self.site.tally.failures.add();
            }
        })
    }

    fn persist<T>(
        &self,
        access: Access,
        deadline: Instant,
        operation: &mut impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        let (mut next, logins) = (Some(Step::Refresh), self.site.tally.logins.get());
        let overdue = self.overdue.lock().take();
        if let Some(incident) = overdue {
            self.mend(incident, logins, deadline, &mut next)?;
        }
        let mut attempts = 0;
        loop {
            attempts += 1;
            match self.attempt(access, deadline, operation) {
                (
                    generation,
                    Err(fault @ (Fault::Device(_) | Fault::LoggedOut(_) | Fault::Blind)),
                ) if attempts < MAX_ATTEMPTS => {
                    let incident = Incident { generation, cause: fault.into_error(), next };
                    self.mend(incident, logins, deadline, &mut next)?;
                }
                (_, outcome) => return outcome.map_err(Fault::into_error),
            }
        }
    }

    /// Succeeds if another attempt is worth making, and sets the step to take if that fails too.
    /// `logins` is the count from before the operation.
    fn mend(
        &self,
        incident: Incident,
        logins: u64,
        deadline: Instant,
        next: &mut Option<Step>,
    ) -> Result<(), Error> {
        // Making the first connection is not a retry, so it may go on after the deadline.
        let (is_first, cause) = (incident.generation == 0, incident.cause.clone());
        let is_late = || !is_first && Instant::now() >= deadline;
        if is_late() {
            *self.overdue.lock() = Some(incident);
            let help = format!("the timeout has passed; {TOUCH}");
            return Err(if cause.help().is_some() { cause } else { cause.with_help(help) });
        }
        self.recovering.fetch_add(1, Relaxed);
        let taken = self.recover(incident, deadline);
        self.recovering.fetch_sub(1, Relaxed);
        match taken? {
            // A module that has just logged in is alive, and a restart would only hurt its other users.
            Some(Step::Reconnect) if self.site.tally.logins.get() > logins => *next = None,
            Some(step) => *next = step.next(),
            None => {}
        }
        if is_late() { Err(cause) } else { Ok(()) }
    }

    fn attempt<T>(
        &self,
        access: Access,
        deadline: Instant,
        operation: &mut impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> (u64, Result<T, Fault>) {
        let mut with = |link: &Link| (link.generation, self.lend(link, deadline, operation));
        let outcome = match access {
            Access::Shared => self.link.try_read_until(deadline).map(|link| with(&link)),
            Access::Exclusive => self.link.try_write_until(deadline).map(|link| with(&link)),
        };
        outcome.unwrap_or_else(|| (0, Err(self.site.timed_out().into())))
    }

    fn lend<T>(
        &self,
        link: &Link,
        deadline: Instant,
        operation: &mut impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let life = self.site.module.enter(deadline)?;
        let connection = self.current(link, life.epoch)?;
        let taken = self.pool.take(&self.site, connection, deadline)?;
        taken.lend(|worker| Lease::new(self, connection, worker).perform(deadline, operation))
    }
}
