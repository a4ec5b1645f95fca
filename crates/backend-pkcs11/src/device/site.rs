use cryptoki_sys::CK_FLAGS;
use jose_core::{Error, Quoted};

use super::counters::Tally;
use crate::{
    config::Uri,
    module::{Identity, Module},
    quirks::Quirks,
    sys::{Session, Slot, unavailable},
};

/// What all the parts of a device share: which one it is, where, and its counters.
pub(crate) struct Site {
    pub(super) module: &'static Module,
    pub(super) identity: Identity,
    pub(crate) quirks: Quirks,
    pub(crate) tally: Tally,
}

impl Site {
    pub(crate) fn uri(&self) -> Uri {
        self.identity.uri(self.module)
    }

    pub(super) fn label(&self) -> Quoted<'_> {
        Quoted::new(&self.identity.label)
    }

    pub(super) fn open_session(
        &self,
        slot: Slot,
        flags: CK_FLAGS,
    ) -> cryptoki::error::Result<Session> {
        self.module.api.open_session(slot, flags).inspect(|_| self.tally.sessions_opened.add())
    }

    pub(super) fn close_sessions(&self, sessions: impl IntoIterator<Item = Session>) {
        sessions.into_iter().for_each(|session| _ = self.module.api.close_session(session));
    }

    pub(super) fn timed_out(&self) -> Error {
        self.tally.timeouts.add();
        tracing::warn!(token = %self.label(), "gave up waiting for the token");
        unavailable(format_args!("the token {} stayed busy until the timeout", self.label()))
    }
}
