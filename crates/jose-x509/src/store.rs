use std::{fmt, ops::RangeInclusive, sync::Arc};

use jose_core::{
    Algorithm, Error, ErrorClass, ErrorCode, Header, NumericDate, Quoted, Verifier, VerifierStore,
};
use jose_keys::{
    KeyOptions,
    backend::{Backend, BoundKey},
};
use quick_cache::{Weighter, sync::Cache};

use crate::{
    certificate::{Certificate, refuse},
    chain::{Chain, Offered},
    leaf::Leaf,
    signature::Checker,
    trust::Trust,
    x5c,
};

/// Verifies JWTs and JWS with the key in their own `x5c` chain, after validating that chain.
///
/// Start with [`trusting`](Self::trusting) or [`pinning`](Self::pinning), which have examples. Pass
/// the store wherever a verifying key is expected. Clones share one store.
///
/// A chain that has passed is cached, so the next token with that chain costs one signature check.
/// The chain is validated again once one of its certificates expires, or any CRL expires or takes
/// effect.
#[derive(Clone)]
pub struct ChainStore(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub(crate) trust: Trust,
    pub(crate) settings: Settings,
    pub(crate) backend: Box<dyn Backend>,
    /// By the text of `x5c`.
    pub(crate) known: Cache<Box<str>, Arc<Known>, BySize>,
}

#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) leaf: Leaf,
    pub(crate) algorithms: Vec<Algorithm>,
    pub(crate) keys: KeyOptions,
    pub(crate) clock: Option<Arc<dyn Fn() -> NumericDate + Send + Sync>>,
}

pub(crate) struct Known {
    chain: Chain,
    lifetime: RangeInclusive<i64>,
    verifiers: Vec<Arc<dyn Verifier>>,
}

impl ChainStore {
    /// Validates the chain in `header` and returns it. Verify the token first: anyone can copy a
    /// valid chain into a header.
    ///
    /// ```
    /// # use jose_core::{Error, Token};
    /// # fn signer(jwt: &str, keys: &jose_x509::ChainStore) -> Result<String, Error> {
    /// let token = Token::parse(jwt)?.verify(keys)?;
    /// Ok(keys.chain(token.header())?.leaf().subject().into())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// Returns `certificate` if `x5c` is absent or damaged, or if the chain fails a check. The
    /// message names the certificate and the check. Returns `too_large` if the chain is too long,
    /// `algorithm` if the leaf's key fits no allowed algorithm, and `unavailable` if the backend is
    /// unavailable.
    pub fn chain(&self, header: &Header) -> Result<Chain, Error> {
        Ok(self.0.look_up(header)?.chain.clone())
    }
}

impl VerifierStore for ChainStore {
    fn verifier<'a>(&'a self, header: &'a Header) -> Result<impl Verifier, Error> {
        let (known, name) = (self.0.look_up(header)?, header.algorithm().unwrap_or_default());
        known.verifiers.iter().find(|key| key.algorithm().has_name(name)).cloned().ok_or_else(
            || {
                let names: Vec<&str> =
                    known.verifiers.iter().map(|key| key.algorithm().name()).collect();
                let (names, found) = (names.join(" or "), Quoted::new(name));
                let message =
                    format!("the certificate's key is for {names}; the token says {found}");
                Error::new(ErrorCode::Algorithm, message).with_help(ALLOW)
            },
        )
    }
}

const ALLOW: &str = "if that algorithm is expected, allow it with `Builder::algorithms`";

impl Shared {
    fn look_up(&self, header: &Header) -> Result<Arc<Known>, Error> {
        let text = x5c::json(header)?;
        let now = self.settings.clock.as_ref().map_or_else(NumericDate::now, |clock| clock());
        let is_current = |known: &Arc<Known>| known.lifetime.contains(&now.as_unix());
        let known = match self.known.get(text).filter(is_current) {
            Some(known) => known,
            None => {
                let known = Arc::new(self.validate(header, now)?);
                self.known.insert(text.into(), Arc::clone(&known));
                known
            }
        };
        self.settings.leaf.check_predicates(&known.chain).map(|()| known)
    }

    fn validate(&self, header: &Header, now: NumericDate) -> Result<Known, Error> {
        let Settings { leaf: rules, keys, .. } = &self.settings;
        let all = &Certificate::untrusted_from(header, keys.current_limits())?;
        let offered = Offered { leaf: all.first().ok_or_else(|| refuse("`x5c` is empty"))?, all };
        let chain = self.trust.validate(offered, now, &Checker::new(&*self.backend, keys))?;
        rules.check_fixed(&chain, offered)?;
        // The key came with the token, so what is wrong with it is no fault of the set-up.
        let verifiers = self.prepare(offered.leaf).map_err(|error| match error.class() {
            ErrorClass::Setup => offered.blame(
                offered.leaf,
                format_args!("has a key that cannot be used: {}", error.message()),
            ),
            _ => error,
        })?;
        Ok(Known { lifetime: self.trust.lifetime(&chain, now), chain, verifiers })
    }

    fn prepare(&self, leaf: &Certificate) -> Result<Vec<Arc<dyn Verifier>>, Error> {
        let key = leaf.public_key(&self.settings.keys)?;
        let usual = [key.default_algorithm()];
        let allowed = if self.settings.algorithms.is_empty() {
            &usual
        } else {
            &self.settings.algorithms[..]
        };
        let fitting: Vec<_> =
            allowed.iter().filter_map(|it| BoundKey::for_verifying(&key, *it).ok()).collect();
        if fitting.is_empty() {
            let message =
                format!("the certificate's key is for {}, which is not allowed", usual[0]);
            return Err(Error::new(ErrorCode::Algorithm, message).with_help(ALLOW));
        }
        fitting.iter().map(|key| self.backend.verifier(key).map(Arc::from)).collect()
    }
}

impl fmt::Debug for ChainStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ChainStore").field("roots", &self.0.trust.roots).finish_non_exhaustive()
    }
}

#[derive(Clone)]
pub(crate) struct BySize;

impl Weighter<Box<str>, Arc<Known>> for BySize {
    /// Estimates the memory for the text, the parsed certificates and the prepared keys.
    fn weight(&self, text: &Box<str>, known: &Arc<Known>) -> u64 {
        (5 * text.len() + 4096 * known.verifiers.len()) as u64
    }
}
