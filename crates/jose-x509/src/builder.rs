use std::{fmt, sync::Arc};

use jose_core::{Algorithm, Error, ErrorCode, NumericDate, Quoted};
use jose_keys::{Bundle, KeyOptions, backend::Backend};
use quick_cache::sync::Cache;
use rustls_pki_types::{CertificateDer, TrustAnchor};

use crate::{
    certificate::Certificate,
    crl::Crl,
    leaf::Leaf,
    revocation::{Revocations, Unlisted},
    store::{BySize, ChainStore, Settings, Shared},
    trust::Trust,
};

impl ChainStore {
    /// Starts a store that trusts `roots`. It accepts a chain that leads to one of them, or starts
    /// with one, if the chain's first certificate meets the rule `leaf`.
    ///
    /// ```
    /// # use jose_x509::{Certificate, ChainStore, Leaf};
    /// # fn keys(pem: &str, crl: &[u8], backend: impl jose_keys::backend::Backend + 'static)
    /// #     -> Result<ChainStore, jose_core::Error> {
    /// let leaf = Leaf::dns_name("signer.example");
    /// ChainStore::trusting(Certificate::parse_all(pem)?, leaf).crl(crl).build(backend)
    /// # }
    /// ```
    pub fn trusting(roots: impl IntoIterator<Item = Certificate>, leaf: Leaf) -> Builder {
        Builder {
            roots: roots.into_iter().collect(),
            may_issue: true,
            crls: Vec::new(),
            unlisted: Unlisted::Accept,
            cache_bytes: 4 << 20,
            settings: Settings {
                leaf,
                algorithms: Vec::new(),
                keys: KeyOptions::new(),
                clock: None,
            },
        }
    }

    /// Starts a store that accepts a chain only if it starts with one of these certificates,
    /// whoever issued it. The certificate's dates, key usage, key and revocation are still checked.
    ///
    /// ```
    /// # use jose_x509::{Certificate, ChainStore};
    /// # fn keys(pem: &str, backend: impl jose_keys::backend::Backend + 'static)
    /// #     -> Result<ChainStore, jose_core::Error> {
    /// ChainStore::pinning(Certificate::parse_all(pem)?).build(backend)
    /// # }
    /// ```
    pub fn pinning(certificates: impl IntoIterator<Item = Certificate>) -> Builder {
        Builder { may_issue: false, ..Self::trusting(certificates, Leaf::any()) }
    }
}

/// Settings for a [`ChainStore`]. Get one from [`ChainStore::trusting`] or [`ChainStore::pinning`].
#[derive(Clone)]
#[must_use]
pub struct Builder {
    roots: Vec<Certificate>,
    may_issue: bool,
    crls: Vec<Vec<u8>>,
    unlisted: Unlisted,
    cache_bytes: usize,
    settings: Settings,
}

impl Builder {
    /// Adds a file of certificate revocation lists (CRLs), in DER or PEM. A certificate that one of
    /// them lists is refused, unless a later edition of that CRL, correctly signed and current, no
    /// longer lists it.
    ///
    /// When a CRL expires, the certificates that it covers are refused. Build a new store with a
    /// fresh CRL before then.
    pub fn crl(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.crls.push(bytes.into());
        self
    }

    /// Refuses a certificate that no current CRL covers. By default, a certificate is accepted if
    /// no CRL was given for it.
    ///
    /// This applies to the leaf and to each certificate below the first trusted one. From there
    /// upwards, it applies only to a certificate whose issuer is trusted too.
    pub fn require_crls(self) -> Self {
        Self { unlisted: Unlisted::Refuse, ..self }
    }

    /// Accepts only tokens that are signed with one of these algorithms. The default is the usual
    /// algorithm for the leaf's key.
    pub fn algorithms(mut self, algorithms: &[Algorithm]) -> Self {
        self.settings.algorithms = algorithms.into();
        self
    }

    /// Sets whether certificates may have weak keys, and the limits on chains and CRL files.
    pub fn key_options(mut self, key_options: KeyOptions) -> Self {
        self.settings.keys = key_options;
        self
    }

    /// Reads the current time from `clock` instead of the system clock, to check the dates of
    /// certificates and CRLs.
    pub fn clock(mut self, clock: impl Fn() -> NumericDate + Send + Sync + 'static) -> Self {
        self.settings.clock = Some(Arc::new(clock));
        self
    }

