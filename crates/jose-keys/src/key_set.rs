use std::{collections::HashMap, fmt, sync::Arc};

use base64ct::{Base64UrlUnpadded, Encoding};
use jose_core::{
    Algorithm, Error, ErrorCode, Header, Quoted, Verifier, VerifierStore, VerifyStream,
};
use sha2::{Digest, Sha256};

use crate::{
    backend::{Backend, BoundKey},
    error::key_error,
    format::der_write,
    jwks::{JwkSet, SkippedKey},
    key::{Key, KeyRef},
    key_index::{Group, Index},
    labels::Algorithms,
};

/// The keys of a JWKS, prepared on a backend for verifying tokens. Pass it to
/// [`jose_core::verify()`] in place of a single key.
///
/// The key for a token is found by the token's `kid` and `alg`, in a time that does not depend on
/// the size of the set. A key without a `kid` is found by its thumbprint.
///
/// If the token has no `kid`, the set uses the key that matches the token's `x5t#S256` or `x5t`.
/// Failing that, it uses the key for the token's `alg`, provided that there is exactly one.
///
/// Clones share the prepared keys.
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
    index: Index<Member>,
    /// The keys, indexed by the thumbprints of their certificates.
    certified: HashMap<String, Group>,
    /// For each `kid`, the algorithms that its key could be used with but was not prepared for.
    unprepared: HashMap<Option<String>, Vec<Algorithm>>,
}

impl KeySet {
    /// Prepares each key for its `alg`. A key without an `alg` is prepared for [the default
    /// algorithm of its type](Key::default_algorithm).
    ///
    /// A key that cannot be prepared is [skipped](Self::skipped).
    pub fn new(jwks: &JwkSet, backend: &dyn Backend) -> Self {
        Self::with_algorithms(jwks, backend, &[])
    }

    /// Prepares the keys for `algorithms` only. A key without an `alg` is prepared for each of them
    /// that it can be used with. A key that fits none of them is [skipped](Self::skipped).
    ///
    /// With an empty list, this is the same as [`new`](Self::new).
    pub fn with_algorithms(jwks: &JwkSet, backend: &dyn Backend, algorithms: &[Algorithm]) -> Self {
        let mut set = Prepared { index: Index::new(jwks.skipped()), ..Prepared::default() };
        // The key behind each verifier, to tell a repeated key from a different one.
        let mut sources: Vec<&Key> = Vec::new();
        for key in jwks.keys() {
            let key_id = KeyRef::from(key).effective_id();
            set.note_unprepared(key, key_id.as_deref(), algorithms);
            for outcome in bind(key, algorithms).into_iter().map(|bound| backend.verifier(&bound?))
            {
                match outcome {
                    Ok(verifier) => {
                        // Push it before `add` runs, because a key can have the same name or
                        // thumbprint twice and is then compared with itself.
                        sources.push(key);
                        let (is_same, labels) =
                            (|at: usize| sources[at].is_same(key), KeyRef::from(key).labels());
                        let algorithm = index_name(verifier.algorithm().name());
                        let names = key_id.iter().cloned().chain(kubernetes_id(key));
                        let member = Member { verifier, issuer: labels.issuer.clone() };
                        let place = set.index.insert(member, algorithm, names, is_same);
                        for thumbprint in &labels.thumbprints {
                            let group = set.certified.entry(canonical(thumbprint)).or_default();
                            group.insert(algorithm, place, is_same);
                        }
                    }
                    Err(reason) => set.index.skip(key_id.clone(), reason),
                }
            }
        }
        Self(Arc::new(set))
    }

    /// Returns the keys that were skipped while reading or preparing the set, each with the reason.
    /// A token that names one of them fails with `unknown_key` and that reason.
    pub fn skipped(&self) -> &[SkippedKey] {
        self.0.index.skipped()
    }
}

impl Prepared {
    fn note_unprepared(&mut self, key: &Key, key_id: Option<&str>, allowed: &[Algorithm]) {
        let default = [key.default_algorithm()];
        let prepared = if allowed.is_empty() { &default } else { allowed };
        // A key on a curve, or one with an `alg`, fits only its default algorithm. That is most
        // keys, so the other algorithms are not tried for them.
        let labels = KeyRef::from(key).labels();
        let has_choice = !matches!(labels.algorithms, Algorithms::Only(_))
            && matches!(default, [Algorithm::Rs256 | Algorithm::Ps256 | Algorithm::Hs256]);
        for &algorithm in if has_choice { Algorithm::ALL } else { &default } {
            if !prepared.iter().any(|it| it.has_name(algorithm.name()))
                && BoundKey::for_verifying(key, algorithm).is_ok()
            {
                for name in [key_id.map(String::from), None] {
                    let known = self.unprepared.entry(name).or_default();
                    known.extend((!known.contains(&algorithm)).then_some(algorithm));
                }
            }
        }
    }

