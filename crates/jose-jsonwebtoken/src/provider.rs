//! The provider itself. jsonwebtoken's versions have the same shapes under different types.

/// Expands to the provider. The module supplies `jwt`, `signature`, `PROVIDER`, and the functions
/// `bytes_of` and `from_secret`, which are where the versions differ.
macro_rules! provider {
    () => {
        use std::sync::{Arc, OnceLock};

        use jose_core::{Algorithm, Curve, Error, ErrorCode, Family, Signer, Verifier};
        use jose_keys::{backend::Backend, key_pair::KeyPairSigner};
        use jwt::{
            AlgorithmFamily, DecodingKey, DecodingKeyKind, EncodingKey,
            crypto::{CryptoProvider, JwtSigner, JwtVerifier},
            errors::{ErrorKind, Result as JwtResult},
            jwk::{EllipticCurve, ThumbprintHash},
        };
        use sha2::Digest;

        use crate::{keys, registry};

        /// It is set only once our provider is installed.
        static BACKEND: OnceLock<Box<dyn Backend>> = OnceLock::new();

        /// Installs this crate's `CryptoProvider` in this version of jsonwebtoken, for the whole
        /// process. `backend` then signs with ordinary keys, and does all verifying.
        ///
        /// Call this once, at the start of `main`. A library should leave it to the application.
        ///
        /// # Errors
        ///
        /// Returns `usage` if jsonwebtoken already has a provider. It installs its own the first
        /// time that anything signs or verifies with it.
        pub fn install(backend: impl Backend + 'static) -> Result<(), Error> {
            PROVIDER.install_default().map_err(|_| {
                Error::new(ErrorCode::Usage, "jsonwebtoken already has a provider").with_help(
                    "call `install` once, before anything signs or verifies with jsonwebtoken",
                )
            })?;
            BACKEND.get_or_init(|| Box::new(backend));
            Ok(())
        }

        /// Returns an `EncodingKey` that signs with `signer`. It holds no key material, and it works
        /// only in this process. jsonwebtoken is blocking, so each signature blocks its thread.
        ///
        /// The signer stays open until you call [`release`], so make one `EncodingKey` for each key
        /// and clone that.
        ///
        /// # Errors
        ///
        /// Returns `usage` if [`install`] has not succeeded, and `unsupported` for an algorithm
        /// that jsonwebtoken lacks, such as ES512. Returns `unavailable` if the system's random
        /// number generator fails.
        pub fn encoding_key(signer: impl KeyPairSigner + 'static) -> Result<EncodingKey, Error> {
            // Another provider would take the handle of an HMAC key for the secret itself.
            if BACKEND.get().is_none() {
                return Err(Error::new(
                    ErrorCode::Usage,
                    "our provider is not installed in jsonwebtoken",
                )
                .with_help("call `install` first"));
            }
            let algorithm = signer.algorithm();
            let wrap: fn(&[u8]) -> Result<EncodingKey, Error> = match algorithm.family() {
                Family::Hmac(_) => from_secret,
                Family::RsaPkcs1(_) | Family::RsaPss(_) => |it| Ok(EncodingKey::from_rsa_der(it)),
                Family::Ecdsa(Curve::P256 | Curve::P384) => |it| Ok(EncodingKey::from_ec_der(it)),
                Family::Ed25519 => |it| Ok(EncodingKey::from_ed_der(it)),
                _ => {
                    let message = format!("jsonwebtoken does not have {algorithm}");
                    return Err(Error::new(ErrorCode::Unsupported, message));
                }
            };
            wrap(&registry::insert(Arc::new(signer))?)
        }

        /// Drops the signer behind a key from [`encoding_key`]. The key and all of its clones then
        /// fail to sign. Any other `EncodingKey` is left as it is.
        pub fn release(key: &EncodingKey) {
            registry::remove(bytes_of(key));
        }

        struct Adapter<K>(K, jwt::Algorithm);

        impl signature::Signer<Vec<u8>> for Adapter<Arc<dyn Signer>> {
            fn try_sign(&self, message: &[u8]) -> Result<Vec<u8>, signature::Error> {
                self.0.sign(message).map(Vec::from).map_err(signature::Error::from_source)
            }
        }

        impl JwtSigner for Adapter<Arc<dyn Signer>> {
            fn algorithm(&self) -> jwt::Algorithm {
                self.1
            }
        }

        impl signature::Verifier<Vec<u8>> for Adapter<Box<dyn Verifier>> {
            fn verify(&self, message: &[u8], signature: &Vec<u8>) -> Result<(), signature::Error> {
                self.0.verify(message, signature).map_err(signature::Error::from_source)
            }
        }

        impl JwtVerifier for Adapter<Box<dyn Verifier>> {
            fn algorithm(&self) -> jwt::Algorithm {
                self.1
            }
        }

        fn signer(algorithm: &jwt::Algorithm, key: &EncodingKey) -> JwtResult<Box<dyn JwtSigner>> {
            let ours = translate(*algorithm, key.family())?;
            let signer = keys::signer(&**BACKEND.wait(), bytes_of(key), ours).map_err(theirs)?;
            Ok(Box::new(Adapter(signer, *algorithm)))
        }

        fn verifier(
            algorithm: &jwt::Algorithm,
            key: &DecodingKey,
        ) -> JwtResult<Box<dyn JwtVerifier>> {
            let ours = translate(*algorithm, key.family())?;
            let key = match key.kind() {
                DecodingKeyKind::SecretOrDer(bytes) => keys::verifying_key(bytes, ours),
                DecodingKeyKind::RsaModulusExponent { n, e } => keys::rsa_key(n, e),
            };
            let verifier = key.and_then(|key| keys::verifier(&**BACKEND.wait(), &key, ours));
            Ok(Box::new(Adapter(verifier.map_err(theirs)?, *algorithm)))
        }

        fn ec_coordinates(
            bytes: &[u8],
            algorithm: jwt::Algorithm,
        ) -> JwtResult<(EllipticCurve, Vec<u8>, Vec<u8>)> {
            let (name, curve) = match algorithm {
                jwt::Algorithm::ES256 => (EllipticCurve::P256, Curve::P256),
                jwt::Algorithm::ES384 => (EllipticCurve::P384, Curve::P384),
                _ => return Err(ErrorKind::InvalidAlgorithm.into()),
            };
            keys::ec_coordinates(bytes, curve).map(|(x, y)| (name, x, y)).map_err(theirs)
        }

        #[allow(unreachable_patterns, reason = "one version's enum can grow")]
        fn digest(bytes: &[u8], hash: ThumbprintHash) -> Option<Vec<u8>> {
            match hash {
                ThumbprintHash::SHA256 => Some(sha2::Sha256::digest(bytes).to_vec()),
                ThumbprintHash::SHA384 => Some(sha2::Sha384::digest(bytes).to_vec()),
                ThumbprintHash::SHA512 => Some(sha2::Sha512::digest(bytes).to_vec()),
                _ => None,
            }
        }

        /// `crypto::verify` leaves it to the provider to refuse a public key as an HMAC secret.
        fn translate(algorithm: jwt::Algorithm, key: AlgorithmFamily) -> JwtResult<Algorithm> {
            if !key.algorithms().contains(&algorithm) {
                return Err(ErrorKind::InvalidKeyFormat.into());
            }
            // Its variants are spelt as in a header.
            format!("{algorithm:?}").parse().map_err(theirs)
        }

        fn theirs(error: Error) -> jwt::errors::Error {
            ErrorKind::Provider(error.to_string()).into()
        }
    };
}
