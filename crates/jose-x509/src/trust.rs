//! From the certificates that a token offers to a path that ends in a root.

use std::{cell::Cell, ops::RangeInclusive, time::Duration};

use jose_core::{Error, NumericDate};
use rustls_pki_types::{CertificateDer, SignatureVerificationAlgorithm, TrustAnchor, UnixTime};
use webpki::{
    CertRevocationList, EndEntityCert, ExpirationPolicy, ExtendedKeyUsageValidator,
    KeyPurposeIdIter, RevocationOptionsBuilder, UnknownStatusPolicy, VerifiedPath,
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
        self.check_path(&path, offered, now).map(|()| Chain(path.into()))
    }

    /// The times at which `chain` would be validated again.
    pub(crate) fn lifetime(&self, chain: &Chain) -> Option<RangeInclusive<NumericDate>> {
        let crls = self.crls.iter().filter(|crl| chain.iter().any(|it| crl.is_for(it)));
        // webpki takes a CRL for expired in its last second.
        let crl_ends =
            crls.filter_map(|crl| Some(NumericDate::from_unix(crl.next_update?.as_unix() - 1)));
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
        let crls = self.crls.iter().filter(|crl| offered.all.iter().any(|it| crl.is_for(it)));
        let crls: Vec<_> = crls.map(|crl| &crl.list).collect();
        let time =
            UnixTime::since_unix_epoch(Duration::from_secs(now.as_unix().max(0).unsigned_abs()));

        // Inside the search, so that a path which fails our checks does not hide one that passes.
        let own_refusal = Cell::new(None);
        let check = |path: &VerifiedPath<'_>| {
            self.check_path(&self.certificates(path, offered), offered, now).map_err(|error| {
                own_refusal.set(Some(error));
                webpki::Error::UnknownIssuer
            })
        };
        let search = |crls: &[&CertRevocationList<'_>], unlisted| {
            let revocation = RevocationOptionsBuilder::new(crls).ok().map(|options| {
                options
                    .with_status_policy(unlisted)
                    .with_expiration_policy(ExpirationPolicy::Enforce)
                    .build()
            });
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
        };
        if crls.is_empty() && self.unlisted == UnknownStatusPolicy::Deny {
            return Err(refused(webpki::Error::UnknownRevocationStatus));
        }
        let path = search(&crls, self.unlisted)?;
        // webpki checks only an issuer's first list, and an issuer may split its list in several.
        for (at, crl) in crls.iter().enumerate() {
            if crls[..at].iter().any(|earlier| earlier.issuer() == crl.issuer()) {
                search(&[crl], UnknownStatusPolicy::Allow)?;
            }
        }
        Ok(path)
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

    /// What webpki leaves out: key usage, and every check on a root or a pinned certificate.
    fn check_path(
        &self,
        path: &[Certificate],
        offered: Offered<'_>,
        now: NumericDate,
    ) -> Result<(), Error> {
        for (at, certificate) in path.iter().enumerate() {
            let (usage, constraints) =
                (certificate.0.key_usage, certificate.0.constraints.as_ref());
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
            } else if self.crls.iter().any(|crl| crl.revokes(certificate)) {
                "has been revoked"
            } else if is_too_far_up(at, certificate) {
                TOO_LONG
            } else {
                continue;
            };
            return Err(offered.blame(certificate, problem));
        }
        Ok(())
    }
}

/// Tokens have no purpose of their own in X.509. A [`Leaf`](crate::Leaf) can demand one.
struct AnyPurpose;

impl ExtendedKeyUsageValidator for AnyPurpose {
    fn validate(&self, _: KeyPurposeIdIter<'_, '_>) -> Result<(), webpki::Error> {
        Ok(())
    }
}
