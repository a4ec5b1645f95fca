use std::{
    cmp::Reverse,
    fmt,
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};

use der::{Decode, Encode, asn1::ObjectIdentifier};
use jose_core::{Error, ErrorCode, NumericDate, Quoted};
use jose_keys::{Bundle, KeyOptions, PublicKey};
use x509_cert::{
    certificate::{CertificateInner, Raw},
    ext::pkix::{
        AuthorityKeyIdentifier, CrlDistributionPoints, ExtendedKeyUsage, KeyUsage, NameConstraints,
        SubjectAltName, SubjectKeyIdentifier, crl::dp::DistributionPoint, name::GeneralName,
    },
    time::Time,
};

use crate::{
    name::FoldedName,
    schema::{BasicConstraints, TrustSettings},
};

/// An X.509 certificate. Nothing in it has been checked, unless you took it from a
/// [`Chain`](crate::Chain). Cloning is cheap.
///
/// ```
/// # fn show(pem: &str) -> Result<(), jose_core::Error> {
/// for certificate in jose_x509::Certificate::parse_all(pem)? {
///     println!("{:?} until {:?}", certificate.subject(), certificate.not_after());
/// }
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Certificate(pub(crate) Arc<Fields>);

pub(crate) struct Fields {
    der: Vec<u8>,
    subject: String,
    issuer: String,
    pub(crate) folded_subject: FoldedName,
    pub(crate) folded_issuer: FoldedName,
    /// The subject and the issuer as they were encoded, which is how webpki compares them.
    pub(crate) encoded_names: [Vec<u8>; 2],
    dates: [NumericDate; 2],
    pub(crate) spki: Vec<u8>,
    pub(crate) key_id: Option<Vec<u8>>,
    pub(crate) issuer_key_id: Option<Vec<u8>>,
    pub(crate) serial: Vec<u8>,
    pub(crate) extensions: Vec<ObjectIdentifier>,
    pub(crate) constraints: Option<BasicConstraints>,
    pub(crate) key_usage: Option<KeyUsage>,
    pub(crate) purposes: Option<Vec<ObjectIdentifier>>,
    /// `None` if the extension is absent or cannot be read.
    pub(crate) distribution_points: Option<Vec<DistributionPoint>>,
    pub(crate) file: FileContext,
}

/// The trust settings and CRLs from the certificate's file. They restrict trust, so they stay with
/// the certificate.
#[derive(Default)]
pub(crate) struct FileContext {
    pub(crate) settings: TrustSettings,
    pub(crate) crls: Arc<[Vec<u8>]>,
}

