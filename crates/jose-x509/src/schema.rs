//! The ASN.1 types that x509-cert lacks, or reads in a way that does not suit us.

use der::{
    DecodeValue, EncodeValue, Header, Length, Reader, Sequence, Writer,
    asn1::{Any, AnyRef, BitStringRef, IntRef, ObjectIdentifier, OctetStringRef, Uint},
    oid::AssociatedOid,
};
use x509_cert::{
    AlgorithmIdentifier, SubjectPublicKeyInfo, Version,
    ext::Extensions,
    name::Name,
    serial_number::SerialNumber,
    time::{Time, Validity},
};

/// A certificate or a CRL, with the signed part left as it was encoded.
#[derive(Sequence)]
pub(crate) struct Signed<'a> {
    pub(crate) body: AnyRef<'a>,
    pub(crate) algorithm: AnyRef<'a>,
    pub(crate) signature: BitStringRef<'a>,
}

/// RFC 5280 §4.1. x509-cert's type can be built only with a signer from the `signature` crate.
#[derive(Sequence)]
pub(crate) struct CertificateBody {
    #[asn1(context_specific = "0")]
    pub(crate) version: Version,
    pub(crate) serial: SerialNumber,
    pub(crate) algorithm: AlgorithmIdentifier,
    pub(crate) issuer: Name,
    pub(crate) validity: Validity,
    pub(crate) subject: Name,
    pub(crate) key: SubjectPublicKeyInfo,
    #[asn1(context_specific = "3")]
    pub(crate) extensions: Extensions,
}

/// RFC 5280 §5.1. x509-cert's type copies every entry, and has no version 1.
#[derive(Sequence)]
pub(crate) struct CrlBody<'a> {
    pub(crate) version: Option<u8>,
    pub(crate) algorithm: AnyRef<'a>,
    pub(crate) issuer: Name,
    pub(crate) this_update: Time,
    pub(crate) next_update: Option<Time>,
    pub(crate) entries: Option<CrlEntries<'a>>,
    #[asn1(context_specific = "0", tag_mode = "EXPLICIT", optional = "true")]
    pub(crate) extensions: Option<Vec<Extension<'a>>>,
}

/// A sequence of [`CrlEntry`], left undecoded so that the caller can read one at a time.
pub(crate) struct CrlEntries<'a>(pub(crate) AnyRef<'a>);

impl<'a> DecodeValue<'a> for CrlEntries<'a> {
    type Error = der::Error;

    fn decode_value<R: Reader<'a>>(reader: &mut R, header: Header) -> der::Result<Self> {
        AnyRef::decode_value(reader, header).map(Self)
    }
}

impl EncodeValue for CrlEntries<'_> {
    fn value_len(&self) -> der::Result<Length> {
        self.0.value_len()
    }

    fn encode_value(&self, writer: &mut impl Writer) -> der::Result<()> {
        self.0.encode_value(writer)
    }
}

impl<'a> Sequence<'a> for CrlEntries<'a> {}

#[derive(Sequence)]
pub(crate) struct CrlEntry<'a> {
    pub(crate) serial: IntRef<'a>,
    pub(crate) revoked_at: AnyRef<'a>,
    pub(crate) extensions: Option<Vec<Extension<'a>>>,
}

#[derive(Sequence)]
pub(crate) struct Extension<'a> {
    pub(crate) id: ObjectIdentifier,
    #[asn1(default = "Default::default")]
    pub(crate) critical: bool,
    pub(crate) value: &'a OctetStringRef,
}

/// RFC 5280 §4.2.1.9. x509-cert's type stops at a path length of 255, and Java writes 2^31-1.
#[derive(Sequence)]
pub(crate) struct BasicConstraints {
    #[asn1(default = "Default::default")]
    pub(crate) ca: bool,
    path_len: Option<Uint>,
}

impl BasicConstraints {
    /// How many CAs may follow this one. A number that is too large to matter is `usize::MAX`.
    pub(crate) fn path_len(&self) -> Option<usize> {
        self.path_len.as_ref().map(|number| match number.as_bytes() {
            [small] => usize::from(*small),
            _ => usize::MAX,
        })
    }
}

impl AssociatedOid for BasicConstraints {
    const OID: ObjectIdentifier = ObjectIdentifier::new_unwrap("2.5.29.19");
}

/// What `openssl x509 -trustout` writes after a certificate.
#[derive(Default, Sequence)]
pub(crate) struct TrustSettings {
    trusted: Option<Vec<ObjectIdentifier>>,
    #[asn1(context_specific = "0", tag_mode = "IMPLICIT", optional = "true")]
    rejected: Option<Vec<ObjectIdentifier>>,
    alias: Option<String>,
    key_id: Option<der::asn1::OctetString>,
    #[asn1(context_specific = "1", tag_mode = "IMPLICIT", optional = "true")]
    other: Option<Vec<Any>>,
}

impl TrustSettings {
    /// Whether these settings withdraw trust from a verifier that asks for `purposes`. A verifier
    /// that names no purpose cannot show that a rejection is not meant for it.
    pub(crate) fn rejects(&self, purposes: &[ObjectIdentifier]) -> bool {
        let covers = |list: &[ObjectIdentifier], purpose| {
            list.contains(purpose) || list.contains(&ANY_PURPOSE)
        };
        let rejected = self.rejected.as_deref().unwrap_or_default();
        let is_excluded = |purpose| {
            covers(rejected, purpose)
                || self.trusted.as_ref().is_some_and(|trusted| !covers(trusted, purpose))
        };
        match purposes {
            [] => !rejected.is_empty(),
            _ => purposes.iter().any(is_excluded),
        }
    }
}

/// RFC 5280 §4.2.1.12.
pub(crate) const ANY_PURPOSE: ObjectIdentifier = ObjectIdentifier::new_unwrap("2.5.29.37.0");
