use alloc::collections::BTreeMap;
use core::borrow::Borrow;
#[cfg(feature = "std")]
use std::{
    collections::HashMap,
    hash::{BuildHasher, Hash},
};

use crate::{Error, ErrorCode, Header, Quoted, Signer, Verifier};

/// Finds the key for a token. Every [`Verifier`] is a store of one, and a `HashMap` or a
/// `BTreeMap` from `kid` to verifier is a store of many. Hold `Box<dyn Verifier>` to mix backends.
pub trait VerifierStore {
    /// The keys in this store.
    type Verifier: Verifier + ?Sized;

    /// Picks the key for `header`, which is not yet verified. The caller checks `alg` against it.
    ///
    /// # Errors
    ///
    /// `unknown_key` if there is none.
    fn verifier(&self, header: &Header) -> Result<&Self::Verifier, Error>;
}

/// Finds a signing key by `kid`. A `HashMap` or a `BTreeMap` from `kid` to signer is one.
pub trait SignerStore {
    /// The keys in this store.
    type Signer: Signer + ?Sized;

    /// Looks up `key_id`.
    ///
    /// # Errors
    ///
    /// `key_not_found` if there is no such key.
    fn signer(&self, key_id: &str) -> Result<&Self::Signer, Error>;
}

impl<V: Verifier + ?Sized> VerifierStore for V {
    type Verifier = V;

    fn verifier(&self, header: &Header) -> Result<&V, Error> {
        match self.key_id().and_then(|ours| Some((ours, header.key_id()?))) {
            Some((ours, theirs)) if ours != theirs => {
                let (ours, theirs) = (Quoted::new(ours), Quoted::new(theirs));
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
            type Verifier = V;

            fn verifier(&self, header: &Header) -> Result<&V, Error> {
                match header.key_id() {
                    Some(kid) => self.get(kid).ok_or_else(|| absent(ErrorCode::UnknownKey, kid)),
                    None => only_fit(self.values(), header),
                }
            }
        }

        impl<V: Signer, $($bounds)*> SignerStore for $map {
            type Signer = V;

            fn signer(&self, key_id: &str) -> Result<&V, Error> {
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
