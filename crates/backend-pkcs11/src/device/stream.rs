//! A session that is kept between the pieces of a multi-part operation.
//!
//! No lock is held while the caller reads its next piece, so a slow stream cannot hold up recovery.

use std::time::{Duration, Instant};

use jose_core::Error;

use super::{lease::Lease, pool::Taken, run::Access, token::Token};
use crate::sys::{self, Fault, unavailable};

pub(crate) struct Parked<'a> {
    token: &'a Token,
    ticket: u64,
    timeout: Duration,
}

impl Token {
    /// Streams get half the sessions, or one JWS with many signatures could wait for itself.
    pub(crate) fn has_room_to_park(&self) -> bool {
        sys::check_not_forked().is_ok() && {
            let state = self.pool.state.lock();
            state.parked.len() < state.limit / 2
        }
    }
}

impl<'a> Parked<'a> {
    /// Runs `start`, with recovery, and keeps its session.
    pub(crate) fn new(
        token: &'a Token,
        timeout: Duration,
        mut start: impl FnMut(&mut Lease<'_>) -> Result<(), Fault>,
    ) -> Result<Self, Error> {
        sys::check_not_forked()?;
        let ticket = token.pool.ticket();
        token.run(Access::Shared, Instant::now() + timeout, |lease| {
            start(lease).inspect(|()| lease.worker.park_as = Some(ticket))
        })?;
        Ok(Self { token, ticket, timeout })
    }

    /// Runs one more step, and keeps the session.
    pub(crate) fn step(
        &self,
        step: impl FnOnce(&mut Lease<'_>) -> Result<(), Fault>,
    ) -> Result<(), Error> {
        self.last(|lease| step(lease).inspect(|()| lease.worker.park_as = Some(self.ticket)))
    }

    /// Runs a step after which the session is free. There is no recovery: what the device had
    /// absorbed would be lost.
    pub(crate) fn last<T>(
        &self,
        step: impl FnOnce(&mut Lease<'_>) -> Result<T, Fault>,
    ) -> Result<T, Error> {
        sys::check_not_forked()?;
        let (token, deadline) = (self.token, Instant::now() + self.timeout);
        let link = token.link.try_read_until(deadline).ok_or_else(|| token.site.timed_out())?;
        let life = token.site.module.enter(deadline)?;
        let connection = token.current(&link, life.epoch).map_err(Fault::into_error)?;
        let worker = token.pool.state.lock().parked.remove(&self.ticket);
        let worker =
            worker.ok_or_else(|| unavailable("the token was lost in the middle of the message"))?;
        let taken = Taken::new(&token.pool, &token.site, worker);
        taken
            .lend(|worker| step(&mut Lease::new(token, connection, worker)))
            .map_err(Fault::into_error)
    }
}

impl Drop for Parked<'_> {
    fn drop(&mut self) {
        if sys::check_not_forked().is_ok() {
            self.token.pool.update(|state| {
                state
                    .abandoned
                    .extend(state.parked.remove(&self.ticket).map(|worker| worker.session));
            });
        }
    }
}
