use std::{fmt, sync::Arc};

use der::asn1::ObjectIdentifier;
use jose_core::{Error, ErrorCode, Quoted};
use rustls_pki_types::{CertificateDer, DnsName, ServerName};
use webpki::EndEntityCert;
use x509_cert::ext::pkix::name::GeneralName;

use crate::{
    certificate::{Certificate, refuse},
    chain::{Chain, Offered},
    schema::ANY_PURPOSE,
};

/// The arcs that hold key purposes and no extensions: the IETF's (RFC 7299 §3.6), Kerberos's,
/// Microsoft's two, Apple's and Adobe's.
const PURPOSE_ARCS: [ObjectIdentifier; 7] = [
    ANY_PURPOSE,
    ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.3"),
    ObjectIdentifier::new_unwrap("1.3.6.1.5.2.3"),
    ObjectIdentifier::new_unwrap("1.3.6.1.4.1.311.10.3"),
    ObjectIdentifier::new_unwrap("1.3.6.1.4.1.311.20.2.2"),
    ObjectIdentifier::new_unwrap("1.2.840.113635.100.4"),
    ObjectIdentifier::new_unwrap("1.2.840.113583.1.1.5"),
];

/// A rule that says which certificates may sign tokens. The leaf is the first certificate of a
/// chain.
///
/// A CA issues certificates to all of its customers, so trusting its root is not enough. Pass a
/// rule to [`ChainStore::trusting`](crate::ChainStore::trusting). A name or an OID that is not
/// valid is reported as `usage` when the store is built.
///
/// ```
/// use jose_x509::Leaf;
///
/// let app_store = Leaf::extension("1.2.840.113635.100.6.11.1")
///     .and(Leaf::issuer_oid("1.2.840.113635.100.6.2.1"));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Leaf(Vec<Result<Rule, Error>>);

#[derive(Clone)]
enum Rule {
    Name(DnsName<'static>),
    Purpose(ObjectIdentifier),
    Extension(ObjectIdentifier),
    /// Matches either a key purpose or an extension.
    Oid(ObjectIdentifier),
    IssuerOid(ObjectIdentifier),
    Predicate(Arc<dyn Fn(&Chain) -> bool + Send + Sync>),
}

impl Leaf {
    /// Accepts a leaf that has this name among its subject alternative names, as a TLS client
    /// would. Wildcards match. The common name is never used.
    pub fn dns_name(name: &str) -> Self {
        let parsed = DnsName::try_from(name.to_owned()).map_err(|_| not_a("a DNS name", name));
        Self(vec![parsed.map(Rule::Name)])
    }

    /// Accepts a leaf whose extended key usage includes this purpose. Every issuer that has an
    /// extended key usage must allow the purpose too. `dotted` is an OID such as
    /// `1.3.6.1.5.5.7.3.3`.
    pub fn key_purpose(dotted: &str) -> Self {
        Self(vec![oid(dotted).map(Rule::Purpose)])
    }

    /// Accepts a leaf that has an extension with this OID, whatever its value. The OID of a
    /// standard key purpose is an error when the store is built: use
    /// [`key_purpose`](Self::key_purpose).
    pub fn extension(dotted: &str) -> Self {
        let rule = oid(dotted).and_then(|oid| match is_standard_purpose(&oid) {
            true => Err(not_a("an extension: it is a key purpose", dotted)
                .with_help("require it with `Leaf::key_purpose`")),
            false => Ok(Rule::Extension(oid)),
        });
        Self(vec![rule])
    }

    /// Accepts a leaf that meets either [`key_purpose`](Self::key_purpose) or
    /// [`extension`](Self::extension). A standard key purpose is never matched as an extension.
    ///
    /// Prefer one of those two. With a private key purpose, this rule also accepts an extension of
    /// the same OID, and an issuer's limit on purposes does not apply to extensions.
    pub fn oid(dotted: &str) -> Self {
        let rule =
            |oid| if is_standard_purpose(&oid) { Rule::Purpose(oid) } else { Rule::Oid(oid) };
        Self(vec![oid(dotted).map(rule)])
    }

    /// Accepts a leaf whose direct issuer meets the rule [`oid`](Self::oid).
    pub fn issuer_oid(dotted: &str) -> Self {
        Self(vec![oid(dotted).map(Rule::IssuerOid)])
    }

    /// Accepts a leaf if `accepts` returns true for its validated chain. It is called for every
    /// token.
    pub fn matching(accepts: impl Fn(&Chain) -> bool + Send + Sync + 'static) -> Self {
        Self(vec![Ok(Rule::Predicate(Arc::new(accepts)))])
    }

