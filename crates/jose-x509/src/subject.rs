//! Certificate requests and self-signed certificates.

use std::time::Duration;

use der::{
    Decode, Encode, Tag,
    asn1::{Any, AnyRef, BitStringRef, GeneralizedTime, Ia5String, OctetString, UtcTime},
    oid::AssociatedOid,
};
use jose_core::{Algorithm, Error, ErrorCode, Family, NumericDate, Quoted, ecdsa};
use jose_keys::key_pair::{KeyPairSigner, require_public_key};
use rustls_pki_types::{DnsName, alg_id};
use sha2::{Digest, Sha256};
use x509_cert::{
    AlgorithmIdentifier, SubjectPublicKeyInfo, Version,
    ext::{
        Extension,
        pkix::{
            BasicConstraints, KeyUsage, KeyUsages, SubjectAltName, SubjectKeyIdentifier,
            name::GeneralName,
        },
    },
    name::Name,
    request::{self, CertReqInfo, ExtensionReq},
    serial_number::SerialNumber,
    time::{Time, Validity},
};

use crate::{
    certificate::{Certificate, FileContext, pem},
    dn,
    schema::{CertificateBody, Signed},
};

/// The names that a certificate is issued to. Use it to make a certificate request for a CA, or a
/// self-signed certificate. The key can be in memory, in an HSM or in a key service.
///
/// ```
/// # use {jose_core::Error, jose_keys::key_pair::KeyPairSigner, jose_x509::Subject};
/// # fn request(signer: &dyn KeyPairSigner) -> Result<String, Error> {
/// let subject = Subject::new("CN=issuer,O=Example,C=GB")?.with_dns_name("id.example")?;
/// Ok(subject.request(signer)?.to_pem())
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Subject {
    name: Name,
    dns_names: Vec<GeneralName>,
}

/// A certificate signing request (PKCS#10), from [`Subject::request`].
#[derive(Clone, Debug)]
pub struct CertificateRequest(Vec<u8>);

impl Subject {
    /// Parses a distinguished name in the form of RFC 4514, such as `CN=issuer,O=Example`.
    ///
    /// Inside a value, put a backslash before each of `, + " \ < > ;`. Always escape text that you
    /// did not write yourself.
    ///
    /// # Errors
    ///
    /// Returns `usage` if the name is malformed. The message names the part that is wrong.
    pub fn new(distinguished_name: &str) -> Result<Self, Error> {
        Ok(Self { name: dn::parse(distinguished_name)?, dns_names: Vec::new() })
    }

    /// Adds a DNS name as a subject alternative name. It may begin with `*.`.
    ///
    /// # Errors
    ///
    /// Returns `usage` unless `name` is a DNS name in ASCII.
    pub fn with_dns_name(mut self, name: &str) -> Result<Self, Error> {
        let is_valid = DnsName::try_from(name.strip_prefix("*.").unwrap_or(name)).is_ok()
            && !name.ends_with('.');
        let parsed = Ia5String::new(name).ok().filter(|_| is_valid).ok_or_else(|| {
            Error::new(ErrorCode::Usage, format_args!("{} is not a DNS name", Quoted::new(name)))
                .with_help("write it without a scheme or a final dot, and an international name in its xn-- form")
        })?;
        self.dns_names.push(GeneralName::DnsName(parsed));
        Ok(self)
    }

    /// Makes a certificate signing request for the key of `signer`, which signs once.
    ///
    /// # Errors
    ///
    /// Returns `key` if the signer has no public key, and the signer's error if signing fails.
    pub fn request(
        &self,
        signer: &(impl KeyPairSigner + ?Sized),
    ) -> Result<CertificateRequest, Error> {
        let public_key = public_key(signer)?;
        let body = || {
            let mut attributes = x509_cert::attr::Attributes::new();
            if let Some(names) = self.alternative_names()? {
                attributes.insert(ExtensionReq(vec![names]).try_into()?)?;
            }
            let (version, subject) = (request::Version::V1, self.name.clone());
            CertReqInfo { version, subject, public_key, attributes }.to_der()
        };
        sign(&body().map_err(unwritable)?, signer).map(CertificateRequest)
    }

