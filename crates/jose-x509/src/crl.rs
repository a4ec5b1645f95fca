//! One certificate revocation list (RFC 5280 §5): what it lists, and what it is meant for.

use std::ops::Range;

use der::{Decode, Reader, SliceReader, asn1::ObjectIdentifier, oid::AssociatedOid};
use jose_core::{Error, ErrorClass, ErrorCode, NumericDate};
use quick_cache::sync::Cache;
use x509_cert::ext::pkix::{
    AuthorityKeyIdentifier, BaseCrlNumber, CrlNumber, CrlReason, IssuingDistributionPoint,
    name::{DistributionPointName, GeneralName},
};

use crate::{
    certificate::{Certificate, date, identifier},
    name::FoldedName,
    schema::{CrlBody, CrlEntry, Extension, Signed},
    signature::Checker,
};

/// RFC 5280 §5.3.3: an entry with this extension is for another CA's certificate.
const CERTIFICATE_ISSUER: ObjectIdentifier = ObjectIdentifier::new_unwrap("2.5.29.29");

pub(crate) struct Crl {
    der: Vec<u8>,
    /// Where each serial number is in `der`, sorted by that number.
    serials: Vec<Range<u32>>,
    pub(crate) issuer: FoldedName,
    pub(crate) key_id: Option<Vec<u8>>,
    pub(crate) this_update: NumericDate,
    pub(crate) next_update: NumericDate,
    /// The length and then the digits, so that it sorts as a number.
    number: Option<(usize, Vec<u8>)>,
    pub(crate) scope: Option<IssuingDistributionPoint>,
    /// Whether its signature is valid, cached for each issuer key, because hashing a large CRL for
    /// each chain is slow.
    verdicts: Cache<Vec<u8>, Result<(), Error>>,
}

/// Whether a CRL would list a certificate if that were revoked.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Coverage {
    Full,
    /// The CRL is one part of a list, and the certificate does not say which part is its own.
    Possible,
    None,
}

impl Crl {
    /// The error's message completes a sentence about the file.
    pub(crate) fn new(der: Vec<u8>) -> Result<Self, Error> {
        let signed = Signed::from_der(&der).map_err(damaged)?;
        let body: CrlBody<'_> = signed.body.decode_as().map_err(damaged)?;
        if body.version.is_some_and(|it| it > 1) || body.algorithm != signed.algorithm {
            return Err(refusal("a CRL in it is damaged: its version or its algorithm is wrong"));
        }
        let extensions = body.extensions.as_deref().unwrap_or_default();
        if extensions.iter().any(|it| it.id == BaseCrlNumber::OID) {
            return Err(unsupported("is a delta CRL"));
        }
        let known = [AuthorityKeyIdentifier::OID, CrlNumber::OID, IssuingDistributionPoint::OID];
        check_critical(extensions, &known)?;
        let scope: Option<IssuingDistributionPoint> = extension(extensions)?;
        if let Some(scope) = &scope {
            check_scope(scope)?;
        }
        let next_update = body.next_update.ok_or_else(|| unsupported("has no nextUpdate"))?;
        let number = extension::<CrlNumber>(extensions)?;
        Ok(Self {
            serials: index(&der, body.entries.map_or(&[], |it| it.0.value()))?,
            issuer: FoldedName::new(&body.issuer),
            key_id: extension(extensions).unwrap_or_default().and_then(identifier),
            this_update: date(body.this_update),
            next_update: date(next_update),
            number: number.map(|it| (it.0.as_bytes().len(), it.0.as_bytes().into())),
            scope,
            // A CA has one key, and two while it changes keys.
            verdicts: Cache::new(8),
            der,
        })
    }

    /// Whether it has the serial number of `certificate`. The caller compares the issuers.
    pub(crate) fn lists(&self, certificate: &Certificate) -> bool {
        let serial = &certificate.0.serial[..];
        self.serials.binary_search_by(|range| slice(&self.der, range).cmp(serial)).is_ok()
    }

    pub(crate) fn is_current(&self, now: NumericDate) -> bool {
        (self.this_update..self.next_update).contains(&now)
    }

    /// Whether it is a later edition of the same list. A CA that has lost its counter issues low
    /// numbers again, so the dates must agree with the numbers.
    pub(crate) fn follows(&self, older: &Self) -> bool {
        self.scope == older.scope
            && self.this_update >= older.this_update
            && self.number.as_ref().zip(older.number.as_ref()).is_some_and(|(new, old)| new > old)
    }

    pub(crate) fn check_signature(
        &self,
        issuer: &Certificate,
        checker: &Checker<'_>,
    ) -> Result<(), Error> {
        self.verdicts.get_or_insert_with(&issuer.0.spki, || {
            match checker.verify(&self.der, issuer) {
                Err(error) if error.class() == ErrorClass::Unavailable => Err(error),
                verdict => Ok(verdict),
            }
        })?
    }

