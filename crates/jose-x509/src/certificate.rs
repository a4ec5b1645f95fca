use std::{
    cmp::Reverse,
    fmt,
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};

use base64ct::{Base64, Encoding};
use der::{Decode, Encode, asn1::ObjectIdentifier};
use jose_core::{Error, ErrorCode, Header, Limits, NumericDate, Quoted, internal};
use jose_keys::{KeyOptions, PublicKey};
use x509_cert::{
    certificate::{CertificateInner, Raw},
    ext::pkix::{
        AuthorityKeyIdentifier, BasicConstraints, ExtendedKeyUsage, KeyUsage, SubjectKeyIdentifier,
    },
    time::Time,
};

/// An X.509 certificate as data: nothing in it is vouched for, unless it is in a
/// [`Chain`](crate::Chain). Clones share it.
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
    dates: [NumericDate; 2],
    spki: Vec<u8>,
    key_id: Option<Vec<u8>>,
    pub(crate) issuer_key_id: Option<Vec<u8>>,
    pub(crate) serial: Vec<u8>,
    pub(crate) signature_algorithm: Vec<u8>,
    pub(crate) extensions: Vec<ObjectIdentifier>,
    pub(crate) constraints: Option<BasicConstraints>,
    pub(crate) key_usage: Option<KeyUsage>,
    pub(crate) purposes: Option<Vec<ObjectIdentifier>>,
}

impl Certificate {
    /// Reads every certificate in PEM, DER or PKCS#12, as leniently as a key's file is read.
    ///
    /// # Errors
    ///
    /// `key` if there is none, or if one is damaged.
    pub fn parse_all(bytes: impl AsRef<[u8]>) -> Result<Vec<Self>, Error> {
        Self::parse_all_with(bytes, &KeyOptions::new())
    }

    /// Like [`parse_all`](Self::parse_all), with a passphrase or other limits.
    ///
    /// # Errors
    ///
    /// As for [`parse_all`](Self::parse_all).
    pub fn parse_all_with(
        bytes: impl AsRef<[u8]>,
        options: &KeyOptions,
    ) -> Result<Vec<Self>, Error> {
        let all = jose_keys::read_certificates(bytes.as_ref(), options)?;
        let read = |(at, der)| Self::new(der).map_err(|error| damaged(ErrorCode::Key, at, error));
        all.into_iter().enumerate().map(read).collect()
    }

    /// Reads a header's `x5c`, to show it. Anyone could have written these.
    ///
    /// # Errors
    ///
    /// `certificate` if it is absent, empty or damaged, and `too_large` past [`Limits::certificates`].
    pub fn untrusted_from(header: &Header, limits: &Limits) -> Result<Vec<Self>, Error> {
        let (mut texts, most) = (Vec::new(), limits.certificates);
        let is_array = internal::strings(x5c(header)?, |text| {
            if texts.len() <= most {
                // Some issuers leave the line ends of PEM in.
                texts.push(text.map(|text| text.split_ascii_whitespace().collect::<String>()));
            }
        });
        if !is_array || texts.is_empty() {
            return Err(refuse("`x5c` must be an array of one or more certificates"));
        }
        if texts.len() > most {
            let message = format!("`x5c` has more than {most} certificates");
            return Err(Error::new(ErrorCode::TooLarge, message));
        }
        let read = |(at, text): (usize, Option<String>)| {
            let der = text.and_then(|text| Base64::decode_vec(&text).ok());
            let der = der.ok_or_else(|| {
                damaged(ErrorCode::Certificate, at, "it is not a string in base64")
            })?;
            Self::new(der).map_err(|error| damaged(ErrorCode::Certificate, at, error))
        };
        texts.into_iter().enumerate().map(read).collect()
    }

    /// The subject, as RFC 4514 writes it.
    pub fn subject(&self) -> &str {
        &self.0.subject
    }

    /// The issuer, as RFC 4514 writes it.
    pub fn issuer(&self) -> &str {
        &self.0.issuer
    }

    /// The first second in which it is valid.
    pub fn not_before(&self) -> NumericDate {
        self.0.dates[0]
    }

    /// The last second in which it is valid.
    pub fn not_after(&self) -> NumericDate {
        self.0.dates[1]
    }

    /// Its key.
    ///
    /// # Errors
    ///
    /// `key`, `weak_key` or `unsupported`, as for a key from a file.
    pub fn public_key(&self, options: &KeyOptions) -> Result<PublicKey, Error> {
        PublicKey::parse_with(&self.0.spki, options)
    }

    /// All of it, for a parser of your own.
    pub fn as_der(&self) -> &[u8] {
        &self.0.der
    }

    /// Going by names and key identifiers: no signature is checked.
    pub(crate) fn names_issuer(&self, name: &str, key_id: Option<&[u8]>) -> bool {
        self.issuer() == name
            && self
                .0
                .issuer_key_id
                .as_deref()
                .zip(key_id)
                .is_none_or(|(ours, theirs)| ours == theirs)
    }

    /// This one and the issuers that it names among `others`.
    pub(crate) fn with_issuers<'a>(&'a self, others: &'a [Self]) -> Vec<&'a Self> {
        let issued = |it: &Self, by: &Self| it.names_issuer(by.subject(), by.0.key_id.as_deref());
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

    fn new(der: Vec<u8>) -> der::Result<Self> {
        // The raw profile, because real certificates bend RFC 5280. webpki has the last word.
        let whole = CertificateInner::<Raw>::from_der(&der)?;
        let body = whole.tbs_certificate();
        // These two only tell namesakes apart, so junk in them is no error.
        let key_id = body.get_extension::<SubjectKeyIdentifier>().unwrap_or_default();
        let issuer_key_id = body.get_extension::<AuthorityKeyIdentifier>().unwrap_or_default();
        Ok(Self(Arc::new(Fields {
            subject: body.subject().to_string(),
            issuer: body.issuer().to_string(),
            dates: [body.validity().not_before, body.validity().not_after].map(date),
            spki: body.subject_public_key_info().to_der()?,
            key_id: key_id.map(|(_, it)| it.0.as_bytes().into()),
            issuer_key_id: issuer_key_id.and_then(|(_, it)| identifier(it)),
            serial: body.serial_number().as_bytes().into(),
            signature_algorithm: whole.signature_algorithm().to_der()?,
            extensions: body.extensions().into_iter().flatten().map(|it| it.extn_id).collect(),
            constraints: body.get_extension()?.map(|(_, it)| it),
            key_usage: body.get_extension()?.map(|(_, it)| it),
            purposes: body.get_extension::<ExtendedKeyUsage>()?.map(|(_, it)| it.0),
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

/// The subject, the issuer and the dates, on one line that is safe to log.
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

/// The JSON text of a header's `x5c`.
#[inline]
pub(crate) fn x5c(header: &Header) -> Result<&str, Error> {
    internal::header_json(header, "x5c").ok_or_else(|| refuse("the header has no `x5c`"))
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

fn damaged(code: ErrorCode, at: usize, why: impl fmt::Display) -> Error {
    Error::new(code, format_args!("certificate {} is damaged: {why}", at + 1))
}
