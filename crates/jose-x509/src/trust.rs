//! From the certificates that a token offers to a path that ends in a root.

use std::{cell::Cell, ops::RangeInclusive, time::Duration};

use jose_core::{Error, NumericDate};
use rustls_pki_types::{CertificateDer, SignatureVerificationAlgorithm, TrustAnchor, UnixTime};
use webpki::{
    EndEntityCert, ExpirationPolicy, ExtendedKeyUsageValidator, KeyPurposeIdIter,
    RevocationOptionsBuilder, UnknownStatusPolicy, VerifiedPath,
};

use crate::{
    certificate::{Certificate, shown},
    chain::{Chain, Offered},
    crl::Crl,
    explain::{TOO_LONG, explain, is_too_far_up},
    signature::Checker,
};

pub(crate) struct Trust {
    /// Each may sign tokens itself.
    pub(crate) roots: Vec<Certificate>,
    /// One for each root, or none if they may not issue.
    pub(crate) anchors: Vec<TrustAnchor<'static>>,
    /// The newest first, since webpki reads only the first that fits.
    pub(crate) crls: Vec<Crl>,
    pub(crate) unlisted: UnknownStatusPolicy,
}

impl Trust {
    pub(crate) fn validate(
        &self,
        offered: Offered<'_>,
        now: NumericDate,
        checker: &Checker<'_>,
    ) -> Result<Chain, Error> {
        let path = match self.roots.contains(offered.leaf) {
            true => vec![offered.leaf.clone()],
            false if self.anchors.is_empty() => {
                return Err(offered.blame(offered.leaf, "is not one of those that are pinned"));
            }
            false => self.build_path(offered, now, checker)?,
        };
        check_path(&path, offered, now).map(|()| Chain(path.into()))
    }

    /// The times at which `chain` would be validated again.
    pub(crate) fn lifetime(&self, chain: &Chain) -> Option<RangeInclusive<NumericDate>> {
        let crl_end = |it| self.crls.iter().find(|crl| crl.is_for(it))?.next_update;
        // webpki takes a CRL for expired in its last second.
        let crl_ends =
            chain.iter().filter_map(crl_end).map(|end| NumericDate::from_unix(end.as_unix() - 1));
        let end = chain.iter().map(Certificate::not_after).chain(crl_ends).min()?;
        Some(chain.iter().map(Certificate::not_before).max()?..=end)
    }

    fn build_path(
        &self,
        offered: Offered<'_>,
        now: NumericDate,
        checker: &Checker<'_>,
    ) -> Result<Vec<Certificate>, Error> {
        let refused = |refusal| explain(&refusal, offered, checker, &self.crls);
        let der = CertificateDer::from(offered.leaf.as_der());
        let leaf = EndEntityCert::try_from(&der).map_err(refused)?;
        let others: Vec<_> = offered.all.iter().skip(1).map(|it| it.as_der().into()).collect();
        let schemes = checker.schemes();
        let schemes: Vec<_> =
            schemes.iter().map(|it| it as &dyn SignatureVerificationAlgorithm).collect();
        let crls: Vec<_> = self.crls.iter().map(|crl| &crl.list).collect();
        let revocation = RevocationOptionsBuilder::new(&crls).ok().map(|options| {
            options
                .with_status_policy(self.unlisted)
                .with_expiration_policy(ExpirationPolicy::Enforce)
                .build()
        });
        let time =
            UnixTime::since_unix_epoch(Duration::from_secs(now.as_unix().max(0).unsigned_abs()));

        // Inside the search, so that a path which fails our checks does not hide one that passes.
        let own_refusal = Cell::new(None);
        let check = |path: &VerifiedPath<'_>| {
            check_path(&self.certificates(path, offered), offered, now).map_err(|error| {
                own_refusal.set(Some(error));
                webpki::Error::UnknownIssuer
            })
        };
        match leaf.verify_for_usage(
            &schemes,
            &self.anchors,
            &others,
            time,
            AnyPurpose,
            revocation,
            Some(&check),
        ) {
            Ok(path) => Ok(self.certificates(&path, offered)),
            Err(refusal) => Err(own_refusal.take().unwrap_or_else(|| refused(refusal))),
        }
    }

    fn certificates<'p>(
        &self,
        path: &'p VerifiedPath<'p>,
        offered: Offered<'_>,
    ) -> Vec<Certificate> {
        let between = (path.intermediate_certificates())
            .filter_map(|link| offered.all.iter().find(|it| *it.as_der() == *link.der()));
        // By address: a root and its renewal are equal anchors.
        let mut roots = self.anchors.iter().zip(&self.roots);
        let root =
            roots.find(|(anchor, _)| std::ptr::eq(*anchor, path.anchor())).map(|(_, root)| root);
        [offered.leaf].into_iter().chain(between).chain(root).cloned().collect()
    }
}

/// What webpki leaves out: key usage, and all that a root or a pinned certificate says of itself.
fn check_path(path: &[Certificate], offered: Offered<'_>, now: NumericDate) -> Result<(), Error> {
    for (at, certificate) in path.iter().enumerate() {
        let (usage, constraints) = (certificate.0.key_usage, certificate.0.constraints.as_ref());
        let problem = if now < certificate.not_before() {
            &format!("is not valid before {}", shown(certificate.not_before()))
        } else if now > certificate.not_after() {
            &format!("expired at {}", shown(certificate.not_after()))
        } else if at == 0 && usage.is_some_and(|usage| !usage.digital_signature()) {
            "is not for signing: its key usage lacks digitalSignature"
        } else if at > 0 && usage.is_some_and(|usage| !usage.key_cert_sign()) {
            "may not issue certificates: its key usage lacks keyCertSign"
        } else if at > 0 && constraints.is_some_and(|constraints| !constraints.ca) {
            "is not an authority's, and may not issue certificates"
        } else if is_too_far_up(at, certificate) {
            TOO_LONG
        } else {
            continue;
        };
        return Err(offered.blame(certificate, problem));
    }
    Ok(())
}

/// Tokens have no purpose of their own in X.509. A [`Leaf`](crate::Leaf) can demand one.
struct AnyPurpose;

impl ExtendedKeyUsageValidator for AnyPurpose {
    fn validate(&self, _: KeyPurposeIdIter<'_, '_>) -> Result<(), webpki::Error> {
        Ok(())
    }
}
