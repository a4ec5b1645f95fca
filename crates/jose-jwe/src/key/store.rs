use std::{
    borrow::Borrow,
    collections::{BTreeMap, HashMap},
    hash::{BuildHasher, Hash},
};

use jose_core::{Error, ErrorCode, Header, Quoted};

use super::decrypter::Decrypter;
use crate::parameters;

/// Finds the key for a recipient of a JWE. Decrypting calls it once for each recipient.
///
/// You seldom implement it. A single key is a store, and so are a list of keys, a map from `kid` to
/// key, and a [`KeySet`](crate::KeySet).
pub trait DecrypterStore {
    /// The type of its keys.
    type Key: Decrypter + ?Sized;

    /// Picks the key for `header`. The header is not yet authenticated, so anyone could have
    /// written it. The caller checks `alg` against the key.
    ///
    /// # Errors
    ///
    /// Returns `unknown_key` if no key fits, or if several do.
    fn decrypter(&self, header: &Header) -> Result<&Self::Key, Error>;
}

impl<K: Decrypter + ?Sized> DecrypterStore for K {
    type Key = K;

    fn decrypter(&self, header: &Header) -> Result<&K, Error> {
        match self.key_id().and_then(|ours| Some((ours, header.key_id()?))) {
            Some((ours, theirs)) if ours != theirs => {
                let (ours, theirs) = (Quoted::whole(ours), Quoted::new(theirs));
                Err(unknown(format_args!("the key is named {ours}; the JWE asks for {theirs}")))
            }
            _ => Ok(self),
        }
    }
}

impl<K: Decrypter> DecrypterStore for [K] {
    type Key = K;

    fn decrypter(&self, header: &Header) -> Result<&K, Error> {
        let Some(kid) = header.key_id() else { return only_fit(self.iter(), header) };
        // A key with no name answers to any, unless another has that name.
        let name = self.iter().any(|key| key.key_id() == Some(kid)).then_some(kid);
        only_fit(self.iter().filter(|key| key.key_id() == name), header)
    }
}

impl<K: Decrypter> DecrypterStore for Vec<K> {
    type Key = K;

    fn decrypter(&self, header: &Header) -> Result<&K, Error> {
        self[..].decrypter(header)
    }
}

impl<K: Decrypter, const N: usize> DecrypterStore for [K; N] {
    type Key = K;

    fn decrypter(&self, header: &Header) -> Result<&K, Error> {
        self[..].decrypter(header)
    }
}

macro_rules! map_store {
    ($map:ty where $($bounds:tt)*) => {
        impl<K: Decrypter, $($bounds)*> DecrypterStore for $map {
            type Key = K;

            fn decrypter(&self, header: &Header) -> Result<&K, Error> {
                match header.key_id() {
                    Some(kid) => only_fit(self.get(kid).into_iter(), header),
                    None => only_fit(self.values(), header),
                }
            }
        }
    };
}

map_store!(BTreeMap<N, K> where N: Borrow<str> + Ord);
map_store!(HashMap<N, K, S> where N: Borrow<str> + Hash + Eq, S: BuildHasher);

/// With no key for the header's `alg`, any key: its refusal says what was expected.
pub(super) fn only_fit<'a, K: Decrypter>(
    mut keys: impl Iterator<Item = &'a K> + Clone,
    header: &Header,
) -> Result<&'a K, Error> {
    let mut named = keys.clone().filter(|key| Some(key.algorithm().name()) == header.algorithm());
    let has_rivals = named.clone().nth(1).is_some();
    let mut fitting = named.clone().filter(|key| !has_rivals || suits(*key, header));
    match (
        fitting.next().or_else(|| named.next()).or_else(|| keys.next()),
        fitting.next(),
        header.key_id().map(Quoted::new),
    ) {
        (Some(key), None, _) => Ok(key),
        (Some(_), Some(_), Some(kid)) => {
            Err(unknown(format_args!("several keys answer to the `kid` {kid}")))
        }
        (Some(_), Some(_), None) => Err(unknown(
            "the JWE has no `kid`, and several keys are for its `alg`",
        )
        .with_help("give each key a `kid` for its sender to write, or try the keys one at a time")),
        (None, _, Some(kid)) => Err(unknown(format_args!("no key has the `kid` {kid}"))),
        (None, _, None) => Err(unknown("there is no key to decrypt with")),
    }
}

fn suits(key: &impl Decrypter, header: &Header) -> bool {
    let encryption =
        parameters::string(header, "enc").ok().flatten().and_then(|name| name.parse().ok());
    encryption.is_some_and(|it| key.allows(it))
        && key.curve().is_none_or(|ours| {
            parameters::ephemeral_key(header).is_ok_and(|(curve, _)| curve == ours)
        })
}

fn unknown(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorCode::UnknownKey, message)
}