    #[cold]
    fn advise(&self, error: Error, header: &Header) -> Error {
        let fitting = self.unprepared.get(&header.key_id().map(String::from)).into_iter().flatten();
        match fitting.copied().find(|it| it.has_name(header.algorithm().unwrap_or_default())) {
            Some(_) => error.with_help(
                "if that algorithm is expected, allow it with `KeySet::with_algorithms`",
            ),
            None => error,
        }
    }

    #[cold]
    fn explain(&self, key_id: &str, algorithm: &str) -> Error {
        let kid = Quoted::new(key_id);
        let first = self.index.group(Some(key_id)).and_then(Group::first);
        match (self.index.why_skipped(key_id), first.map(|at| self.index.keys()[at].algorithm())) {
            (Some(reason), _) => {
                let reason = reason.message();
                Error::new(
                    ErrorCode::UnknownKey,
                    format_args!("the key {kid} was skipped: {reason}"),
                )
            }
            (None, Some(expected)) => Error::new(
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

    /// Entra and AD FS also use the thumbprint as the `kid`.
    fn by_certificate(&self, header: &Header) -> Option<&Group> {
        let thumbprints = [header.x509_sha256_thumbprint(), header.x509_sha1_thumbprint()];
        thumbprints.into_iter().flatten().find_map(|thumbprint| {
            self.certified
                .get(&canonical(thumbprint))
                .or_else(|| self.index.group(Some(thumbprint)))
        })
    }

    fn find(&self, header: &Header) -> Result<&Member, Error> {
        let algorithm = header.algorithm().unwrap_or_default();
        let group = match header.key_id() {
            Some(key_id) => self.index.group(Some(key_id)),
            None => self.by_certificate(header).or(self.index.group(None)),
        };
        match (group.map_or(&[][..], |group| group.places(index_name(algorithm))), header.key_id())
        {
            (&[only], _) => Ok(&self.index.keys()[only]),
            ([], Some(key_id)) => Err(self.explain(key_id, algorithm)),
            (_, Some(key_id)) => Err(Error::new(
                ErrorCode::AmbiguousKey,
                format_args!("different {algorithm} keys have the `kid` {}", Quoted::new(key_id)),
            )),
            (places, None) => {
                let problem = if places.is_empty() { "no key is" } else { "several keys are" };
                let message =
                    format!("the token has no `kid`, and {problem} for {}", Quoted::new(algorithm));
                let error = Error::new(ErrorCode::UnknownKey, message);
                Err(match self.index.skipped().first().filter(|_| places.is_empty()) {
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
        self.0.find(header).map_err(|error| self.0.advise(error, header))
    }

    fn check_usable(&self) -> Result<(), Error> {
        /// The most reasons to put in the message. A broken set can have thousands.
        const SHOWN: usize = 10;

        if !self.0.index.keys().is_empty() {
            return Ok(());
        }
        let reason = |key: &SkippedKey| {
            format!(
                "; {} was skipped: {}",
                Quoted::new(key.key_id().unwrap_or_default()),
                key.reason.message()
            )
        };
        let reasons: String = self.skipped().iter().take(SHOWN).map(reason).collect();
        Err(Error::new(
            ErrorCode::KeyNotFound,
            format_args!("the key set has no usable key{reasons}"),
        ))
    }
}

struct Member {
    verifier: Box<dyn Verifier>,
    issuer: Option<String>,
}

impl Verifier for Member {
    fn algorithm(&self) -> Algorithm {
        self.verifier.algorithm()
    }

    fn key_issuer(&self) -> Option<&str> {
        self.issuer.as_deref()
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        self.verifier.verify(message, signature)
    }

    fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        self.verifier.verify_stream()
    }
}

impl fmt::Debug for KeySet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeySet")
            .field("key_ids", &self.0.index.names().collect::<Vec<_>>())
            .field("skipped", &self.skipped())
            .finish()
    }
}

/// Ed25519 has two names, and a token may use either.
fn index_name(algorithm: &str) -> &str {
    if algorithm == "Ed25519" { "EdDSA" } else { algorithm }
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

/// Kubernetes names a key by the hash of its SPKI, and publishes it as PEM, which has no `kid`.
fn kubernetes_id(key: &Key) -> Option<String> {
    let spki =
        der_write::spki(key.public_key().filter(|key| key.key_id().is_none())?.parts()).ok()?;
    Some(Base64UrlUnpadded::encode_string(&Sha256::digest(spki)))
}

/// Some issuers pad a thumbprint, or write it in the standard alphabet.
fn canonical(thumbprint: &str) -> String {
    thumbprint.trim_end_matches('=').replace('+', "-").replace('/', "_")
}
