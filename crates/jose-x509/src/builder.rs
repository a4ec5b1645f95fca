use std::{fmt, sync::Arc};

use jose_core::{Algorithm, Error, ErrorCode, NumericDate, Quoted};
use jose_keys::{KeyOptions, backend::Backend};
use quick_cache::sync::Cache;
use rustls_pki_types::{CertificateDer, TrustAnchor};
use webpki::UnknownStatusPolicy;

use crate::{
    certificate::Certificate,
    crl::Crl,
    leaf::Leaf,
    store::{BySize, ChainStore, Settings, Shared},
    trust::Trust,
};

impl ChainStore {
    /// Accepts a chain that leads to one of `roots`, or starts with one, if its leaf is a `leaf`.
    ///
    /// ```
    /// # use jose_x509::{Certificate, ChainStore, Leaf};
    /// # fn keys(pem: &str, crl: &[u8], backend: impl jose_keys::backend::Backend + 'static) -> Result<ChainStore, jose_core::Error> {
    /// let leaf = Leaf::dns_name("signer.example");
    /// ChainStore::trusting(Certificate::parse_all(pem)?, leaf).crl(crl).build(backend)
    /// # }
    /// ```
    pub fn trusting(roots: impl IntoIterator<Item = Certificate>, leaf: Leaf) -> Builder {
        Builder {
            roots: roots.into_iter().collect(),
            may_issue: true,
            crls: Vec::new(),
            unlisted: UnknownStatusPolicy::Allow,
            cache_bytes: 4 << 20,
            settings: Settings {
                leaf,
                algorithms: Vec::new(),
                keys: KeyOptions::new(),
                clock: None,
            },
        }
    }

    /// Accepts only a chain that starts with one of exactly these, whoever issued it. Only its
    /// dates, its key usage and its key are checked.
    ///
    /// ```
    /// # use jose_x509::{Certificate, ChainStore};
    /// # fn keys(pem: &str, backend: impl jose_keys::backend::Backend + 'static) -> Result<ChainStore, jose_core::Error> {
    /// ChainStore::pinning(Certificate::parse_all(pem)?).build(backend)
    /// # }
    /// ```
    pub fn pinning(certificates: impl IntoIterator<Item = Certificate>) -> Builder {
        Builder { may_issue: false, ..Self::trusting(certificates, Leaf::any()) }
    }
}

/// Settings for a [`ChainStore`].
#[derive(Clone)]
#[must_use]
pub struct Builder {
    roots: Vec<Certificate>,
    may_issue: bool,
    crls: Vec<Vec<u8>>,
    unlisted: UnknownStatusPolicy,
    cache_bytes: usize,
    settings: Settings,
}

impl Builder {
    /// Adds revocation lists, as DER or PEM. Of each list the newest edition counts, and once that
    /// has run out its certificates are refused: build a new store before then.
    pub fn crl(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.crls.push(bytes.into());
        self
    }

    /// Refuses a certificate below the root whose issuer has no CRL here.
    pub fn require_crls(self) -> Self {
        Self { unlisted: UnknownStatusPolicy::Deny, ..self }
    }

    /// Admits only these algorithms, in place of the usual one for the leaf's key.
    pub fn algorithms(mut self, algorithms: &[Algorithm]) -> Self {
        self.settings.algorithms = algorithms.into();
        self
    }

    /// The rule on weak keys, for every certificate, and the limit on their number.
    pub fn key_options(mut self, key_options: KeyOptions) -> Self {
        self.settings.keys = key_options;
        self
    }

    /// Replaces the system's clock, for the dates of certificates and CRLs.
    pub fn clock(mut self, clock: impl Fn() -> NumericDate + Send + Sync + 'static) -> Self {
        self.settings.clock = Some(Arc::new(clock));
        self
    }

    /// About how much memory remembered chains take: 4 MiB by default, some 400 chains of three.
    pub fn cache_bytes(self, cache_bytes: usize) -> Self {
        Self { cache_bytes, ..self }
    }

    /// Finishes.
    ///
    /// # Errors
    ///
    /// `usage` for no roots, a misspelt [`Leaf`] or settings at odds; `key` for an unusable root or CRL.
    pub fn build(self, backend: impl Backend + 'static) -> Result<ChainStore, Error> {
        const USUAL_ENTRY: usize = 10 << 10;

        self.check()?;
        let mut crls = Vec::new();
        for (bytes, number) in self.crls.iter().zip(1..) {
            crls.extend(Crl::parse_all(bytes).map_err(|why| {
                Error::new(ErrorCode::Key, format_args!("CRL file {number} cannot be used: {why}"))
            })?);
        }
        let issuers = self.roots.iter().filter(|_| self.may_issue);
        let anchors = issuers.map(anchor).collect::<Result<_, _>>()?;
        Ok(ChainStore(Arc::new(Shared {
            trust: Trust {
                roots: self.roots,
                anchors,
                crls: Crl::newest(crls),
                unlisted: self.unlisted,
            },
            settings: self.settings,
            backend: Box::new(backend),
            known: Cache::with_weighter(
                (self.cache_bytes / USUAL_ENTRY).clamp(1, 1 << 16),
                self.cache_bytes as u64,
                BySize,
            ),
        })))
    }

    fn check(&self) -> Result<(), Error> {
        let problem = match (self.crls.is_empty(), self.unlisted) {
            _ if self.roots.is_empty() => "no certificate was given to trust",
            (true, UnknownStatusPolicy::Deny) => "CRLs are required, and none was given",
            (false, _) if !self.may_issue => "a pinned certificate is not checked against CRLs",
            _ => return self.settings.leaf.check_spelling(),
        };
        Err(Error::new(ErrorCode::Usage, problem))
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("roots", &self.roots).finish_non_exhaustive()
    }
}

fn anchor(root: &Certificate) -> Result<TrustAnchor<'static>, Error> {
    let der = CertificateDer::from(root.as_der());
    webpki::anchor_from_trusted_cert(&der).map(|anchor| anchor.to_owned()).map_err(|error| {
        let subject = Quoted::new(root.subject());
        Error::new(ErrorCode::Key, format_args!("the root {subject} cannot be used: {error}"))
    })
}
