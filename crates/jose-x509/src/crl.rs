//! Revocation lists.

use der::Decode;
use jose_core::{Error, ErrorCode, NumericDate};
use rustls_pki_types::{CertificateRevocationListDer, pem::PemObject};
use webpki::{CertRevocationList, OwnedCertRevocationList};
use x509_cert::{certificate::Raw, crl::CertificateList};

use crate::certificate::{Certificate, date};

pub(crate) struct Crl {
    pub(crate) list: CertRevocationList<'static>,
    pub(crate) this_update: NumericDate,
    pub(crate) next_update: Option<NumericDate>,
    issuer: Vec<u8>,
}

impl Crl {
    /// Reads DER, or any number of PEM blocks.
    pub(crate) fn parse_all(bytes: &[u8]) -> Result<Vec<Self>, Error> {
        let Some(text) = jose_keys::decode_text(bytes).filter(|text| text.contains("-----BEGIN"))
        else {
            return Ok(vec![Self::new(bytes)?]);
        };
        let text = text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
        let blocks = CertificateRevocationListDer::pem_slice_iter(text.as_bytes());
        let all = blocks.map(|der| Self::new(&der.map_err(|_| unreadable("its PEM is damaged"))?));
        let all = all.collect::<Result<Vec<_>, _>>()?;
        // A block that the reader passed over would be a revocation lost.
        match text.matches("CRL-----").count() == 2 * all.len() {
            _ if all.is_empty() => Err(unreadable("its PEM has no X509 CRL block")),
            true => Ok(all),
            false => Err(unreadable("its PEM is damaged")),
        }
    }

    pub(crate) fn is_for(&self, certificate: &Certificate) -> bool {
        self.issuer == certificate.0.issuer_der
    }

    fn new(der: &[u8]) -> Result<Self, Error> {
        let damaged = |_| unreadable("it is damaged, or is not a CRL in PEM or DER");
        let body = CertificateList::<Raw>::from_der(der).map_err(damaged)?.tbs_cert_list;
        let list = OwnedCertRevocationList::from_der(der).map_err(|error| {
            unreadable(format_args!("{error}")).with_help("it must be a full CRL of version 2")
        })?;
        Ok(Self {
            list: list.into(),
            this_update: date(body.this_update),
            next_update: body.next_update.map(date),
            issuer: der::Encode::to_der(&body.issuer).map_err(damaged)?,
        })
    }
}

fn unreadable(why: impl std::fmt::Display) -> Error {
    Error::new(ErrorCode::Key, format_args!("the CRL cannot be used: {why}"))
}
