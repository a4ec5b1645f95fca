//! Running one operation on a token.

use std::{sync::atomic::Ordering::Relaxed, time::Instant};

use jose_core::{Error, ErrorCode};

use super::{
    lease::Lease,
    login::Offer,
    recovery::Step,
    token::{Link, Token},
};
use crate::{
    config::{Options, Uri},
    module::Present,
    sys::{self, Fault},
};

/// Bounds an operation that keeps failing while other threads do the recovering.
const MAX_ATTEMPTS: usize = 8;

/// Whether other operations may run on the token meanwhile.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Shared,
    Exclusive,
}

impl Token {
    /// Logs in with the caller's PIN. With none, only a login that the host program made will do.
    pub(crate) fn authenticate(
        &self,
        present: &Present,
        uri: &Uri,
        options: &Options,
    ) -> Result<(), Error> {
        // Outside the lock, since a person may take a while.
        match Offer::new(&self.site, present, uri, options)? {
            Some(offer) => self.run(Access::Exclusive, options.deadline(), |lease| {
                self.login.first(&self.site, lease.connection.slot, lease.session, &offer)
            }),
            None if !present.info.login_required() => Ok(()),
            None => self.run(Access::Shared, options.deadline(), |lease| {
                self.login.join_host(&self.site, lease.session)
            }),
        }
    }

    /// Runs `operation` on a session, recovering and trying again as often as makes sense.
    pub(crate) fn run<T>(
        &self,
        access: Access,
        deadline: Instant,
        mut operation: impl FnMut(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        sys::check_not_forked()?;
        let (mut next, mut attempts) = (Some(Step::Refresh), 0);
        let error = loop {
            let (generation, outcome) = self.attempt(access, deadline, &mut operation);
            attempts += 1;
            match outcome {
                Ok(value) => return Ok(value),
                Err(Fault::Device(cause)) if attempts < MAX_ATTEMPTS => {
                    self.recovering.fetch_add(1, Relaxed);
                    let outcome = self.recover(generation, next, cause, deadline);
                    self.recovering.fetch_sub(1, Relaxed);
                    match outcome {
                        Ok(Some(taken)) => next = taken.next(),
                        Ok(None) => {}
                        Err(error) => break error,
                    }
                }
                Err(fault) => break fault.into_error(),
            }
        };
        if error.code() == ErrorCode::Unavailable {
            self.site.tally.failures.add();
        }
        Err(error)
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
        taken.lend(|worker| operation(&mut Lease::new(self, connection, worker)))
    }
}
