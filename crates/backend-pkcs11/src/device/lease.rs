use cryptoki_sys::CK_MECHANISM_TYPE;

use super::{
    pool::{Connection, Worker},
    site::Site,
    token::Token,
};
use crate::sys::{Api, Fault, Session};

/// A session, lent to one operation.
pub(crate) struct Lease<'a> {
    pub(crate) api: &'a Api,
    pub(crate) site: &'a Site,
    pub(crate) session: Session,
    pub(crate) connection: Connection,
    pub(crate) worker: &'a mut Worker,
    token: &'a Token,
}

impl<'a> Lease<'a> {
    pub(super) fn new(token: &'a Token, connection: Connection, worker: &'a mut Worker) -> Self {
        let site = &token.site;
        Self { api: &site.module.api, site, session: worker.session, connection, worker, token }
    }

    /// The mechanisms that the token signs with.
    pub(crate) fn mechanisms(&self) -> Result<Vec<CK_MECHANISM_TYPE>, Fault> {
        let mut listed = self.api.mechanisms(self.connection.slot)?;
        listed.retain(|mechanism| Some(*mechanism) != self.site.quirks.false_mechanism);
        Ok(listed)
    }

    /// A lost login hides keys, which is not the same as their being gone.
    pub(crate) fn check_login(&self) -> Result<(), Fault> {
        match self.api.is_logged_in(self.session)? || !self.token.login.is_held() {
            true => Ok(()),
            false => Err(Fault::device("the login was lost")),
        }
    }

    /// The login that an always-authenticate key needs between `C_SignInit` and `C_Sign`.
    pub(crate) fn context_login(&self) -> Result<(), Fault> {
        self.token.login.for_operation(self.site, self.connection.slot, self.session)
    }
}
