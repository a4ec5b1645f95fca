//! The one place that decides whether a certificate is revoked. webpki is given no CRL.
//!
//! Any CRL with the issuer's name can refuse a certificate, because a wrong one can do no more than
//! refuse. Only a CRL that is signed by the issuer, current and in scope can vouch for one.

use std::ops::RangeInclusive;

use jose_core::{Error, ErrorCode, NumericDate};

use crate::{
    certificate::{Certificate, shown},
    chain::Offered,
    crl::{Coverage, Crl},
    signature::Checker,
};

/// Everything that the user supplied to withdraw trust.
pub(crate) struct Revocations {
    pub(crate) crls: Vec<Crl>,
    /// The certificates that their file marks as rejected.
    pub(crate) rejected: Vec<Certificate>,
    pub(crate) unlisted: Unlisted,
}

/// What happens to a certificate for which no CRL was supplied.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unlisted {
    Accept,
    Refuse,
}

impl Revocations {
    /// The time around `now` in which no CRL begins or ends, and so no verdict changes.
    pub(crate) fn stable_period(&self, now: NumericDate) -> RangeInclusive<i64> {
        let now = now.as_unix();
        let changes = self.crls.iter().flat_map(|crl| [crl.this_update, crl.next_update]);
        let changes = changes.map(NumericDate::as_unix);
        let start = changes.clone().filter(|time| *time <= now).max().unwrap_or(i64::MIN);
        start..=changes.filter(|time| *time > now).min().map_or(i64::MAX, |time| time - 1)
    }
}

/// The check of one token's certificates, at one time.
pub(crate) struct Check<'a> {
    pub(crate) revocations: &'a Revocations,
    pub(crate) trusted: &'a [Certificate],
    pub(crate) offered: Offered<'a>,
    pub(crate) checker: &'a Checker<'a>,
    pub(crate) now: NumericDate,
}

