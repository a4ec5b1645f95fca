//! Revocation lists.

use der::{Decode, oid::AssociatedOid};
use jose_core::NumericDate;
use rustls_pki_types::{CertificateRevocationListDer, pem::PemObject};
use webpki::{CertRevocationList, OwnedCertRevocationList};
use x509_cert::{
    certificate::Raw,
    crl::CertificateList,
    ext::pkix::{AuthorityKeyIdentifier, CrlNumber},
};

use crate::certificate::{Certificate, date, identifier};

pub(crate) struct Crl {
    pub(crate) list: CertRevocationList<'static>,
    pub(crate) next_update: Option<NumericDate>,
    issuer: String,
    key_id: Option<Vec<u8>>,
    /// When it was made, and its number with that number's length first, so that it sorts.
    edition: (NumericDate, usize, Vec<u8>),
}

impl Crl {
    /// Reads DER, or any number of PEM blocks. The error says why not.
    pub(crate) fn parse_all(bytes: &[u8]) -> Result<Vec<Self>, String> {
        let Some(text) = jose_keys::decode_text(bytes).filter(|text| text.contains("-----BEGIN"))
        else {
            return Ok(vec![Self::new(bytes)?]);
        };
        let text = text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
        let blocks = CertificateRevocationListDer::pem_slice_iter(text.as_bytes());
        let all =
            blocks.map(|der| Self::new(&der.map_err(|_| String::from("its PEM is damaged"))?));
        let all = all.collect::<Result<Vec<_>, _>>()?;
        // A block that the reader passed over would be a revocation lost.
        match text.matches("CRL-----").count() == 2 * all.len() {
            _ if all.is_empty() => Err(String::from("its PEM has no X509 CRL block")),
            true => Ok(all),
            false => Err(String::from("its PEM is damaged")),
        }
    }

    /// Drops each list that a later one of the same issuer, key and scope replaces.
    pub(crate) fn newest(all: Vec<Self>) -> Vec<Self> {
        let replaces =
            |new: &Self, old: &Self| new.series() == old.series() && new.edition > old.edition;
        let stale: Vec<bool> =
            all.iter().map(|old| all.iter().any(|new| replaces(new, old))).collect();
        all.into_iter()
            .zip(stale)
            .filter_map(|(crl, is_stale)| (!is_stale).then_some(crl))
            .collect()
    }

    pub(crate) fn is_for(&self, certificate: &Certificate) -> bool {
        certificate.names_issuer(&self.issuer, self.key_id.as_deref())
    }

    /// The list's signature is not checked here: a forged one can only refuse.
    pub(crate) fn revokes(&self, certificate: &Certificate) -> bool {
        self.is_for(certificate)
            && matches!(self.list.find_serial(&certificate.0.serial), Ok(Some(_)))
    }

    fn series(&self) -> (&str, Option<&[u8]>, Option<&[u8]>) {
        (&self.issuer, self.key_id.as_deref(), self.list.issuing_distribution_point())
    }

    fn new(der: &[u8]) -> Result<Self, String> {
        let damaged = |_| String::from("it is damaged, or is not a CRL in PEM or DER");
        let body = CertificateList::<Raw>::from_der(der).map_err(damaged)?.tbs_cert_list;
        let list = OwnedCertRevocationList::from_der(der)
            .map_err(|error| format!("it must be a full CRL of version 2 ({error})"))?;
        let extension = |oid| {
            let found = body.crl_extensions.iter().flatten().find(|it| it.extn_id == oid);
            found.map_or(&[][..], |it| it.extn_value.as_bytes())
        };
        let number = extension(CrlNumber::OID);
        Ok(Self {
            list: list.into(),
            next_update: body.next_update.map(date),
            issuer: body.issuer.to_string(),
            key_id: Decode::from_der(extension(AuthorityKeyIdentifier::OID))
                .ok()
                .and_then(identifier),
            edition: (date(body.this_update), number.len(), number.into()),
        })
    }
}
