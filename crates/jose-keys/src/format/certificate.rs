//! The key of a certificate. Nothing here checks a signature, a date or a name.

use std::collections::HashSet;

use jose_core::Error;

use super::{
    item::{Item, Kind},
    material::Material,
};
use crate::options::KeyOptions;

pub(super) struct Certificate {
    spki: Vec<u8>,
    subject: Vec<u8>,
    issuer: Vec<u8>,
    is_authority: bool,
    thumbprints: Vec<String>,
}

impl Certificate {
    #[cfg(feature = "x509")]
    pub(super) fn new(der: &[u8]) -> Result<Self, Error> {
        use base64ct::{Base64UrlUnpadded as Base64, Encoding};
        use der::{Decode, Encode};
        use sha2::Digest;
        use x509_cert::{
            certificate::{CertificateInner, Raw},
            ext::pkix::BasicConstraints,
        };

        let read = || -> der::Result<Self> {
            // The raw profile, because only the key matters and real certificates bend RFC 5280.
            let certificate = CertificateInner::<Raw>::from_der(der)?;
            let body = certificate.tbs_certificate();
            let constraints = body.get_extension::<BasicConstraints>().unwrap_or_default();
            Ok(Self {
                spki: body.subject_public_key_info().to_der()?,
                subject: body.subject().to_der()?,
                issuer: body.issuer().to_der()?,
                is_authority: constraints.is_some_and(|(_, constraints)| constraints.ca),
                thumbprints: vec![
                    Base64::encode_string(&sha1::Sha1::digest(der)),
                    Base64::encode_string(&sha2::Sha256::digest(der)),
                ],
            })
        };
        read().map_err(super::der_read::damaged("certificate's"))
    }

    #[cfg(not(feature = "x509"))]
    pub(super) fn new(_: &[u8]) -> Result<Self, Error> {
        Err(crate::error::needs_feature("an X.509 certificate", "x509"))
    }

    pub(super) fn key(self, options: &KeyOptions) -> Result<Material, Error> {
        let mut key = super::der_read::spki(&self.spki, options)?;
        key.labels.thumbprints = self.thumbprints;
        Ok(key)
    }

    pub(super) fn into_thumbprints(self) -> Vec<String> {
        self.thumbprints
    }

    fn is_issued(&self) -> bool {
        self.issuer != self.subject
    }
}

/// The public keys among `items`, less the certificates that are there to vouch for another: a
/// chain, in any order, stands for its leaf. A damaged block stays, unless it follows a leaf.
pub(super) fn without_issuers(items: &[Item]) -> Vec<&Item> {
    let is_damaged_certificate =
        |item: &Item| matches!(&item.kind, Kind::Damaged(label) if label.ends_with("CERTIFICATE"));
    let mut certificates: Vec<(&Item, Option<Certificate>)> = Vec::new();
    let mut keys = Vec::new();
    for item in items {
        if item.is_certificate() || is_damaged_certificate(item) {
            let read = Certificate::new(item.bytes.expose()).ok();
            let follows_leaf = certificates
                .first()
                .is_some_and(|(_, first)| first.as_ref().is_some_and(Certificate::is_issued));
            if read.is_some() || !follows_leaf {
                certificates.push((item, read));
            }
        } else if item.is_bare_public() || matches!(item.kind, Kind::Damaged(_) | Kind::Unreadable)
        {
            keys.push(item);
        }
    }
    let issued =
        certificates.iter().filter_map(|(_, read)| read.as_ref()).filter(|it| it.is_issued());
    let issuers: HashSet<Vec<u8>> = issued.map(|it| it.issuer.clone()).collect();
    certificates.retain(|(_, read)| read.as_ref().is_none_or(|it| !issuers.contains(&it.subject)));
    // A link of the chain may be missing.
    let is_authority =
        |(_, read): &(&Item, Option<Certificate>)| read.as_ref().is_some_and(|it| it.is_authority);
    if let [first, rest @ ..] = certificates.as_slice()
        && first.1.as_ref().is_none_or(|leaf| leaf.is_issued() && !leaf.is_authority)
        && rest.iter().all(is_authority)
    {
        certificates.truncate(1);
    }
    keys.extend(certificates.into_iter().map(|(item, _)| item));
    keys
}