    /// Accepts every leaf. Use it only if the root issues certificates to nobody but your signers.
    pub fn any() -> Self {
        Self(Vec::new())
    }

    /// Accepts a leaf that meets both rules.
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub(crate) fn check_spelling(&self) -> Result<(), Error> {
        self.0.iter().try_for_each(|rule| rule.as_ref().map(drop).map_err(Error::clone))
    }

    /// The key purposes that these rules demand.
    pub(crate) fn purposes(&self) -> Vec<ObjectIdentifier> {
        let purpose = |rule: &Rule| if let Rule::Purpose(oid) = rule { Some(*oid) } else { None };
        self.0.iter().flatten().filter_map(purpose).collect()
    }

    /// Checks the rules whose result for a chain never changes, and can therefore be cached.
    pub(crate) fn check_fixed(&self, chain: &Chain, offered: Offered<'_>) -> Result<(), Error> {
        let (leaf, issuers) = (chain.leaf(), &chain[1..]);
        self.0.iter().try_for_each(|rule| match rule.as_ref().map_err(Error::clone)? {
            Rule::Name(name) => check_name(leaf, name, offered),
            Rule::Purpose(oid) => check_purpose(leaf, issuers, oid, offered),
            Rule::Extension(oid) if leaf.0.extensions.contains(oid) => Ok(()),
            Rule::Extension(oid) => {
                Err(offered.blame(leaf, format_args!("has no extension {oid}")))
            }
            Rule::Oid(oid) => check_either(leaf, issuers, oid, offered),
            Rule::IssuerOid(oid) => match issuers {
                [issuer, above @ ..] => check_either(issuer, above, oid, offered),
                [] => Err(offered.blame(leaf, "is itself trusted, so it has no issuer to check")),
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

fn check_name(leaf: &Certificate, name: &DnsName<'_>, offered: Offered<'_>) -> Result<(), Error> {
    let (der, wanted) = (CertificateDer::from(leaf.as_der()), ServerName::DnsName(name.borrow()));
    let reason = match EndEntityCert::try_from(&der) {
        Ok(parsed) if parsed.verify_is_valid_for_subject_name(&wanted).is_ok() => return Ok(()),
        Ok(_)
            if leaf.alternative_names().iter().any(|it| matches!(it, GeneralName::DnsName(_))) =>
        {
            ""
        }
        Ok(_) => {
            ": it has no DNS name among its alternative names, and a common name does not count"
        }
        Err(_) => {
            ": reading the names of a certificate with its version or extensions is not supported"
        }
    };
    let name = Quoted::whole(name.as_ref());
    Err(offered.blame(leaf, format_args!("is not valid for the name {name}{reason}")))
}

fn check_purpose(
    holder: &Certificate,
    issuers: &[Certificate],
    oid: &ObjectIdentifier,
    offered: Offered<'_>,
) -> Result<(), Error> {
    if !has_purpose(holder, oid) {
        return Err(offered.blame(holder, format_args!("has no extended key usage {oid}")));
    }
    let forbids = |issuer: &&Certificate| {
        issuer.0.purposes.is_some()
            && !has_purpose(issuer, oid)
            && !has_purpose(issuer, &ANY_PURPOSE)
    };
    issuers.iter().find(forbids).map_or(Ok(()), |issuer| {
        Err(offered.blame(issuer, format_args!("may not issue for the extended key usage {oid}")))
    })
}

fn check_either(
    holder: &Certificate,
    issuers: &[Certificate],
    oid: &ObjectIdentifier,
    offered: Offered<'_>,
) -> Result<(), Error> {
    if is_standard_purpose(oid) || has_purpose(holder, oid) {
        check_purpose(holder, issuers, oid, offered)
    } else if holder.0.extensions.contains(oid) {
        Ok(())
    } else {
        Err(offered.blame(holder, format_args!("has no extension or extended key usage {oid}")))
    }
}

fn has_purpose(certificate: &Certificate, oid: &ObjectIdentifier) -> bool {
    certificate.0.purposes.as_ref().is_some_and(|all| all.contains(oid))
}

fn is_standard_purpose(oid: &ObjectIdentifier) -> bool {
    PURPOSE_ARCS.iter().any(|arc| oid.as_bytes().starts_with(arc.as_bytes()))
}

fn oid(dotted: &str) -> Result<ObjectIdentifier, Error> {
    ObjectIdentifier::new(dotted)
        .map_err(|_| not_a("an OID such as 1.3.6.1.5.5.7.3.3, with numbers below 2^32", dotted))
}

fn not_a(what: &str, text: &str) -> Error {
    Error::new(ErrorCode::Usage, format_args!("{} is not {what}", Quoted::new(text)))
}
