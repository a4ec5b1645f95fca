//! What the key sets for verifying and for decrypting share: finding keys by name and algorithm.
//!
//! It only finds the candidates. Each set chooses among them and words its own errors.

use std::collections::HashMap;

use jose_core::Error;

use crate::jwks::SkippedKey;

/// Prepared keys `K`, each for one algorithm. It is no part of the API.
#[derive(Debug)]
pub struct Index<K> {
    keys: Vec<K>,
    named: HashMap<String, Group>,
    all: Group,
    skipped: Vec<SkippedKey>,
    skipped_by_id: HashMap<String, usize>,
}

/// For each algorithm's name, the places of its keys. There are few algorithms, so searching
/// this list takes constant time.
#[derive(Debug, Default)]
pub struct Group(Vec<(&'static str, Vec<usize>)>);

impl<K> Index<K> {
    /// Starts with the keys that the JWKS itself had to leave out.
    pub fn new(skipped: &[SkippedKey]) -> Self {
        let mut index = Self::default();
        skipped.iter().for_each(|key| index.skip(key.key_id.clone(), key.reason.clone()));
        index
    }

    /// Adds a key under each of `names`, and returns its place. Where a group has only one key so far,
    /// `is_same` says whether that is this key again, which then does not become a second candidate.
    pub fn insert(
        &mut self,
        key: K,
        algorithm: &'static str,
        names: impl IntoIterator<Item = String>,
        is_same: impl Fn(usize) -> bool,
    ) -> usize {
        let place = self.keys.len();
        self.keys.push(key);
        self.all.insert(algorithm, place, &is_same);
        for name in names {
            self.named.entry(name).or_default().insert(algorithm, place, &is_same);
        }
        place
    }

    /// Records a key that could not be prepared.
    pub fn skip(&mut self, key_id: Option<String>, reason: Error) {
        self.skipped_by_id.extend(key_id.clone().map(|key_id| (key_id, self.skipped.len())));
        self.skipped.push(SkippedKey::new(key_id, reason));
    }

    /// Returns every key, by its place.
    pub fn keys(&self) -> &[K] {
        &self.keys
    }

    /// Returns the keys that have this name, or all keys if there is no name.
    pub fn group(&self, name: Option<&str>) -> Option<&Group> {
        name.map_or(Some(&self.all), |name| self.named.get(name))
    }

    /// Returns every name that a key has.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.named.keys().map(String::as_str)
    }

    /// Returns the keys that were left out.
    pub fn skipped(&self) -> &[SkippedKey] {
        &self.skipped
    }

    /// Returns why the last key with this `kid` was left out, if one was.
    pub fn why_skipped(&self, key_id: &str) -> Option<&Error> {
        self.skipped_by_id.get(key_id).map(|&at| &self.skipped[at].reason)
    }
}

impl<K> Default for Index<K> {
    fn default() -> Self {
        let (keys, named, all, skipped, skipped_by_id) = Default::default();
        Self { keys, named, all, skipped, skipped_by_id }
    }
}

impl Group {
    /// Returns the places of the keys for `algorithm`.
    pub fn places(&self, algorithm: &str) -> &[usize] {
        self.0.iter().find(|(name, _)| *name == algorithm).map_or(&[], |(_, places)| places)
    }

    /// Returns the place of the key that was added first.
    pub fn first(&self) -> Option<usize> {
        self.0.first()?.1.first().copied()
    }

    pub(crate) fn insert(
        &mut self,
        algorithm: &'static str,
        place: usize,
        is_same: impl Fn(usize) -> bool,
    ) {
        match self.0.iter_mut().find(|(name, _)| *name == algorithm) {
            None => self.0.push((algorithm, vec![place])),
            Some((_, places)) if matches!(places[..], [only] if is_same(only)) => {}
            Some((_, places)) => places.push(place),
        }
    }
}
