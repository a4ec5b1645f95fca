use alloc::collections::BTreeMap;
use core::borrow::Borrow;
#[cfg(feature = "std")]
use std::{
    collections::HashMap,
    hash::{BuildHasher, Hash},
};

use crate::{Error, ErrorCode, Header, Quoted, Signer, Verifier};

/// Finds the key for a token. [`verify`](crate::verify) calls it once for each token.
///
/// You seldom implement it. Every [`Verifier`] is a store of one key. A `Vec` of verifiers is a
/// store, and so is a `HashMap` or a `BTreeMap` from `kid` to verifier. Hold `Box<dyn Verifier>` in
/// those to mix backends. A JWKS becomes a store as a `KeySet`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot verify tokens as it is",
    label = "expected a prepared key, or a set of them",
    note = "prepare a `PublicKey`, a `PrivateKey` or a `Secret` with `VerifyingKey::new(&key, algorithm)?`",
    note = "prepare a `JwkSet` with `KeySet::new(&jwks, &jose::Backend)`, and a `Ring` with `ring.verifier(jose::Backend)`",
    note = "`RemoteKeys` may have to wait for a fetch: use `Issuers::single(keys, policy).verify(jwt).await`",
    note = "for a store inside an `Arc` or a `Box`, pass `&*keys`; clones of a `KeySet` already share their keys"
)]
pub trait VerifierStore {
    /// Picks the key for `header`. The header is not yet verified, so anyone could have written it.
    /// The caller checks `alg` against the key.
    ///
    /// Return a reference to the key. If the keys are behind a lock, return a clone or an `Arc`.
    ///
    /// # Errors
    ///
    /// Returns `unknown_key` if the store has no key for this header.
    fn verifier<'a>(&'a self, header: &'a Header) -> Result<impl Verifier, Error>;

    /// Checks that the store has at least one usable key. [`Issuers::check`](crate::Issuers::check)
    /// calls it at start-up. The default always succeeds.
    ///
    /// # Errors
    ///
    /// Returns `key_not_found` if no key is usable. The message says why each key was skipped.
    fn check_usable(&self) -> Result<(), Error> {
        Ok(())
    }
}

/// Finds a signing key by `kid`. A `HashMap` or a `BTreeMap` from `kid` to signer is one.
pub trait SignerStore {
    /// Returns the signer whose `kid` is `key_id`.
    ///
    /// # Errors
    ///
    /// Returns `key_not_found` if there is no such key.
    fn signer(&self, key_id: &str) -> Result<impl Signer, Error>;
}

#[diagnostic::do_not_recommend]
impl<V: Verifier + ?Sized> VerifierStore for V {
    fn verifier<'a>(&'a self, header: &'a Header) -> Result<impl Verifier, Error> {
        match self.key_id().and_then(|ours| Some((ours, header.key_id()?))) {
            Some((ours, theirs)) if ours != theirs => {
                let (ours, theirs) = (Quoted::whole(ours), Quoted::new(theirs));
                let message = format_args!("the key is named {ours}; the token asks for {theirs}");
                Err(Error::new(ErrorCode::UnknownKey, message))
            }
            _ => Ok(self),
        }
    }
}

macro_rules! map_stores {
    ($map:ty where $($bounds:tt)*) => {
        impl<V: Verifier, $($bounds)*> VerifierStore for $map {
            fn verifier<'a>(&'a self, header: &'a Header) -> Result<impl Verifier, Error> {
                match header.key_id() {
                    Some(kid) => self.get(kid).ok_or_else(|| absent(ErrorCode::UnknownKey, kid)),
                    None => only_fit(self.values(), header),
                }
            }
        }

        impl<V: Signer, $($bounds)*> SignerStore for $map {
            fn signer(&self, key_id: &str) -> Result<impl Signer, Error> {
                self.get(key_id).ok_or_else(|| absent(ErrorCode::KeyNotFound, key_id))
            }
        }
    };
}

map_stores!(BTreeMap<K, V> where K: Borrow<str> + Ord);
#[cfg(feature = "std")]
map_stores!(HashMap<K, V, S> where K: Borrow<str> + Hash + Eq, S: BuildHasher);

fn only_fit<'a, V: Verifier>(
    keys: impl Iterator<Item = &'a V>,
    header: &Header,
) -> Result<&'a V, Error> {
    let name = header.algorithm().unwrap_or_default();
    let mut fitting = keys.filter(|key| key.algorithm().has_name(name));
    let problem = match (fitting.next(), fitting.next()) {
        (Some(key), None) => return Ok(key),
        (Some(_), Some(_)) => "several keys are",
        (None, _) => "no key is",
    };
    let message = format_args!("the token has no `kid`, and {problem} for {}", Quoted::new(name));
    Err(Error::new(ErrorCode::UnknownKey, message))
}

fn absent(code: ErrorCode, key_id: &str) -> Error {
    Error::new(code, format_args!("no key has the `kid` {}", Quoted::new(key_id)))
}
