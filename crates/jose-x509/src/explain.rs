//! webpki says which check failed. This finds the certificate that failed it.

use jose_core::{Error, ErrorClass, ErrorCode, NumericDate, Quoted};
use rustls_pki_types::{CertificateDer, UnixTime};
use webpki::{EndEntityCert, Error as Refusal};

use crate::{
    certificate::{Certificate, shown},
    chain::Offered,
    crl::Crl,
    signature::{Checker, Failure},
};

pub(crate) fn explain(
    refusal: &Refusal,
    offered: Offered<'_>,
    checker: &Checker<'_>,
    crls: &[Crl],
) -> Error {
    let line = offered.leaf.with_issuers(offered.all);
    let first = |is_it: &dyn Fn(usize, &Certificate) -> bool| {
        let mut candidates = line.iter().copied().chain(offered.all).enumerate();
        candidates.find(|(at, it)| is_it(*at, it)).map_or(offered.leaf, |(_, it)| it)
    };
    let at =
        |time: &UnixTime| NumericDate::from_unix(time.as_secs().try_into().unwrap_or(i64::MAX));
    let crls_of = |certificate: &Certificate| -> Vec<&Crl> {
        crls.iter().filter(|crl| crl.is_for(certificate)).collect()
    };
    let (culprit, problem): (&Certificate, String) = match refusal {
        Refusal::UnknownIssuer => {
            let last = line.last().copied().unwrap_or(offered.leaf);
            let issuer = Quoted::new(last.issuer());
            (last, format!("does not lead to a trusted root: its issuer is {issuer}"))
        }
        Refusal::CertExpired { not_after: end, .. } => {
            (first(&|_, it| it.not_after() == at(end)), format!("expired at {}", shown(at(end))))
        }
        Refusal::CertNotValidYet { not_before: start, .. } => (
            first(&|_, it| it.not_before() == at(start)),
            format!("is not valid before {}", shown(at(start))),
        ),
        Refusal::InvalidCertValidity => {
            (first(&|_, it| it.not_after() < it.not_before()), "ends before it begins".into())
        }
        Refusal::CaUsedAsEndEntity => {
            return (offered.blame(offered.leaf, "is an authority's, not a signer's"))
                .with_help("the signer's certificate must come first in `x5c`");
        }
        Refusal::EndEntityUsedAsCa => (
            first(&|at, it| at > 0 && !it.0.constraints.as_ref().is_some_and(|its| its.ca)),
            "is not an authority's, and may not issue certificates".into(),
        ),
        Refusal::PathLenConstraintViolated => (first(&is_too_far_up), TOO_LONG.into()),
        Refusal::NameConstraintViolation => (
            offered.leaf,
            "or an issuer of it has a name that the name constraints above it forbid".into(),
        ),
        Refusal::InvalidSignatureForPublicKey => match checker.last_failure() {
            Some(Failure { error, .. }) if error.class() == ErrorClass::Unavailable => {
                return error;
            }
            Some(Failure { signature, error }) => (
                first(&|_, it| it.as_der().ends_with(&signature)),
                match error.code() {
                    ErrorCode::Signature => {
                        "was not signed by the trusted issuer of that name".into()
                    }
                    _ => format!("has an issuer whose key cannot be used: {}", error.message()),
                },
            ),
            None => (offered.leaf, "has a wrong signature in its chain".into()),
        },
        Refusal::UnsupportedSignatureAlgorithmContext(_) => (
            first(&|_, it| !checker.knows(&it.0.signature_algorithm)),
            "is signed with an algorithm that is not supported, such as one with SHA-1".into(),
        ),
        Refusal::UnsupportedSignatureAlgorithmForPublicKeyContext(context) => (
            first(&|_, it| it.0.signature_algorithm.ends_with(&context.signature_algorithm_id)),
            "was not signed by the trusted issuer of that name, or by a supported type of key"
                .into(),
        ),
        Refusal::CertRevoked => {
            (first(&|_, it| crls.iter().any(|crl| crl.revokes(it))), "has been revoked".into())
        }
        Refusal::UnknownRevocationStatus => {
            (first(&|_, it| crls_of(it).is_empty()), "is covered by no CRL".into())
        }
        Refusal::CrlExpired { next_update: end, .. } => (
            first(&|_, it| crls_of(it).iter().any(|crl| crl.next_update == Some(at(end)))),
            format!("cannot be checked: its issuer's CRL ran out at {}", shown(at(end))),
        ),
        Refusal::InvalidCrlSignatureForPublicKey | Refusal::IssuerNotCrlSigner => (
            first(&|_, it| !crls_of(it).is_empty()),
            "cannot be checked: its issuer did not sign the CRL of that name, or may not".into(),
        ),
        other => (
            first(&|_, it| EndEntityCert::try_from(&CertificateDer::from(it.as_der())).is_err()),
            match other {
                Refusal::UnsupportedCriticalExtension => {
                    "has a critical extension that is not supported".into()
                }
                Refusal::UnsupportedCertVersion => "is not of version 3".into(),
                _ => format!("or its chain fails the check {}", Quoted::new(&other.to_string())),
            },
        ),
    };
    offered.blame(culprit, problem)
}

pub(crate) const TOO_LONG: &str = "has more authorities below it than its path length allows";

/// For an authority at this place in a chain.
pub(crate) fn is_too_far_up(at: usize, certificate: &Certificate) -> bool {
    let most = certificate.0.constraints.as_ref().and_then(|its| its.path_len_constraint);
    most.is_some_and(|most| at > usize::from(most) + 1)
}