    /// Sets roughly how much memory the cache of validated chains may use. The default of 4 MiB
    /// holds about 300 chains of three certificates.
    pub fn cache_bytes(self, cache_bytes: usize) -> Self {
        Self { cache_bytes, ..self }
    }

    /// Reads the CRLs and makes the store. `backend` checks the signatures.
    ///
    /// # Errors
    ///
    /// Returns `usage` if there is no root, if a [`Leaf`] rule has an invalid name or OID, or if
    /// CRLs are required and none was given. Returns `key` if a root or a CRL cannot be used, if a
    /// CRL file is larger than [`Limits::crl_bytes`](jose_core::Limits::crl_bytes), or if OpenSSL's
    /// trust settings mark every root as rejected.
    pub fn build(mut self, backend: impl Backend + 'static) -> Result<ChainStore, Error> {
        const USUAL_ENTRY: usize = 12 << 10;

        if self.roots.is_empty() {
            return Err(Error::new(ErrorCode::Usage, "no certificate was given to trust"));
        }
        self.settings.leaf.check_spelling()?;
        let revocations = self.take_revocations()?;
        let is_rejected = |root: &Certificate| revocations.rejected.contains(root);
        if self.roots.iter().all(is_rejected) {
            let message = "every certificate that was given to trust is marked as rejected, or as trusted only for other purposes";
            return Err(Error::new(ErrorCode::Key, message));
        }
        // A rejected root stays an anchor, so that the refusal of a chain can name it.
        let issuers = self.roots.iter().filter(|_| self.may_issue);
        let anchors = issuers.map(anchor).collect::<Result<_, _>>()?;
        Ok(ChainStore(Arc::new(Shared {
            trust: Trust { roots: self.roots, anchors, revocations },
            settings: self.settings,
            backend: Box::new(backend),
            known: Cache::with_weighter(
                (self.cache_bytes / USUAL_ENTRY).clamp(1, 1 << 16),
                self.cache_bytes as u64,
                BySize,
            ),
        })))
    }

    /// Gathers the CRLs and the rejected certificates, from the CRL files and the roots' own files.
    fn take_revocations(&mut self) -> Result<Revocations, Error> {
        let (mut crls, mut certificates) = (Vec::new(), self.roots.clone());
        for (bytes, number) in std::mem::take(&mut self.crls).into_iter().zip(1..) {
            let (lists, others) = read_crl_file(bytes, &self.settings.keys)
                .map_err(|error| unusable(format_args!("CRL file {number}"), &error))?;
            crls.extend(lists);
            certificates.extend(others);
        }
        let mut files: Vec<&Arc<_>> = self.roots.iter().map(|root| &root.0.file.crls).collect();
        files.dedup_by(|a, b| Arc::ptr_eq(a, b));
        for der in files.into_iter().flat_map(|file| file.iter()) {
            crls.push(Crl::new(der.clone()).map_err(|error| unusable("the CA file", &error))?);
        }
        if crls.is_empty() && self.unlisted == Unlisted::Refuse {
            return Err(Error::new(ErrorCode::Usage, "CRLs are required, and none was given"));
        }
        let purposes = self.settings.leaf.purposes();
        certificates.retain(|it| it.0.file.settings.rejects(&purposes));
        Ok(Revocations { crls, rejected: certificates, unlisted: self.unlisted })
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

/// Returns the file's CRLs, and any certificates beside them.
fn read_crl_file(
    bytes: Vec<u8>,
    options: &KeyOptions,
) -> Result<(Vec<Crl>, Vec<Certificate>), Error> {
    let limit = options.current_limits().crl_bytes;
    if bytes.len() > limit {
        let message = format!("it is too large: the limit is {limit} bytes");
        return Err(Error::new(ErrorCode::Key, message));
    }
    let Bundle { certificates, crls } = Bundle::parse(&bytes, options)?;
    drop(bytes);
    if crls.is_empty() {
        return Err(Error::new(ErrorCode::Key, "it holds no CRL as PEM or DER"));
    }
    let crls = crls.into_iter().map(Crl::new).collect::<Result<_, _>>()?;
    Ok((crls, Certificate::all_of(certificates, &Arc::default())?))
}

fn unusable(file: impl fmt::Display, cause: &Error) -> Error {
    let error =
        Error::new(ErrorCode::Key, format_args!("{file} cannot be used: {}", cause.message()));
    cause.help().into_iter().fold(error, Error::with_help)
}
