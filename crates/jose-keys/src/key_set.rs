use std::{collections::HashMap, fmt, sync::Arc};

use jose_core::{Algorithm, Error, ErrorCode, Header, Quoted, Verifier, VerifierStore};
use subtle::ConstantTimeEq;

use crate::{
    backend::{Backend, BoundKey},
    error::key_error,
    jwks::{JwkSet, SkippedKey},
    key::{Key, KeyRef},
};

/// A JWKS with every key prepared on a backend: a store to verify with.
///
/// A token's `kid` and `alg` find the key in constant time. A token with no `kid` gets the one key
/// that fits its `alg`. Keys with no `kid` go by their thumbprint. Clones share the keys.
///
/// ```
/// # use jose_core::{Claims, Error, Policy};
/// # use jose_keys::{JwkSet, KeySet, backend::Backend};
/// # fn check(jwt: &str, document: &str, backend: &dyn Backend) -> Result<Claims, Error> {
/// let keys = KeySet::new(&JwkSet::parse(document)?, backend);
/// jose_core::verify(jwt, &keys, &Policy::new())
/// # }
/// ```
#[derive(Clone, Default)]
pub struct KeySet(Arc<Prepared>);

#[derive(Default)]
struct Prepared {
    verifiers: Vec<Box<dyn Verifier>>,
    named: HashMap<String, Choices>,
    all: Choices,
    skipped: Vec<SkippedKey>,
    skipped_by_id: HashMap<String, usize>,
}

impl KeySet {
    /// Prepares each key for its `alg`, or else for the usual algorithm of its type.
    pub fn new(jwks: &JwkSet, backend: &dyn Backend) -> Self {
        Self::with_algorithms(jwks, backend, &[])
    }

    /// Admits only `algorithms`, unless that is empty. A key with no `alg` serves each that fits it.
    pub fn with_algorithms(jwks: &JwkSet, backend: &dyn Backend, algorithms: &[Algorithm]) -> Self {
        let mut set = Prepared { skipped: jwks.skipped().to_vec(), ..Prepared::default() };
        // The key behind each verifier, to tell a repeated key from a different one.
        let mut sources: Vec<&Key> = Vec::new();
        for key in jwks.keys() {
            let key_id = KeyRef::from(key).effective_id();
            for outcome in bind(key, algorithms).into_iter().map(|bound| backend.verifier(&bound?))
            {
                match outcome {
                    Ok(verifier) => {
                        let named =
                            key_id.clone().map(|key_id| set.named.entry(key_id).or_default());
                        for choices in named.into_iter().chain([&mut set.all]) {
                            choices.add(verifier.algorithm(), sources.len(), |at| {
                                same(sources[at], key)
                            });
                        }
                        set.verifiers.push(verifier);
                        sources.push(key);
                    }
                    Err(reason) => set.skipped.push(SkippedKey { key_id: key_id.clone(), reason }),
                }
            }
        }
        let ids =
            set.skipped.iter().enumerate().filter_map(|(at, key)| Some((key.key_id.clone()?, at)));
        set.skipped_by_id = ids.collect();
        Self(Arc::new(set))
    }

    /// The members that were left out, and why. A token that asks for one is told the same.
    pub fn skipped(&self) -> &[SkippedKey] {
        &self.0.skipped
    }
}

impl Prepared {
    #[cold]
    fn explain(&self, key_id: &str, algorithm: &str) -> Error {
        let kid = Quoted::new(key_id);
        match (
            self.skipped_by_id.get(key_id),
            self.named.get(key_id).and_then(|named| named.0.first()),
        ) {
            (Some(&at), _) => {
                let reason = self.skipped[at].reason.message();
                Error::new(
                    ErrorCode::UnknownKey,
                    format_args!("the key {kid} was skipped: {reason}"),
                )
            }
            (None, Some((expected, _))) => Error::new(
                ErrorCode::Algorithm,
                format_args!(
                    "the key {kid} is for {expected}; the token says {}",
                    Quoted::new(algorithm)
                ),
            ),
            (None, None) => {
                Error::new(ErrorCode::UnknownKey, format_args!("no key has the `kid` {kid}"))
            }
        }
    }
    fn find(&self, header: &Header) -> Result<&dyn Verifier, Error> {
        let algorithm = header.algorithm().unwrap_or_default();
        let choices = header.key_id().map_or(Some(&self.all), |key_id| self.named.get(key_id));
        match (choices.and_then(|choices| choices.find(algorithm)), header.key_id()) {
            (Some(Choice::One(at)), _) => Ok(&*self.verifiers[at]),
            (Some(Choice::Several), Some(key_id)) => Err(Error::new(
                ErrorCode::AmbiguousKey,
                format_args!("different {algorithm} keys have the `kid` {}", Quoted::new(key_id)),
            )),
            (None, Some(key_id)) => Err(self.explain(key_id, algorithm)),
            (choice, None) => {
                let problem = if choice.is_some() { "several keys are" } else { "no key is" };
                let message =
                    format!("the token has no `kid`, and {problem} for {}", Quoted::new(algorithm));
                let error = Error::new(ErrorCode::UnknownKey, message);
                Err(match self.skipped.first().filter(|_| choice.is_none()) {
                    Some(key) => {
                        error.with_help(format_args!("a key was skipped: {}", key.reason.message()))
                    }
                    None => error,
                })
            }
        }
    }
}

impl VerifierStore for KeySet {
    fn verifier<'a>(&'a self, header: &'a Header) -> Result<impl Verifier, Error> {
        self.0.find(header)
    }
}

impl fmt::Debug for KeySet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeySet")
            .field("key_ids", &self.0.named.keys())
            .field("skipped", &self.0.skipped)
            .finish()
    }
}

/// The key to use for each algorithm. There are few algorithms, so a list is constant time.
#[derive(Default)]
struct Choices(Vec<(Algorithm, Choice)>);

#[derive(Clone, Copy)]
enum Choice {
    One(usize),
    Several,
}

impl Choices {
    fn find(&self, name: &str) -> Option<Choice> {
        self.0.iter().find(|(algorithm, _)| algorithm.has_name(name)).map(|(_, choice)| *choice)
    }

    fn add(&mut self, algorithm: Algorithm, index: usize, is_same: impl Fn(usize) -> bool) {
        match self.0.iter_mut().find(|(known, _)| known.has_name(algorithm.name())) {
            None => self.0.push((algorithm, Choice::One(index))),
            Some((_, Choice::One(other))) if is_same(*other) => {}
            Some((_, choice)) => *choice = Choice::Several,
        }
    }
}

fn bind<'a>(key: &'a Key, allowed: &[Algorithm]) -> Vec<Result<BoundKey<'a>, Error>> {
    let fitting: Vec<Algorithm> =
        allowed.iter().copied().filter(|algorithm| key.fits(*algorithm)).collect();
    match (allowed, fitting.as_slice()) {
        ([], _) => vec![BoundKey::for_verifying(key, key.default_algorithm())],
        (_, []) => {
            let message = format!(
                "it is for {}, which is not among the allowed algorithms",
                key.default_algorithm()
            );
            vec![Err(key_error(message))]
        }
        _ => fitting.into_iter().map(|algorithm| BoundKey::for_verifying(key, algorithm)).collect(),
    }
}

fn same(a: &Key, b: &Key) -> bool {
    match (a, b) {
        (Key::Secret(a), Key::Secret(b)) => a.bytes.expose().ct_eq(b.bytes.expose()).into(),
        _ => a.public_key().map(|key| &key.parts) == b.public_key().map(|key| &key.parts),
    }
}
