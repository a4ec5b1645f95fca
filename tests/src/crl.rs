//! CRLs with any field set at will, including the wrong ones that CA tools refuse to write.

use std::time::Duration;

use der::{
    Decode, Encode,
    asn1::{BitString, GeneralizedTime, OctetString},
    oid::AssociatedOid,
};
use jose_core::NumericDate;
use openssl::{hash::MessageDigest, pkey::PKey, sign::Signer};
use x509_cert::{
    AlgorithmIdentifier, Certificate, Version,
    crl::{CertificateList, RevokedCert, TbsCertList},
    ext::{
        Extension,
        pkix::{
            AuthorityKeyIdentifier, CrlNumber, IssuingDistributionPoint, SubjectKeyIdentifier,
            name::{DistributionPointName, GeneralName},
        },
    },
    time::Time,
};

use crate::{forms, pki::Issued};

pub const DAY: i64 = 86_400;

/// Signers must have EC keys.
#[derive(Clone)]
pub struct Crl<'a> {
    pub issuer: &'a Issued,
    pub signer: &'a Issued,
    pub key_id_of: &'a Issued,
    pub number: u32,
    /// `thisUpdate` and `nextUpdate`, in days from now.
    pub days: [i64; 2],
    /// A distribution point, as a directory name.
    pub point: Option<&'a str>,
    pub revoked: Vec<&'a Issued>,
    /// How many other serial numbers it lists.
    pub filler: u64,
}

impl<'a> Crl<'a> {
    pub fn new(issuer: &'a Issued, revoked: &[&'a Issued]) -> Self {
        let (signer, key_id_of, revoked) = (issuer, issuer, revoked.into());
        Self {
            issuer,
            signer,
            key_id_of,
            number: 1,
            days: [-1, 9],
            point: None,
            revoked,
            filler: 0,
        }
    }

    pub fn der(&self) -> Vec<u8> {
        let body =
            |it: &Issued| Certificate::from_der(&it.der()).unwrap().tbs_certificate().clone();
        let key_id = body(self.key_id_of).get_extension::<SubjectKeyIdentifier>().unwrap();
        let key_identifier = key_id.map(|(_, id)| id.0);
        let mut extensions = vec![
            extension(&CrlNumber::try_from(self.number).unwrap()),
            extension(&AuthorityKeyIdentifier { key_identifier, ..Default::default() }),
        ];
        if let Some(point) = self.point {
            let names = vec![GeneralName::DirectoryName(point.parse().unwrap())];
            extensions.push(extension(&IssuingDistributionPoint {
                distribution_point: Some(DistributionPointName::FullName(names)),
                only_contains_user_certs: false,
                only_contains_ca_certs: false,
                only_some_reasons: None,
                indirect_crl: false,
                only_contains_attribute_certs: false,
            }));
        }
        let [this_update, next_update] = self.days.map(time);
        let filler = (1..=self.filler).map(|n| n.wrapping_mul(0x9e37_79b9_7f4a_7c15).into());
        let serials = self.revoked.iter().map(|it| body(it).serial_number().clone());
        let entry = |serial_number| RevokedCert {
            serial_number,
            revocation_date: this_update,
            crl_entry_extensions: None,
        };
        let entries: Vec<_> = filler.chain(serials).map(entry).collect();
        let algorithm =
            AlgorithmIdentifier { oid: "1.2.840.10045.4.3.2".parse().unwrap(), parameters: None };
        let list: TbsCertList = TbsCertList {
            version: Version::V2,
            signature: algorithm.clone(),
            issuer: body(self.issuer).subject().clone(),
            this_update,
            next_update: Some(next_update),
            revoked_certificates: (!entries.is_empty()).then_some(entries),
            crl_extensions: Some(extensions),
        };
        let key = forms::private(&self.signer.key).to_private_pem().unwrap();
        let key = PKey::private_key_from_pem(key.expose()).unwrap();
        let mut signer = Signer::new(MessageDigest::sha256(), &key).unwrap();
        let signature = signer.sign_oneshot_to_vec(&list.to_der().unwrap()).unwrap();
        let signature = BitString::from_bytes(&signature).unwrap();
        CertificateList { tbs_cert_list: list, signature_algorithm: algorithm, signature }
            .to_der()
            .unwrap()
    }

    pub fn pem(&self) -> String {
        let text = forms::std64(self.der());
        let lines: Vec<_> = text.as_bytes().chunks(64).map(String::from_utf8_lossy).collect();
        format!("-----BEGIN X509 CRL-----\n{}\n-----END X509 CRL-----\n", lines.join("\n"))
    }
}

/// The `openssl` spelling of a certificate's distribution point with this directory name.
pub fn naming(point: &str) -> String {
    let names = vec![GeneralName::DirectoryName(point.parse().unwrap())];
    let point = x509_cert::ext::pkix::crl::dp::DistributionPoint {
        distribution_point: Some(DistributionPointName::FullName(names)),
        reasons: None,
        crl_issuer: None,
    };
    let hex: Vec<_> = vec![point].to_der().unwrap().iter().map(|it| format!("{it:02x}")).collect();
    format!("2.5.29.31=DER:{}", hex.concat())
}

/// Text as PowerShell appends it.
pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(to_bytes).collect()
}

fn extension<T: AssociatedOid + Encode>(value: &T) -> Extension {
    let extn_value = OctetString::new(value.to_der().unwrap()).unwrap();
    Extension { extn_id: T::OID, critical: T::OID == IssuingDistributionPoint::OID, extn_value }
}

/// Counted from one moment, so that equal days are equal times.
fn time(days: i64) -> Time {
    static START: std::sync::LazyLock<i64> =
        std::sync::LazyLock::new(|| NumericDate::now().as_unix());
    let since_1970 = Duration::from_secs((*START + days * DAY).unsigned_abs());
    GeneralizedTime::from_unix_duration(since_1970).unwrap().into()
}
