//! The signatures on certificates and CRLs, checked on the caller's backend.

use std::{fmt, sync::OnceLock};

use der::{
    Decode, Reader, SliceReader,
    asn1::{AnyRef, BitStringRef, ObjectIdentifier},
};
use jose_core::{Algorithm, Curve, Error, ErrorClass, ErrorCode, Family, HashAlgorithm, ecdsa};
use jose_keys::{
    KeyOptions, PublicKey,
    backend::{Backend, BoundKey, Hasher, PublicParts, Sha2},
};
use p256::ecdsa::signature::hazmat::PrehashVerifier;
use rustls_pki_types::{
    AlgorithmIdentifier, InvalidSignature, SignatureVerificationAlgorithm, alg_id,
};

use crate::{certificate::Certificate, schema::Signed};

/// Checks the signatures of one chain.
pub(crate) struct Checker<'a> {
    backend: &'a dyn Backend,
    options: &'a KeyOptions,
    /// webpki would report a backend's outage as a wrong signature.
    outage: OnceLock<Error>,
}

/// One pair of key type and signature algorithm, in the form that webpki asks for.
pub(crate) struct Scheme<'a> {
    checker: &'a Checker<'a>,
    key_id: AlgorithmIdentifier,
    signature_id: AlgorithmIdentifier,
    algorithm: Algorithm,
    /// X.509 pairs any curve with any hash, and JOSE does not.
    hash: Option<HashAlgorithm>,
}

const RSASSA_PSS: &[u8] = b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x0a";

/// RSASSA-PSS with a SHA-2 hash whose NULL parameters are absent, as RFC 4055 §2.1 allows.
macro_rules! pss_without_nulls {
    ($hash:literal, $salt:literal) => {
        AlgorithmIdentifier::from_slice(&[
            6, 9, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 1, 0x0a, 0x30, 0x30, // RSASSA-PSS
            0xa0, 0x0d, 0x30, 0x0b, 6, 9, 0x60, 0x86, 0x48, 1, 0x65, 3, 4, 2,
            $hash, // The hash
            0xa1, 0x1a, 0x30, 0x18, 6, 9, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 1, 8, // MGF1
            0x30, 0x0b, 6, 9, 0x60, 0x86, 0x48, 1, 0x65, 3, 4, 2, $hash, // The hash of MGF1
            0xa2, 3, 2, 1, $salt,
        ])
    };
}

impl<'a> Checker<'a> {
    pub(crate) fn new(backend: &'a dyn Backend, options: &'a KeyOptions) -> Self {
        Self { backend, options, outage: OnceLock::new() }
    }

