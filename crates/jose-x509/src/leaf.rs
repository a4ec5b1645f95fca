use std::{fmt, sync::Arc};

use der::asn1::ObjectIdentifier;
use jose_core::{Error, ErrorCode, Quoted};
use rustls_pki_types::{CertificateDer, DnsName, ServerName};
use webpki::EndEntityCert;

use crate::{
    certificate::{Certificate, refuse},
    chain::{Chain, Offered},
};

/// RFC 5280 §4.2.1.12.
const ANY_PURPOSE: ObjectIdentifier = ObjectIdentifier::new_unwrap("2.5.29.37.0");

/// Which of a root's certificates may sign. A root vouches for all its customers, so you must say.
///
/// ```
/// use jose_x509::Leaf;
///
/// let app_store =
///     Leaf::oid("1.2.840.113635.100.6.11.1").and(Leaf::issuer_oid("1.2.840.113635.100.6.2.1"));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Leaf(Vec<Result<Rule, Error>>);

#[derive(Clone)]
enum Rule {
    Name(DnsName<'static>),
    Oid(ObjectIdentifier),
    IssuerOid(ObjectIdentifier),
    Predicate(Arc<dyn Fn(&Chain) -> bool + Send + Sync>),
}

impl Leaf {
    /// One that is valid for this name, as a TLS server's would be: by its alternative names,
    /// wildcards included, and never by its common name.
    pub fn dns_name(name: &str) -> Self {
        let parsed = DnsName::try_from(name.to_owned()).map_err(|_| not_a("a DNS name", name));
        Self(vec![parsed.map(Rule::Name)])
    }

    /// One that has this extension, or this extended key usage from issuers that allow it.
    pub fn oid(dotted: &str) -> Self {
        Self(vec![oid(dotted).map(Rule::Oid)])
    }

    /// One whose issuer has this extension or extended key usage.
    pub fn issuer_oid(dotted: &str) -> Self {
        Self(vec![oid(dotted).map(Rule::IssuerOid)])
    }

    /// One whose validated chain `accepts` approves. It is asked for every token.
    pub fn matching(accepts: impl Fn(&Chain) -> bool + Send + Sync + 'static) -> Self {
        Self(vec![Ok(Rule::Predicate(Arc::new(accepts)))])
    }

    /// Every one, for a root that issues to nobody else.
    pub fn any() -> Self {
        Self(Vec::new())
    }

    /// One that meets both rules.
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub(crate) fn check_spelling(&self) -> Result<(), Error> {
        self.0.iter().try_for_each(|rule| rule.as_ref().map(drop).map_err(Error::clone))
    }

    /// The rules whose verdict on a chain never changes.
    pub(crate) fn check_fixed(&self, chain: &Chain, offered: Offered<'_>) -> Result<(), Error> {
        let (leaf, issuers) = (chain.leaf(), &chain[1..]);
        let require = |holds: bool, culprit: &Certificate, problem: fmt::Arguments<'_>| {
            if holds { Ok(()) } else { Err(offered.blame(culprit, problem)) }
        };
        let marked = |it: &Certificate, oid: &ObjectIdentifier| {
            let has =
                it.0.extensions.iter().chain(it.0.purposes.iter().flatten()).any(|it| it == oid);
            require(has, it, format_args!("has no extension or extended key usage {oid}"))
        };
        self.0.iter().try_for_each(|rule| match rule.as_ref().map_err(Error::clone)? {
            Rule::Name(name) => {
                let quoted = Quoted::whole(name.as_ref());
                require(
                    is_for(leaf, name),
                    leaf,
                    format_args!("is not valid for the name {quoted}"),
                )
            }
            Rule::Oid(oid) if leaf.0.extensions.contains(oid) => Ok(()),
            Rule::Oid(oid) => marked(leaf, oid).and(issuers.iter().try_for_each(|issuer| {
                let allows = |all: &Vec<_>| all.contains(oid) || all.contains(&ANY_PURPOSE);
                let may = issuer.0.purposes.as_ref().is_none_or(allows);
                require(may, issuer, format_args!("may not issue for the extended key usage {oid}"))
            })),
            Rule::IssuerOid(oid) => match issuers.first() {
                Some(issuer) => marked(issuer, oid),
                None => Err(offered.blame(leaf, "is pinned, so it has no issuer to check")),
            },
            Rule::Predicate(_) => Ok(()),
        })
    }

    #[inline]
    pub(crate) fn check_predicates(&self, chain: &Chain) -> Result<(), Error> {
        match self
            .0
            .iter()
            .any(|rule| matches!(rule, Ok(Rule::Predicate(accepts)) if !accepts(chain)))
        {
            false => Ok(()),
            true => Err(refuse(format_args!(
                "certificate 1 ({}) is not one that this verifier accepts",
                Quoted::new(chain.leaf().subject())
            ))),
        }
    }
}

impl fmt::Debug for Leaf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Leaf({} rules)", self.0.len())
    }
}

fn is_for(leaf: &Certificate, name: &DnsName<'_>) -> bool {
    let (der, name) = (CertificateDer::from(leaf.as_der()), ServerName::DnsName(name.borrow()));
    EndEntityCert::try_from(&der).is_ok_and(|it| it.verify_is_valid_for_subject_name(&name).is_ok())
}

fn oid(dotted: &str) -> Result<ObjectIdentifier, Error> {
    ObjectIdentifier::new(dotted)
        .map_err(|_| not_a("an OID such as 1.3.6.1.5.5.7.3.3, with numbers below 2^32", dotted))
}

fn not_a(what: &str, text: &str) -> Error {
    Error::new(ErrorCode::Usage, format_args!("{} is not {what}", Quoted::new(text)))
}
