//! From the certificates that a token offers to a path that ends in a root.

use std::{cell::OnceCell, ops::RangeInclusive, time::Duration};

use jose_core::{Error, NumericDate};
use rustls_pki_types::{CertificateDer, SignatureVerificationAlgorithm, TrustAnchor, UnixTime};
use webpki::{EndEntityCert, ExtendedKeyUsageValidator, KeyPurposeIdIter, VerifiedPath};

use crate::{
    certificate::Certificate,
    chain::{Chain, Offered},
    explain::explain,
    revocation::{self, Revocations},
    rules,
    signature::Checker,
};

pub(crate) struct Trust {
    /// The trusted certificates. Each of them may also sign tokens itself.
    pub(crate) roots: Vec<Certificate>,
    /// One for each root. It is empty if the roots are pinned, and so may not issue certificates.
    pub(crate) anchors: Vec<TrustAnchor<'static>>,
    pub(crate) revocations: Revocations,
}

impl Trust {
    pub(crate) fn validate(
        &self,
        offered: Offered<'_>,
        now: NumericDate,
        checker: &Checker<'_>,
    ) -> Result<Chain, Error> {
        rules::check_order(offered)?;
        let Self { roots: trusted, revocations, .. } = self;
        let revocation = revocation::Check { revocations, trusted, offered, checker, now };
        // Every path goes through here, whoever built it.
        let check = |path: &[Certificate]| {
            rules::check_path(path, offered, now).and_then(|()| revocation.path(path))
        };
        let path = if self.roots.contains(offered.leaf) {
            let path = vec![offered.leaf.clone()];
            check(&path).map(|()| path)
        } else if self.anchors.is_empty() {
            Err(offered.blame(offered.leaf, "is not one of those that are pinned"))
        } else {
            self.build_path(offered, now, checker, check)
        };
        checker.check_available()?;
        path.map(|path| Chain(path.into()))
    }

    /// The Unix times at which `chain`, which passed at `now`, would pass again.
    pub(crate) fn lifetime(&self, chain: &Chain, now: NumericDate) -> RangeInclusive<i64> {
        let (start, end) = self.revocations.stable_period(now).into_inner();
        chain.iter().map(|it| it.not_before().as_unix()).fold(start, i64::max)
            ..=chain.iter().map(|it| it.not_after().as_unix()).fold(end, i64::min)
    }

    fn build_path(
        &self,
        offered: Offered<'_>,
        now: NumericDate,
        checker: &Checker<'_>,
        check: impl Fn(&[Certificate]) -> Result<(), Error>,
    ) -> Result<Vec<Certificate>, Error> {
        let refused = |refusal| explain(&refusal, offered, &self.roots, checker, now);
        let der = CertificateDer::from(offered.leaf.as_der());
        let leaf = EndEntityCert::try_from(&der).map_err(refused)?;
        let others: Vec<_> = offered.all.iter().skip(1).map(|it| it.as_der().into()).collect();
        let schemes = checker.schemes();
        let schemes: Vec<_> =
            schemes.iter().map(|it| it as &dyn SignatureVerificationAlgorithm).collect();
        let time =
            UnixTime::since_unix_epoch(Duration::from_secs(now.as_unix().max(0).unsigned_abs()));

        // Inside the search, so that a path which fails our checks does not hide one that passes.
        let own_refusal = OnceCell::new();
        let check = |path: &VerifiedPath<'_>| {
            check(&self.certificates(path, offered)).map_err(|error| {
                own_refusal.get_or_init(|| error);
                webpki::Error::UnknownIssuer
            })
        };
        let anchors = &self.anchors;
        match leaf.verify_for_usage(
            &schemes,
            anchors,
            &others,
            time,
            AnyPurpose,
            None,
            Some(&check),
        ) {
            Ok(path) => Ok(self.certificates(&path, offered)),
            Err(refusal) => Err(own_refusal.into_inner().unwrap_or_else(|| refused(refusal))),
        }
    }

    fn certificates<'p>(
        &self,
        path: &'p VerifiedPath<'p>,
        offered: Offered<'_>,
    ) -> Vec<Certificate> {
        let between = (path.intermediate_certificates())
            .filter_map(|link| offered.all.iter().find(|it| *it.as_der() == *link.der()));
        // Compare by address, because a root and its renewal are equal as anchors.
        let mut roots = self.anchors.iter().zip(&self.roots);
        let root =
            roots.find(|(anchor, _)| std::ptr::eq(*anchor, path.anchor())).map(|(_, root)| root);
        [offered.leaf].into_iter().chain(between).chain(root).cloned().collect()
    }
}

/// X.509 has no key purpose for signing tokens, so any is accepted. A [`Leaf`](crate::Leaf) can
/// require one.
struct AnyPurpose;

impl ExtendedKeyUsageValidator for AnyPurpose {
    fn validate(&self, _: KeyPurposeIdIter<'_, '_>) -> Result<(), webpki::Error> {
        Ok(())
    }
}
