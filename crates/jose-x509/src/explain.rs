//! Says why webpki found no path.
//!
//! webpki tries many paths and reports one error, without its certificate. That error may come from
//! a path that nobody meant, so we follow the signatures ourselves and look at that path. Nothing
//! here can accept a chain.

use std::mem::discriminant;

use jose_core::{Error, ErrorCode, NumericDate, Quoted};
use rustls_pki_types::CertificateDer;
use webpki::{EndEntityCert, Error as Refusal};
use x509_cert::ext::pkix::name::GeneralName;

use crate::{
    certificate::Certificate,
    chain::Offered,
    rules::{NOT_A_CA, check_path},
    signature::Checker,
};

/// webpki's limit, which cannot be changed.
const MOST_INTERMEDIATES: usize = 6;

pub(crate) fn explain(
    refusal: &Refusal,
    offered: Offered<'_>,
    roots: &[Certificate],
    checker: &Checker<'_>,
    now: NumericDate,
) -> Error {
    let diagnosis = likely_path(offered, roots, checker).and_then(|path| {
        check_path(&path, offered, now)?;
        check_supported(&path, offered)?;
        check_name_constraints(&path, offered, refusal)
    });
    diagnosis.err().unwrap_or_else(|| {
        let check = refusal.to_string();
        offered.blame(offered.leaf, format!("or its chain fails the check {}", Quoted::new(&check)))
    })
}

/// The leaf and whoever signed it, up to a root.
fn likely_path(
    offered: Offered<'_>,
    roots: &[Certificate],
    checker: &Checker<'_>,
) -> Result<Vec<Certificate>, Error> {
    let (mut path, mut last) = (vec![offered.leaf.clone()], offered.leaf);
    while !roots.contains(last) {
        let namesakes = roots.iter().chain(offered.all).filter(|it| {
            it.0.folded_subject == last.0.folded_issuer
                && (roots.contains(it) || !path.iter().any(|below| below.has_same_holder(it)))
        });
        let verdicts: Vec<_> =
            namesakes.map(|it| (it, checker.verify(last.as_der(), it))).collect();
        let Some((issuer, _)) = verdicts.iter().find(|(_, verdict)| verdict.is_ok()) else {
            let errors = verdicts.into_iter().filter_map(|(_, verdict)| verdict.err());
            return Err(no_issuer(
                last,
                errors.max_by_key(|it| it.code() != ErrorCode::Signature),
                offered,
            ));
        };
        last = issuer;
        path.push(last.clone());
    }
    Ok(path)
}

fn no_issuer(last: &Certificate, failure: Option<Error>, offered: Offered<'_>) -> Error {
    let issuer = Quoted::new(last.issuer());
    let problem = match failure {
        None => format!("does not lead to a trusted root: its issuer is {issuer}"),
        Some(error) => match error.code() {
            ErrorCode::Signature => "was not signed by the trusted issuer of that name".into(),
            ErrorCode::Unsupported => return offered.unsupported(last, error.message()),
            _ => format!("has an issuer whose key cannot be used: {}", error.message()),
        },
    };
    offered.blame(last, problem)
}

/// Looks for what RFC 5280 allows and webpki does not.
fn check_supported(path: &[Certificate], offered: Offered<'_>) -> Result<(), Error> {
    for (at, link) in path.windows(2).enumerate() {
        let (certificate, issuer) = (&link[0], &link[1]);
        let path_len = certificate.0.constraints.as_ref().and_then(|it| it.path_len());
        let feature = match EndEntityCert::try_from(&CertificateDer::from(certificate.as_der())) {
            Err(Refusal::UnsupportedCriticalExtension) => {
                "has a critical extension of an unknown kind"
            }
            Err(Refusal::UnsupportedCertVersion) => "is of a version before 3",
            Err(_) => "has an unusual encoding or a unique identifier",
            _ if at == 0 && certificate.is_ca() => "is a CA certificate that signs tokens itself",
            _ if at > 0 && !certificate.is_ca() => return Err(offered.blame(certificate, NOT_A_CA)),
            _ if certificate.0.encoded_names[1] != issuer.0.encoded_names[0] => {
                "spells its issuer's name in another case, spacing or string type than the issuer does"
            }
            _ if path_len == Some(usize::MAX) => "is not a root and has a path length over 255",
            _ if path_len.is_some_and(|most| at > most + 1) => {
                "has a path length that is met only if self-issued CA certificates are not counted"
            }
            _ if at > MOST_INTERMEDIATES => "makes a chain with more than 6 intermediate CAs",
            _ => continue,
        };
        return Err(offered.unsupported(certificate, feature));
    }
    Ok(())
}

/// webpki checks constraints on DNS names and IP addresses, and refuses wherever another kind
/// applies.
fn check_name_constraints(
    path: &[Certificate],
    offered: Offered<'_>,
    refusal: &Refusal,
) -> Result<(), Error> {
    let mut constrained = None;
    for (at, issuer) in path.iter().enumerate().skip(1) {
        let below: Vec<_> = path[..at].iter().flat_map(Certificate::alternative_names).collect();
        for base in issuer.constrained_names() {
            constrained.get_or_insert(issuer);
            let applies = below.iter().any(|name| discriminant(name) == discriminant(&base));
            let kind = match base {
                GeneralName::DirectoryName(_) => "directory names",
                GeneralName::DnsName(_) | GeneralName::IpAddress(_) => continue,
                _ if !applies => continue,
                GeneralName::UniformResourceIdentifier(_) => "URIs",
                GeneralName::Rfc822Name(_) => "e-mail addresses",
                _ => "a rare kind of name",
            };
            return Err(offered.unsupported(issuer, format!("has name constraints on {kind}")));
        }
    }
    // A wrong signature on a path that nobody meant outranks the violation in webpki's answer.
    let is_cause =
        matches!(refusal, Refusal::NameConstraintViolation | Refusal::InvalidSignatureForPublicKey);
    match constrained.filter(|_| is_cause) {
        Some(issuer) => {
            Err(offered.blame(issuer, "has name constraints that forbid a name below it"))
        }
        None => Ok(()),
    }
}