    /// Makes a self-signed certificate that is valid from now for `validity`. It has a random
    /// serial number, may sign (`digitalSignature`), and is not a CA.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `validity` is under a second or ends after the year 9999. Returns `key`
    /// if the signer has no public key, `unavailable` if the system gives no random bytes, and the
    /// signer's error if signing fails.
    pub fn self_signed(
        &self,
        signer: &(impl KeyPairSigner + ?Sized),
        validity: Duration,
    ) -> Result<Certificate, Error> {
        let (key, algorithm) = (public_key(signer)?, identifier(signer.algorithm())?);
        let now = NumericDate::now();
        let end = time(now.saturating_add(validity)).filter(|_| validity.as_secs() > 0);
        let (start, end) = time(now).zip(end).ok_or_else(|| {
            Error::new(
                ErrorCode::Usage,
                "a certificate must last at least a second, and end by the year 9999",
            )
        })?;
        let mut serial = [0; 16];
        getrandom::fill(&mut serial).map_err(|error| Error::new(ErrorCode::Unavailable, error))?;
        let body = || {
            // RFC 7093 §2, method 1.
            let key_id =
                OctetString::new(&Sha256::digest(key.subject_public_key.raw_bytes())[..20])?;
            let mut extensions = vec![
                extension(&BasicConstraints { ca: false, path_len_constraint: None }, true)?,
                extension(&KeyUsage(KeyUsages::DigitalSignature.into()), true)?,
                extension(&SubjectKeyIdentifier(key_id), false)?,
            ];
            extensions.extend(self.alternative_names()?);
            let (issuer, subject) = (self.name.clone(), self.name.clone());
            let (version, serial, validity) =
                (Version::V3, SerialNumber::new(&serial)?, Validity::new(start, end));
            CertificateBody {
                version,
                serial,
                algorithm,
                issuer,
                validity,
                subject,
                key,
                extensions,
            }
            .to_der()
        };
        let der = sign(&body().map_err(unwritable)?, signer)?;
        Certificate::new(der, FileContext::default()).map_err(unwritable)
    }

    fn alternative_names(&self) -> der::Result<Option<Extension>> {
        let names = (!self.dns_names.is_empty()).then(|| SubjectAltName(self.dns_names.clone()));
        names.map(|names| extension(&names, false)).transpose()
    }
}

impl CertificateRequest {
    /// Returns the request in DER.
    pub fn as_der(&self) -> &[u8] {
        &self.0
    }

    /// Returns the request in PEM.
    pub fn to_pem(&self) -> String {
        pem("CERTIFICATE REQUEST", &self.0)
    }
}

fn public_key(signer: &(impl KeyPairSigner + ?Sized)) -> Result<SubjectPublicKeyInfo, Error> {
    let pem = require_public_key(signer)?.to_pem()?;
    let (_, der) =
        der::pem::decode_vec(pem.as_bytes()).map_err(|error| unwritable(error.into()))?;
    SubjectPublicKeyInfo::from_der(&der).map_err(unwritable)
}

fn sign(body: &[u8], signer: &(impl KeyPairSigner + ?Sized)) -> Result<Vec<u8>, Error> {
    let (algorithm, mut signature) =
        (identifier(signer.algorithm())?, Vec::from(signer.sign(body)?));
    if let Family::Ecdsa(curve) = signer.algorithm().family() {
        signature = ecdsa::jose_to_der(curve, &signature)?;
    }
    let write = || {
        let algorithm = algorithm.to_der()?;
        let (body, algorithm) = (AnyRef::from_der(body)?, AnyRef::from_der(&algorithm)?);
        Signed { body, algorithm, signature: BitStringRef::from_bytes(&signature)? }.to_der()
    };
    write().map_err(unwritable)
}

fn identifier(algorithm: Algorithm) -> Result<AlgorithmIdentifier, Error> {
    let content = match algorithm {
        Algorithm::Rs256 => alg_id::RSA_PKCS1_SHA256,
        Algorithm::Rs384 => alg_id::RSA_PKCS1_SHA384,
        Algorithm::Rs512 => alg_id::RSA_PKCS1_SHA512,
        Algorithm::Ps256 => alg_id::RSA_PSS_SHA256,
        Algorithm::Ps384 => alg_id::RSA_PSS_SHA384,
        Algorithm::Ps512 => alg_id::RSA_PSS_SHA512,
        Algorithm::Es256 | Algorithm::Es256K => alg_id::ECDSA_SHA256,
        Algorithm::Es384 => alg_id::ECDSA_SHA384,
        Algorithm::Es512 => alg_id::ECDSA_SHA512,
        Algorithm::EdDsa | Algorithm::Ed25519 => alg_id::ED25519,
        Algorithm::MlDsa44 => alg_id::ML_DSA_44,
        Algorithm::MlDsa65 => alg_id::ML_DSA_65,
        Algorithm::MlDsa87 => alg_id::ML_DSA_87,
        other => {
            return Err(Error::new(
                ErrorCode::Key,
                format_args!("{other} cannot sign a certificate"),
            ));
        }
    };
    Any::new(Tag::Sequence, content.as_ref()).and_then(|it| it.decode_as()).map_err(unwritable)
}

fn extension<T: AssociatedOid + Encode>(value: &T, critical: bool) -> der::Result<Extension> {
    Ok(Extension { extn_id: T::OID, critical, extn_value: OctetString::new(value.to_der()?)? })
}

/// RFC 5280 §4.1.2.5: UTCTime until the end of 2049.
fn time(date: NumericDate) -> Option<Time> {
    let since_1970 = Duration::from_secs(date.as_unix().try_into().ok()?);
    (UtcTime::from_unix_duration(since_1970).map(Time::from))
        .or_else(|_| GeneralizedTime::from_unix_duration(since_1970).map(Time::from))
        .ok()
}

fn unwritable(error: der::Error) -> Error {
    Error::new(ErrorCode::Usage, format_args!("the certificate cannot be written: {error}"))
}
