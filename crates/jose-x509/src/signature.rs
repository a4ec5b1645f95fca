//! The signatures on certificates and CRLs, checked on the caller's backend.

use std::{
    fmt,
    sync::{Mutex, PoisonError},
};

use der::{Decode, asn1::AnyRef};
use jose_core::{Algorithm, Curve, Error, Family, HashAlgorithm, ecdsa};
use jose_keys::{
    KeyOptions, PublicKey,
    backend::{Backend, BoundKey, Hasher, PublicParts, Sha2},
};
use p256::ecdsa::signature::hazmat::PrehashVerifier;
use rustls_pki_types::{
    AlgorithmIdentifier, InvalidSignature, SignatureVerificationAlgorithm, alg_id,
};

/// Checks the signatures of one chain.
pub(crate) struct Checker<'a> {
    backend: &'a dyn Backend,
    options: &'a KeyOptions,
    failure: Mutex<Option<Failure>>,
}

/// webpki keeps neither which signature failed nor why.
pub(crate) struct Failure {
    pub(crate) signature: Vec<u8>,
    pub(crate) error: Error,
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

impl<'a> Checker<'a> {
    pub(crate) fn new(backend: &'a dyn Backend, options: &'a KeyOptions) -> Self {
        Self { backend, options, failure: Mutex::new(None) }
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
            (RSA_PSS_SHA256, Ps256),
            (RSA_PSS_SHA384, Ps384),
            (RSA_PSS_SHA512, Ps512),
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
        for (curve, algorithm) in curves {
            all.extend(hashes.map(|(id, hash)| scheme(curve, id, algorithm, Some(hash))));
        }
        all
    }

    pub(crate) fn last_failure(&self) -> Option<Failure> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    pub(crate) fn knows(&self, signature_algorithm: &[u8]) -> bool {
        let content = AnyRef::from_der(signature_algorithm).map(AnyRef::value).unwrap_or_default();
        self.schemes().iter().any(|scheme| *scheme.signature_id == *content)
    }
}

impl Scheme<'_> {
    fn verify(&self, key: &[u8], message: &[u8], signature: &[u8]) -> Result<(), Error> {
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
        self.verify(key, message, signature).map_err(|error| {
            *self.checker.failure.lock().unwrap_or_else(PoisonError::into_inner) =
                Some(Failure { signature: signature.into(), error });
            InvalidSignature
        })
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

/// ECDSA on RustCrypto, for the pairs that no backend has a name for.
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
