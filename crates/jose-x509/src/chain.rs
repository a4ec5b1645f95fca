use std::{fmt, ops::Deref, sync::Arc};

use jose_core::{Error, Quoted};

use crate::certificate::{Certificate, refuse};

/// Certificates that a [`ChainStore`](crate::ChainStore) has validated: the leaf, then each
/// issuer up to your root. Whatever else `x5c` held is left out.
#[derive(Clone, Debug)]
pub struct Chain(pub(crate) Arc<[Certificate]>);

impl Chain {
    /// The certificate of the token's key.
    pub fn leaf(&self) -> &Certificate {
        &self.0[0]
    }
}

impl Deref for Chain {
    type Target = [Certificate];

    fn deref(&self) -> &[Certificate] {
        &self.0
    }
}

/// The certificates of one `x5c`, which messages number as they stand there.
#[derive(Clone, Copy)]
pub(crate) struct Offered<'a> {
    pub(crate) leaf: &'a Certificate,
    pub(crate) all: &'a [Certificate],
}

impl Offered<'_> {
    pub(crate) fn blame(self, culprit: &Certificate, problem: impl fmt::Display) -> Error {
        let subject = Quoted::new(culprit.subject());
        match self.all.iter().position(|it| it == culprit) {
            Some(at) => refuse(format_args!("certificate {} ({subject}) {problem}", at + 1)),
            None => refuse(format_args!("the root certificate ({subject}) {problem}")),
        }
    }
}