    pub(crate) fn schemes(&'a self) -> Vec<Scheme<'a>> {
        use {Algorithm::*, HashAlgorithm::*, alg_id::*};

        // RFC 4055 §5: the NULL parameters may be absent.
        let bare = AlgorithmIdentifier::from_slice;
        let rsa = [
            (RSA_PKCS1_SHA256, Rs256),
            (RSA_PKCS1_SHA384, Rs384),
            (RSA_PKCS1_SHA512, Rs512),
            (bare(b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x0b"), Rs256),
            (bare(b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x0c"), Rs384),
            (bare(b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x0d"), Rs512),
        ];
        let pss = [
            ([RSA_PSS_SHA256, pss_without_nulls!(1, 32)], Ps256),
            ([RSA_PSS_SHA384, pss_without_nulls!(2, 48)], Ps384),
            ([RSA_PSS_SHA512, pss_without_nulls!(3, 64)], Ps512),
        ];
        let curves = [(ECDSA_P256, Es256), (ECDSA_P384, Es384), (ECDSA_P521, Es512)];
        let hashes = [(ECDSA_SHA256, Sha256), (ECDSA_SHA384, Sha384), (ECDSA_SHA512, Sha512)];
        let hashless =
            [(ED25519, EdDsa), (ML_DSA_44, MlDsa44), (ML_DSA_65, MlDsa65), (ML_DSA_87, MlDsa87)];

        let scheme = |key_id, signature_id, algorithm, hash| Scheme {
            checker: self,
            key_id,
            signature_id,
            algorithm,
            hash,
        };
        let mut all: Vec<_> =
            hashless.map(|(id, algorithm)| scheme(id, id, algorithm, None)).into();
        all.extend(rsa.map(|(id, it)| scheme(RSA_ENCRYPTION, id, it, it.family().hash())));
        for (ids, algorithm) in pss {
            // RFC 4055 §3.1: a key may be limited to PSS, or to PSS with these parameters.
            for key_id in [RSA_ENCRYPTION, bare(RSASSA_PSS)].into_iter().chain(ids) {
                all.extend(ids.map(|id| scheme(key_id, id, algorithm, algorithm.family().hash())));
            }
        }
        for (curve, algorithm) in curves {
            all.extend(hashes.map(|(id, hash)| scheme(curve, id, algorithm, Some(hash))));
        }
        all
    }

    /// Checks that the key of `issuer` signed `der`, which is a certificate or a CRL.
    ///
    /// Returns `signature` if it did not, and `unsupported` if we cannot tell. The message of
    /// `unsupported` completes a sentence about what was signed.
    pub(crate) fn verify(&self, der: &[u8], issuer: &Certificate) -> Result<(), Error> {
        let read = || -> der::Result<_> {
            let body = SliceReader::new(AnyRef::from_der(der)?.value())?.tlv_bytes()?;
            let mut spki = SliceReader::new(AnyRef::from_der(&issuer.0.spki)?.value())?;
            let (key_id, key) = (AnyRef::decode(&mut spki)?, BitStringRef::decode(&mut spki)?);
            Ok((body, Signed::from_der(der)?, key_id.value(), key.raw_bytes()))
        };
        let (body, signed, key_id, key) = read().map_err(|_| Error::bad_signature())?;
        let signature = signed.signature.as_bytes().ok_or_else(Error::bad_signature)?;
        let (schemes, signature_id) = (self.schemes(), signed.algorithm.value());
        let knows_key = |it: &Scheme<'_>| *it.key_id == *key_id;
        let knows_signature = |it: &Scheme<'_>| *it.signature_id == *signature_id;
        let problem = match schemes.iter().find(|it| knows_key(it) && knows_signature(it)) {
            Some(scheme) => return scheme.verify(key, body, signature),
            None if !schemes.iter().any(knows_signature) => {
                format!("is signed with {}", describe(signature_id))
            }
            None if !schemes.iter().any(knows_key) => {
                "is signed with a key of an unusual type, curve or parameters".into()
            }
            None => return Err(Error::bad_signature()),
        };
        Err(Error::new(ErrorCode::Unsupported, problem))
    }

    /// Fails if the backend was unavailable for any signature so far.
    pub(crate) fn check_available(&self) -> Result<(), Error> {
        self.outage.get().cloned().map_or(Ok(()), Err)
    }
}

/// Names a signature algorithm that we lack.
fn describe(signature_id: &[u8]) -> String {
    let oid = SliceReader::new(signature_id).and_then(|mut it| it.decode::<ObjectIdentifier>());
    let oid = oid.map(|oid| oid.to_string()).unwrap_or_default();
    match oid.as_str() {
        "1.2.840.113549.1.1.4" => "MD5".into(),
        "1.2.840.113549.1.1.5" | "1.2.840.10045.4.1" | "1.3.14.3.2.29" => "SHA-1".into(),
        "1.2.840.113549.1.1.14" | "1.2.840.10045.4.3.1" => "SHA-224".into(),
        "1.2.840.113549.1.1.10" => {
            "RSA-PSS parameters other than SHA-256, SHA-384 or SHA-512 with a salt as long as the hash".into()
        }
        "1.3.101.113" => "Ed448".into(),
        _ => format!("the algorithm {oid}"),
    }
}

impl Scheme<'_> {
    fn verify(&self, key: &[u8], message: &[u8], signature: &[u8]) -> Result<(), Error> {
        self.compute(key, message, signature).inspect_err(|error| {
            if error.class() == ErrorClass::Unavailable {
                self.checker.outage.get_or_init(|| error.clone());
            }
        })
    }

    fn compute(&self, key: &[u8], message: &[u8], signature: &[u8]) -> Result<(), Error> {
        let on_backend = |key: PublicKey, signature: &[u8]| {
            let key = BoundKey::for_verifying(&key, self.algorithm)?;
            self.checker.backend.verifier(&key)?.verify(message, signature)
        };
        match self.algorithm.family() {
            Family::Ecdsa(curve) => {
                let signature =
                    ecdsa::der_to_jose(curve, signature).map_err(|_| Error::bad_signature())?;
                match self.hash.filter(|hash| Some(*hash) != self.algorithm.family().hash()) {
                    None => on_backend(PublicKey::from_ec_point(curve, key)?, signature.as_bytes()),
                    Some(hash) => {
                        let digest = Sha2::digest(hash, message)?;
                        holds(curve, key, digest.as_bytes(), signature.as_bytes())
                            .ok_or_else(Error::bad_signature)
                    }
                }
            }
            Family::Ed25519 => on_backend(PublicKey::from_ed25519_point(key)?, signature),
            Family::MlDsa(level) => {
                let parts = PublicParts::MlDsa { level, bytes: key.into() };
                on_backend(PublicKey::from_parts(&parts, self.checker.options)?, signature)
            }
            _ => on_backend(PublicKey::parse_with(key, self.checker.options)?, signature),
        }
    }
}

impl SignatureVerificationAlgorithm for Scheme<'_> {
    fn verify_signature(
        &self,
        key: &[u8],
        message: &[u8],
        signature: &[u8],
    ) -> Result<(), InvalidSignature> {
        self.verify(key, message, signature).map_err(|_| InvalidSignature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        self.key_id
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.signature_id
    }
}

impl fmt::Debug for Scheme<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Scheme({}, {:?})", self.algorithm, self.hash)
    }
}

/// Verifies ECDSA with RustCrypto, for pairs of curve and hash that are not JOSE algorithms.
fn holds(curve: Curve, point: &[u8], digest: &[u8], signature: &[u8]) -> Option<()> {
    macro_rules! on {
        ($ec:ident) => {{
            let key = $ec::ecdsa::VerifyingKey::from_sec1_bytes(point).ok()?;
            key.verify_prehash(digest, &$ec::ecdsa::Signature::from_slice(signature).ok()?).ok()
        }};
    }
    match curve {
        Curve::P256 => on!(p256),
        Curve::P384 => on!(p384),
        Curve::P521 => on!(p521),
        _ => None,
    }
}