    /// RFC 5280 §6.3.3 (b)(2).
    pub(crate) fn coverage(&self, certificate: &Certificate) -> Coverage {
        let Some(scope) = &self.scope else { return Coverage::Full };
        let is_ca = certificate.is_ca();
        if (scope.only_contains_user_certs && is_ca) || (scope.only_contains_ca_certs && !is_ca) {
            return Coverage::None;
        }
        let Some(point) = &scope.distribution_point else { return Coverage::Full };
        let ours = self.locations(point);
        if ours.contains(&Location::Directory(self.issuer.clone())) {
            return Coverage::Full;
        }
        let Some(points) = &certificate.0.distribution_points else { return Coverage::Possible };
        let mut coverage = Coverage::None;
        for point in points {
            let theirs = point.distribution_point.iter().flat_map(|it| self.locations(it));
            match theirs.into_iter().any(|location| ours.contains(&location)) {
                true if point.reasons.is_none() => return Coverage::Full,
                true => coverage = Coverage::Possible,
                false => {}
            }
        }
        coverage
    }

    fn locations(&self, point: &DistributionPointName) -> Vec<Location> {
        let location = |name: &GeneralName| match name {
            GeneralName::DirectoryName(name) => Location::Directory(FoldedName::new(name)),
            other => Location::Other(other.clone()),
        };
        match point {
            DistributionPointName::FullName(names) => names.iter().map(location).collect(),
            DistributionPointName::NameRelativeToCRLIssuer(part) => {
                vec![Location::Directory(self.issuer.child(part))]
            }
        }
    }
}

/// A name of a distribution point, in a form that can be compared.
#[derive(PartialEq)]
enum Location {
    Directory(FoldedName),
    Other(GeneralName),
}

/// `entries` lies within `der`. Nothing is copied, since a CRL can have a million entries.
fn index(der: &[u8], entries: &[u8]) -> Result<Vec<Range<u32>>, Error> {
    let mut reader = SliceReader::new(entries).map_err(damaged)?;
    let mut serials = Vec::new();
    while !reader.is_finished() {
        let entry = CrlEntry::decode(&mut reader).map_err(damaged)?;
        let extensions = entry.extensions.as_deref().unwrap_or_default();
        if extensions.iter().any(|it| it.id == CERTIFICATE_ISSUER) {
            return Err(unsupported("is an indirect CRL"));
        }
        check_critical(extensions, &[CrlReason::OID])?;
        let serial = entry.serial.as_bytes();
        let start = serial.as_ptr().addr() - der.as_ptr().addr();
        let offset = |at| u32::try_from(at).map_err(|_| unsupported("is over 4 GiB"));
        serials.push(offset(start)?..offset(start + serial.len())?);
    }
    serials.sort_unstable_by(|a, b| slice(der, a).cmp(slice(der, b)));
    serials.shrink_to_fit();
    Ok(serials)
}

fn slice<'a>(der: &'a [u8], range: &Range<u32>) -> &'a [u8] {
    &der[range.start as usize..range.end as usize]
}

fn extension<'a, T>(all: &[Extension<'a>]) -> Result<Option<T>, Error>
where
    T: Decode<'a, Error = der::Error> + AssociatedOid,
{
    let mut found = all.iter().filter(|it| it.id == T::OID);
    match (found.next(), found.next()) {
        (_, Some(_)) => Err(refusal("a CRL in it is damaged: it has an extension twice")),
        (first, None) => {
            first.map(|it| T::from_der(it.value.as_bytes())).transpose().map_err(damaged)
        }
    }
}

fn check_critical(all: &[Extension<'_>], known: &[ObjectIdentifier]) -> Result<(), Error> {
    match all.iter().find(|it| it.critical && !known.contains(&it.id)) {
        Some(unknown) => Err(unsupported(&format!("has the critical extension {}", unknown.id))),
        None => Ok(()),
    }
}

fn check_scope(scope: &IssuingDistributionPoint) -> Result<(), Error> {
    if scope.indirect_crl {
        Err(unsupported("is an indirect CRL"))
    } else if scope.only_some_reasons.is_some() {
        Err(unsupported("is limited to some reasons for revocation"))
    } else if scope.only_contains_attribute_certs {
        Err(unsupported("is for attribute certificates"))
    } else {
        Ok(())
    }
}

fn unsupported(feature: &str) -> Error {
    refusal(format_args!("a CRL in it {feature}, which is not supported"))
        .with_help("use the full CRL that the CA itself issues")
}

fn damaged(cause: der::Error) -> Error {
    refusal(format_args!("a CRL in it is damaged: {cause}"))
}

fn refusal(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorCode::Key, message)
}
