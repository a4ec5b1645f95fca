//! The checks on a path that webpki leaves out: key usage, and every check on a trusted
//! certificate.

use jose_core::{Error, NumericDate};

use crate::{
    certificate::{Certificate, shown},
    chain::Offered,
};

/// `path` is the leaf, followed by each issuer.
pub(crate) fn check_path(
    path: &[Certificate],
    offered: Offered<'_>,
    now: NumericDate,
) -> Result<(), Error> {
    for (at, certificate) in path.iter().enumerate() {
        let (usage, constraints) = (certificate.0.key_usage, certificate.0.constraints.as_ref());
        // RFC 5280 §4.2.1.3: either bit allows signatures. eIDAS seals have only the second.
        let may_sign = usage.is_none_or(|it| it.digital_signature() || it.non_repudiation());
        // RFC 5280 §4.2.1.9: a CA's certificate for its own new key does not count.
        let cas_below = path[..at].iter().skip(1).filter(|it| !it.is_self_issued()).count();
        let problem = if now < certificate.not_before() {
            &format!("is not valid before {}", shown(certificate.not_before()))
        } else if now > certificate.not_after() {
            &format!("expired at {}", shown(certificate.not_after()))
        } else if at == 0 && !may_sign {
            "is not for signing: its key usage has neither digitalSignature nor nonRepudiation"
        } else if at > 0 && constraints.is_some_and(|constraints| !constraints.ca) {
            NOT_A_CA
        } else if at > 0 && usage.is_some_and(|usage| !usage.key_cert_sign()) {
            "may not issue certificates: its key usage lacks keyCertSign"
        } else if constraints.and_then(|it| it.path_len()).is_some_and(|most| cas_below > most) {
            "has more CAs below it than its path length allows"
        } else {
            continue;
        };
        return Err(offered.blame(certificate, problem));
    }
    Ok(())
}

pub(crate) const NOT_A_CA: &str = "is not a CA certificate, so it may not issue certificates";

/// A trusted root that came first would be taken for the signer, and the error would mislead.
pub(crate) fn check_order(offered: Offered<'_>) -> Result<(), Error> {
    let first = offered.leaf;
    let is_below = |it: &Certificate| !it.is_self_issued() && it.names_issuer(first);
    match first.is_ca() && offered.all.iter().any(is_below) {
        true => Err(offered
            .blame(first, "issued a later certificate, so `x5c` is in the wrong order")
            .with_help("the signer's certificate must come first in `x5c`, and the root last")),
        false => Ok(()),
    }
}
