//! Unmodified callers of jsonwebtoken. The provider is process-wide, so they have a binary of their own.

#![allow(clippy::unwrap_used)]

macro_rules! suite {
    ($version:ident, $jwt:ident, $secret:expr, $has_ed_jwks:literal) => {
        mod $version {
            use std::sync::Once;

            use jose_backend_rustcrypto::{Backend, SigningKey};
            use jose_core::{Algorithm, Family};
            use jose_jsonwebtoken::$version::{encoding_key, install, release};
            use jose_keys::{Key, key_pair::KeyPairSigner};
            use jose_tests::{Pair, SECRET, code, forms, key, lenient, rig, services};
            use serde_json::{Value, json};
            use $jwt::{
                DecodingKey, EncodingKey, Header, Validation,
                crypto::aws_lc::DEFAULT_PROVIDER,
                jwk::{Jwk, ThumbprintHash},
            };

            const NAMES: &str = "HS256 HS384 HS512 RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 EdDSA";

            fn algorithms() -> impl Iterator<Item = (Algorithm, $jwt::Algorithm)> {
                static INSTALL: Once = Once::new();
                INSTALL.call_once(|| {
                    let early = SigningKey::new(key(Algorithm::Hs256), Algorithm::Hs256).unwrap();
                    assert_eq!(code(encoding_key(early).map(drop)), "usage");
                    install(Backend).unwrap();
                    assert_eq!(code(install(Backend)), "usage");
                });
                NAMES.split(' ').map(|name| (name.parse().unwrap(), name.parse().unwrap()))
            }

            fn claims() -> Value {
                json!({ "sub": "alice", "exp": 4_102_444_800_u64 })
            }

            /// Signs through jsonwebtoken, and checks the token without it.
            fn signs(signer: impl KeyPairSigner + 'static, reference: &Key) {
                let algorithm = signer.algorithm();
                let (_, theirs) = algorithms().find(|it| it.0 == algorithm).unwrap();
                let handle = encoding_key(signer).unwrap();
                let token = $jwt::encode(&Header::new(theirs), &claims(), &handle.clone()).unwrap();
                let verifier = jose_backend_rustcrypto::VerifyingKey::new(reference, algorithm).unwrap();
                assert_eq!(jose_core::verify::<Value>(&token, &verifier, &lenient()).unwrap(), claims());
                release(&handle);
                assert!($jwt::encode(&Header::new(theirs), &claims(), &handle).is_err());
            }

            fn ordinary(algorithm: Algorithm) -> (EncodingKey, DecodingKey) {
                let Some(public) = key(algorithm).public_key() else {
                    return $secret(SECRET);
                };
                let private = forms::private(key(algorithm)).to_private_pem().unwrap();
                let (private, public) = (private.expose(), public.to_pem().unwrap().into_bytes());
                let (signing, verifying) = match algorithm.family() {
                    Family::Ecdsa(_) => (EncodingKey::from_ec_pem(private), DecodingKey::from_ec_pem(&public)),
                    Family::Ed25519 => (EncodingKey::from_ed_pem(private), DecodingKey::from_ed_pem(&public)),
                    _ => (EncodingKey::from_rsa_pem(private), DecodingKey::from_rsa_pem(&public)),
                };
                (signing.unwrap(), verifying.unwrap())
            }

            #[test]
            fn ordinary_keys_agree_with_the_built_in_provider() {
                for (ours, theirs) in algorithms() {
                    let (signing, verifying) = ordinary(ours);
                    let token = $jwt::encode(&Header::new(theirs), &claims(), &signing).unwrap();
                    let decode = |token: &str| $jwt::decode::<Value>(token, &verifying, &Validation::new(theirs));
                    assert_eq!(decode(&token).unwrap().claims, claims());
                    let (message, _) = token.rsplit_once('.').unwrap();
                    let built_in = (DEFAULT_PROVIDER.signer_factory)(&theirs, &signing).unwrap();
                    let signed = |text: &[u8]| format!("{message}.{}", jose_tests::b64(built_in.try_sign(text).unwrap()));
                    decode(&signed(message.as_bytes())).unwrap();
                    let forged = decode(&signed(b"another message")).unwrap_err();
                    assert_eq!(*forged.kind(), $jwt::errors::ErrorKind::InvalidSignature);
                    jose_core::verify::<Value>(&token, &Pair::of(ours).verifier, &lenient()).unwrap();
                }
            }

            #[test]
            fn jwks_of_ordinary_keys_and_of_handles_verify() {
                for (ours, theirs) in algorithms().filter(|it| $has_ed_jwks || it.0 != Algorithm::EdDsa) {
                    let Some(public) = key(ours).public_key() else { continue };
                    let handle = encoding_key(SigningKey::new(key(ours), ours).unwrap()).unwrap();
                    for signing in [ordinary(ours).0, handle] {
                        let jwk = Jwk::from_encoding_key(&signing, theirs).unwrap();
                        let thumbprint = format!("{:?}", jwk.thumbprint(ThumbprintHash::SHA256));
                        assert!(thumbprint.contains(&public.thumbprint()), "{ours}");
                        let token = $jwt::encode(&Header::new(theirs), &claims(), &signing).unwrap();
                        let verifying = DecodingKey::from_jwk(&jwk).unwrap();
                        $jwt::decode::<Value>(&token, &verifying, &Validation::new(theirs)).unwrap();
                    }
                }
            }

            #[test]
            fn a_key_serves_only_its_own_algorithm_and_a_short_secret_still_works() {
                for (ours, _) in algorithms() {
                    signs(SigningKey::new(key(ours), ours).unwrap(), key(ours));
                }
                let signer = |algorithm| SigningKey::new(key(algorithm), algorithm).unwrap();
                let handle = encoding_key(signer(Algorithm::Rs256)).unwrap();
                assert!($jwt::encode(&Header::new($jwt::Algorithm::PS256), &claims(), &handle).is_err());
                assert_eq!(code(encoding_key(signer(Algorithm::Es512)).map(drop)), "unsupported");
                let (_, public) = ordinary(Algorithm::EdDsa);
                assert!($jwt::crypto::verify("AA", b"", &public, $jwt::Algorithm::HS256).is_err());

                let (signing, verifying): (EncodingKey, DecodingKey) = $secret(b"short");
                let token = $jwt::encode(&Header::default(), &claims(), &signing).unwrap();
                $jwt::decode::<Value>(&token, &verifying, &Validation::new($jwt::Algorithm::HS256)).unwrap();
            }

            #[test]
            #[ignore = "needs an HSM: cargo xtask test-hsm"]
            fn a_key_on_softhsm_signs() {
                rig::isolated(|| {
                    let hsm = rig::SoftHsm::new();
                    algorithms().for_each(|(ours, _)| signs(hsm.import(ours).unwrap(), key(ours)));
                });
            }

            mod key_services {
                use jose_backend_vault::{Builder, SigningKey};

                use super::{services, signs};

                #[test]
                #[ignore = "needs the key services: cargo xtask test-kms"]
                fn a_key_in_openbao_signs() {
                    let client = Builder::new(services::bao_url()).token(services::CREDENTIAL).build().unwrap();
                    for kind in ["rsa-2048", "ecdsa-p256", "ed25519"] {
                        let name = format!("{}-{kind}", stringify!($jwt));
                        services::bao_key(&name, kind);
                        let signer = SigningKey::open(&client, &name).unwrap();
                        signs(signer.clone(), &signer.public_key().into());
                    }
                }
            }
        }
    };
}

suite!(
    v10,
    jsonwebtoken10,
    |it: &[u8]| (EncodingKey::from_secret(it), DecodingKey::from_secret(it)),
    false
);
suite!(
    v12,
    jsonwebtoken12,
    |it: &[u8]| (EncodingKey::from_secret(it).unwrap(), DecodingKey::from_secret(it).unwrap()),
    true
);
