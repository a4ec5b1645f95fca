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
    certificate::{Certificate, refuse, x5c},
    chain::{Chain, Offered},
    leaf::Leaf,
    signature::Checker,
    trust::Trust,
};

/// A store that takes each token's key from its `x5c`, for JWTs and for JWS. Clones share it.
///
/// A chain that has passed is remembered within its dates, so its next token costs one signature.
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
    lifetime: Option<RangeInclusive<NumericDate>>,
    verifiers: Vec<Arc<dyn Verifier>>,
}

impl ChainStore {
    /// Validates the chain in `header`. It says who signed only once the token is verified.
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
    /// `certificate`, with the certificate and the check that it failed; `too_large`; or `algorithm`
    /// if the leaf's key fits none that is allowed.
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
        let text = x5c(header)?;
        let now = self.settings.clock.as_ref().map_or_else(NumericDate::now, |clock| clock());
        let is_current =
            |known: &Arc<Known>| known.lifetime.as_ref().is_some_and(|it| it.contains(&now));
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
        Ok(Known { lifetime: self.trust.lifetime(&chain), chain, verifiers })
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
    /// The text, the certificates with their fields, and the prepared keys.
    fn weight(&self, text: &Box<str>, known: &Arc<Known>) -> u64 {
        (3 * text.len() + 4096 * known.verifiers.len()) as u64
    }
}
