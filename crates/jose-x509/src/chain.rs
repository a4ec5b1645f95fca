use std::{fmt, ops::Deref, sync::Arc};

use jose_core::{Error, Quoted};

use crate::certificate::{Certificate, refuse};

/// A certificate chain that a [`ChainStore`](crate::ChainStore) has validated. It dereferences to a
/// slice with the leaf first, and then each issuer up to your root. Any other certificates in `x5c`
/// are left out.
#[derive(Clone, Debug)]
pub struct Chain(pub(crate) Arc<[Certificate]>);

impl Chain {
    /// Returns the leaf, which is the certificate of the key that signs the token.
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

/// The certificates of one `x5c`. Error messages number them by their position there.
#[derive(Clone, Copy)]
pub(crate) struct Offered<'a> {
    pub(crate) leaf: &'a Certificate,
    pub(crate) all: &'a [Certificate],
}

impl Offered<'_> {
    /// Refuses the chain because of `culprit`. `problem` completes a sentence about it.
    pub(crate) fn blame(self, culprit: &Certificate, problem: impl fmt::Display) -> Error {
        let subject = Quoted::new(culprit.subject());
        match self.all.iter().position(|it| it == culprit) {
            Some(at) => refuse(format_args!("certificate {} ({subject}) {problem}", at + 1)),
            None if culprit.is_self_issued() => {
                refuse(format_args!("the root certificate ({subject}) {problem}"))
            }
            None => refuse(format_args!("the trusted certificate ({subject}) {problem}")),
        }
    }

    /// Refuses a chain that may be valid, but uses something that we cannot check.
    pub(crate) fn unsupported(self, culprit: &Certificate, feature: impl fmt::Display) -> Error {
        self.blame(culprit, format_args!("{feature}, which is not supported")).with_help(
            "if you trust this signer, pin its own certificate with `ChainStore::pinning`",
        )
    }
}