impl Certificate {
    /// Reads every certificate in a PEM, DER or PKCS#12 file. PEM and DER may be mixed. PKCS#12
    /// needs the `pkcs12` feature.
    ///
    /// CRLs and OpenSSL's trust settings in the file stay attached to its certificates, and a
    /// [`ChainStore`](crate::ChainStore) that is built from them applies both.
    ///
    /// # Errors
    ///
    /// Returns `key` if the file has no certificate, is larger than
    /// [`Limits::key_bytes`](jose_core::Limits::key_bytes), or has any part that cannot be read.
    pub fn parse_all(bytes: impl AsRef<[u8]>) -> Result<Vec<Self>, Error> {
        Self::parse_all_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse_all`](Self::parse_all), with a passphrase or other limits.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`parse_all`](Self::parse_all), and `key` if the passphrase is
    /// wrong.
    pub fn parse_all_with(
        bytes: impl AsRef<[u8]>,
        options: &KeyOptions,
    ) -> Result<Vec<Self>, Error> {
        let (bytes, limit) = (bytes.as_ref(), options.current_limits().key_bytes);
        if bytes.len() > limit {
            let message =
                format!("the file of certificates is too large: the limit is {limit} bytes");
            return Err(Error::new(ErrorCode::Key, message));
        }
        let Bundle { certificates, crls } = Bundle::parse(bytes, options)?;
        if certificates.is_empty() {
            let found = if crls.is_empty() { "" } else { ", only a CRL" };
            let message = format!("the file holds no certificate as PEM, DER or PKCS#12{found}");
            return Err(Error::new(ErrorCode::Key, message));
        }
        Self::all_of(certificates, &crls.into())
    }

    pub(crate) fn all_of(
        certificates: Vec<(Vec<u8>, Vec<u8>)>,
        crls: &Arc<[Vec<u8>]>,
    ) -> Result<Vec<Self>, Error> {
        let read = |(at, (der, settings)): (usize, (_, Vec<u8>))| {
            let settings = match settings[..] {
                [] => TrustSettings::default(),
                _ => TrustSettings::from_der(&settings).map_err(|_| {
                    damaged(ErrorCode::Key, at, "what follows it is not OpenSSL's trust settings")
                })?,
            };
            Self::new(der, FileContext { settings, crls: Arc::clone(crls) })
                .map_err(|error| damaged(ErrorCode::Key, at, error))
        };
        certificates.into_iter().enumerate().map(read).collect()
    }

    /// Returns the subject's distinguished name, in the form of RFC 4514.
    pub fn subject(&self) -> &str {
        &self.0.subject
    }

    /// Returns the issuer's distinguished name, in the form of RFC 4514.
    pub fn issuer(&self) -> &str {
        &self.0.issuer
    }

    /// Returns the first second in which the certificate is valid.
    pub fn not_before(&self) -> NumericDate {
        self.0.dates[0]
    }

    /// Returns the last second in which the certificate is valid.
    pub fn not_after(&self) -> NumericDate {
        self.0.dates[1]
    }

    /// Returns the certificate's public key.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key is damaged, `weak_key` if it is too short for `options`, and
    /// `unsupported` if it is of an unknown type.
    pub fn public_key(&self, options: &KeyOptions) -> Result<PublicKey, Error> {
        PublicKey::parse_with(&self.0.spki, options)
    }

    /// Returns the whole certificate in DER.
    pub fn as_der(&self) -> &[u8] {
        &self.0.der
    }

    /// Returns the whole certificate in PEM.
    pub fn to_pem(&self) -> String {
        pem("CERTIFICATE", self.as_der())
    }

    pub(crate) fn is_ca(&self) -> bool {
        self.0.constraints.as_ref().is_some_and(|its| its.ca)
    }

    pub(crate) fn is_self_issued(&self) -> bool {
        self.0.folded_issuer == self.0.folded_subject
    }

    /// Whether the two have one name and one key, as a certificate and its renewal do.
    pub(crate) fn has_same_holder(&self, other: &Self) -> bool {
        self.0.spki == other.0.spki && self.0.folded_subject == other.0.folded_subject
    }

    /// Whether this certificate names `issuer` as its issuer, by name and key identifier. It checks
    /// no signature.
    pub(crate) fn names_issuer(&self, issuer: &Self) -> bool {
        self.0.folded_issuer == issuer.0.folded_subject
            && self.allows_issuer_key(issuer.0.key_id.as_deref())
    }

    /// Whether `key_id` could be the issuer's key. It is true if either identifier is absent.
    pub(crate) fn allows_issuer_key(&self, key_id: Option<&[u8]>) -> bool {
        self.0.issuer_key_id.as_deref().zip(key_id).is_none_or(|(ours, theirs)| ours == theirs)
    }

    /// Parsed on demand, because only messages need them.
    pub(crate) fn alternative_names(&self) -> Vec<GeneralName> {
        self.extension::<SubjectAltName>().map_or_else(Vec::new, |names| names.0)
    }

    /// The names that its name constraints permit or exclude.
    pub(crate) fn constrained_names(&self) -> Vec<GeneralName> {
        let subtrees = self.extension::<NameConstraints>().into_iter();
        let subtrees = subtrees.flat_map(|it| [it.permitted_subtrees, it.excluded_subtrees]);
        subtrees.flatten().flatten().map(|subtree| subtree.base).collect()
    }

    /// Returns this certificate, followed by its chain of issuers from `others`.
    pub(crate) fn with_issuers<'a>(&'a self, others: &'a [Self]) -> Vec<&'a Self> {
        let issued = Self::names_issuer;
        let (mut line, mut last) = (vec![self], self);
        while !issued(last, last)
            && let Some(next) =
                current(others.iter().filter(|it| issued(last, it) && !line.contains(it)))
        {
            line.push(next);
            last = next;
        }
        line
    }

    fn extension<T: for<'a> Decode<'a> + der::oid::AssociatedOid>(&self) -> Option<T> {
        let whole = CertificateInner::<Raw>::from_der(self.as_der()).ok()?;
        whole.tbs_certificate().get_extension().ok()?.map(|(_, value)| value)
    }

    pub(crate) fn new(der: Vec<u8>, file: FileContext) -> der::Result<Self> {
        // The raw profile, because real certificates bend RFC 5280. webpki has the last word.
        let whole = CertificateInner::<Raw>::from_der(&der)?;
        let body = whole.tbs_certificate();
        // These three only tell apart CAs with the same name, and their CRLs, so a damaged one is
        // ignored.
        let key_id = body.get_extension::<SubjectKeyIdentifier>().unwrap_or_default();
        let issuer_key_id = body.get_extension::<AuthorityKeyIdentifier>().unwrap_or_default();
        let points = body.get_extension::<CrlDistributionPoints>().unwrap_or_default();
        Ok(Self(Arc::new(Fields {
            subject: body.subject().to_string(),
            issuer: body.issuer().to_string(),
            folded_subject: FoldedName::new(body.subject()),
            folded_issuer: FoldedName::new(body.issuer()),
            encoded_names: [body.subject().to_der()?, body.issuer().to_der()?],
            dates: [body.validity().not_before, body.validity().not_after].map(date),
            spki: body.subject_public_key_info().to_der()?,
            key_id: key_id.map(|(_, it)| it.0.as_bytes().into()),
            issuer_key_id: issuer_key_id.and_then(|(_, it)| identifier(it)),
            serial: body.serial_number().as_bytes().into(),
            extensions: body.extensions().into_iter().flatten().map(|it| it.extn_id).collect(),
            constraints: body.get_extension()?.map(|(_, it)| it),
            key_usage: body.get_extension()?.map(|(_, it)| it),
            purposes: body.get_extension::<ExtendedKeyUsage>()?.map(|(_, it)| it.0),
            distribution_points: points.map(|(_, it)| it.0),
            file,
            der,
        })))
    }
}

impl PartialEq for Certificate {
    fn eq(&self, other: &Self) -> bool {
        self.as_der() == other.as_der()
    }
}

impl Eq for Certificate {}

/// Shows the subject, the issuer and the dates, on one line that is safe to log.
impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (subject, issuer) = (Quoted::new(self.subject()), Quoted::new(self.issuer()));
        let [from, to] = self.0.dates.map(shown);
        write!(f, "{subject}, issued by {issuer}, valid from {from} to {to}")
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Certificate({self})")
    }
}

/// Of a certificate and its renewals, the one that is valid now and lasts longest.
pub(crate) fn current<'a>(
    renewals: impl Iterator<Item = &'a Certificate>,
) -> Option<&'a Certificate> {
    let now = NumericDate::now();
    renewals.min_by_key(|it| {
        Reverse(((it.not_before()..=it.not_after()).contains(&now), it.not_after()))
    })
}

pub(crate) fn identifier(extension: AuthorityKeyIdentifier) -> Option<Vec<u8>> {
    Some(extension.key_identifier?.as_bytes().into())
}

pub(crate) fn pem(label: &str, der: &[u8]) -> String {
    // It fails only for a label with odd characters.
    der::pem::encode_string(label, der::pem::LineEnding::LF, der).unwrap_or_default()
}

pub(crate) fn date(time: Time) -> NumericDate {
    NumericDate::from_unix(0).saturating_add(time.to_unix_duration())
}

/// For a certificate's or a CRL's date, which lies between 1970 and 9999.
pub(crate) fn shown(date: NumericDate) -> impl fmt::Display {
    humantime::format_rfc3339_seconds(
        UNIX_EPOCH + Duration::from_secs(date.as_unix().unsigned_abs()),
    )
}

pub(crate) fn refuse(message: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Certificate, message)
}

pub(crate) fn damaged(code: ErrorCode, at: usize, why: impl fmt::Display) -> Error {
    Error::new(code, format_args!("certificate {} is damaged: {why}", at + 1))
}