impl Check<'_> {
    /// Checks `path`, which runs from the leaf to a trusted certificate, and the issuers above it.
    pub(crate) fn path(&self, path: &[Certificate]) -> Result<(), Error> {
        let Revocations { crls, rejected, unlisted } = self.revocations;
        if crls.is_empty() && rejected.is_empty() {
            return Ok(());
        }
        for link in path.windows(2) {
            self.certificate(&link[0], Some(&link[1]), *unlisted)?;
        }
        self.last_and_above(&mut path.iter().collect())
    }

    /// Checks the last certificate of `path` and its issuers. Like webpki, it accepts if any one
    /// path upwards passes, because a CA may have been certified twice.
    fn last_and_above<'p>(&'p self, path: &mut Vec<&'p Certificate>) -> Result<(), Error> {
        let Some(&last) = path.last() else { return Ok(()) };
        let mut issuers = self.issuers(last, self.trusted, path);
        // A token's author can leave out what is above a trusted certificate, so we demand no CRL
        // for those. The leaf always needs one, or pinning it would switch the requirement off.
        let unlisted = match issuers.is_empty() && path.len() > 1 {
            true => Unlisted::Accept,
            false => self.revocations.unlisted,
        };
        if issuers.is_empty() && last.is_self_issued() {
            if path.len() > 1 {
                return self.not_listed(last, Some(last));
            }
            if self.checker.verify(last.as_der(), last).is_ok() {
                return self.certificate(last, Some(last), unlisted);
            }
        }
        if issuers.is_empty() {
            // Follow only one issuer from the token, to bound the work that it can cause. A
            // revocation of any other issuer still refuses the chain.
            issuers = self.issuers(last, self.offered.all, path);
            issuers.drain(issuers.len().min(1)..).try_for_each(|it| self.not_listed(it, None))?;
        }
        let mut first_refusal = None;
        for issuer in issuers {
            let verdict = self.certificate(last, Some(issuer), unlisted).and_then(|()| {
                path.push(issuer);
                let above = self.last_and_above(path);
                path.pop();
                above
            });
            match verdict {
                Ok(()) => return Ok(()),
                Err(refusal) => first_refusal.get_or_insert(refusal),
            };
        }
        first_refusal.map_or_else(|| self.certificate(last, None, unlisted), Err)
    }

    /// Those of `candidates` that issued `certificate` and are not yet in `path`.
    fn issuers<'p>(
        &self,
        certificate: &Certificate,
        candidates: &'p [Certificate],
        path: &[&Certificate],
    ) -> Vec<&'p Certificate> {
        let has_signed = |it: &&Certificate| match self.checker.verify(certificate.as_der(), it) {
            Ok(()) => true,
            Err(error) if error.code() == ErrorCode::Signature => false,
            // An old algorithm above a trusted certificate must not hide a revocation there.
            Err(_) => certificate.names_issuer(it),
        };
        let namesakes = candidates.iter().filter(|it| {
            it.0.folded_subject == certificate.0.folded_issuer
                && !path.iter().any(|below| below.has_same_holder(it))
        });
        namesakes.filter(has_signed).collect()
    }

    fn certificate(
        &self,
        certificate: &Certificate,
        issuer: Option<&Certificate>,
        unlisted: Unlisted,
    ) -> Result<(), Error> {
        self.not_listed(certificate, issuer)?;
        let meant: Vec<(&Crl, Coverage)> = (self.crls_of(certificate))
            .map(|crl| (crl, crl.coverage(certificate)))
            .filter(|(crl, coverage)| {
                // Some CA tools write a wrong key id, so the signature counts too.
                *coverage != Coverage::None
                    && (certificate.allows_issuer_key(crl.key_id.as_deref())
                        || issuer.is_some_and(|it| crl.check_signature(it, self.checker).is_ok()))
            })
            .collect();
        let is_usable = |crl| self.flaw(crl, issuer).is_none();
        let is_covered = meant.iter().any(|(crl, it)| *it == Coverage::Full && is_usable(crl));
        let is_lacking = |crl: &Crl| {
            let mut editions =
                meant.iter().filter(|(it, _)| it.scope == crl.scope && is_usable(it));
            match is_covered {
                // The certificate could be in any of the parts, so each needs a usable edition.
                false => editions.next().is_none(),
                // The latest edition may have been damaged just where it lists the certificate.
                true => {
                    crl.key_id.is_some()
                        && crl.is_current(self.now)
                        && editions.all(|(usable, _)| crl.follows(usable))
                }
            }
        };
        let lacking = meant.iter().map(|(crl, _)| *crl).filter(|crl| is_lacking(crl));
        if let Some(flaw) =
            lacking.max_by_key(|crl| crl.this_update).and_then(|it| self.flaw(it, issuer))
        {
            let problem = format!("cannot be checked for revocation: {flaw}");
            return Err(self.offered.blame(certificate, problem));
        }
        let problem = match (unlisted, issuer) {
            (Unlisted::Accept, _) => return Ok(()),
            (_, Some(_)) if is_covered => return Ok(()),
            (_, None) if is_covered => {
                "needs a CRL, and its CRL cannot be checked without its issuer's certificate"
            }
            _ if meant.is_empty() => "is covered by no CRL, and CRLs are required",
            _ => {
                "is covered by no CRL: it does not name the distribution point of its issuer's CRL"
            }
        };
        Err(self.offered.blame(certificate, problem))
    }

    fn not_listed(
        &self,
        certificate: &Certificate,
        issuer: Option<&Certificate>,
    ) -> Result<(), Error> {
        if self.revocations.rejected.iter().any(|it| it.has_same_holder(certificate)) {
            return Err(self.offered.blame(certificate, "is marked as rejected in the CA file"));
        }
        // Each key of a CA may number its CRLs separately, so one key must have signed both.
        let is_replaced = |old: &Crl, issuer: &Certificate| {
            self.crls_of(certificate).any(|new| {
                new.follows(old)
                    && new.coverage(certificate) != Coverage::None
                    && self.flaw(new, Some(issuer)).is_none()
            }) && old.check_signature(issuer, self.checker).is_ok()
        };
        let mut listing = self.crls_of(certificate).filter(|crl| crl.lists(certificate));
        match listing.find(|crl| !issuer.is_some_and(|issuer| is_replaced(crl, issuer))) {
            Some(crl) => Err(self.offered.blame(
                certificate,
                format_args!("has been revoked: the CRL of {} lists it", shown(crl.this_update)),
            )),
            None => Ok(()),
        }
    }

    fn crls_of<'c>(&'c self, certificate: &'c Certificate) -> impl Iterator<Item = &'c Crl> {
        self.revocations.crls.iter().filter(|crl| crl.issuer == certificate.0.folded_issuer)
    }

    /// Why `crl` cannot vouch for anything. Without `issuer`, only its dates can be checked.
    fn flaw(&self, crl: &Crl, issuer: Option<&Certificate>) -> Option<String> {
        if !crl.is_current(self.now) {
            return Some(match self.now < crl.this_update {
                true => {
                    format!("its issuer's CRL is dated {}, in the future", shown(crl.this_update))
                }
                false => format!("its issuer's CRL expired at {}", shown(crl.next_update)),
            });
        }
        let issuer = issuer?;
        if issuer.0.key_usage.is_some_and(|usage| !usage.crl_sign()) {
            return Some(
                "its issuer may not sign CRLs, because its key usage lacks cRLSign".into(),
            );
        }
        let error = crl.check_signature(issuer, self.checker).err()?;
        Some(match error.code() {
            ErrorCode::Signature => "its issuer did not sign the CRL that has its name".into(),
            ErrorCode::Unsupported => {
                format!("its issuer's CRL {}, which is not supported", error.message())
            }
            _ => format!("its issuer's key cannot be used: {}", error.message()),
        })
    }
}
