//! The other libraries, each used as its documentation shows, with keys prepared once.

use std::sync::{
    Once,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use jose_core::Algorithm;
use jose_tests::SECRET;

use crate::work::{AUDIENCE, Claims, Contestant, Forms, ISSUER, KID};

pub fn all(algorithm: Algorithm) -> Vec<Contestant> {
    let most = [
        json_web_token(algorithm, true),
        json_web_token(algorithm, false),
        jwt_simple(algorithm),
        jose_kit(algorithm),
    ];
    most.into_iter().chain(plain_jwt(algorithm)).collect()
}

pub fn json_web_token(algorithm: Algorithm, on_aws_lc: bool) -> Contestant {
    use jsonwebtoken::{DecodingKey, EncodingKey, Header, Validation};

    choose_provider(on_aws_lc);
    let forms = Forms::of(algorithm);
    let (private, public) = (forms.private_pem.as_bytes(), forms.public_pem.as_bytes());
    let (encoding, decoding) = match algorithm {
        Algorithm::Hs256 => (EncodingKey::from_secret(SECRET), DecodingKey::from_secret(SECRET)),
        Algorithm::Rs256 => (EncodingKey::from_rsa_pem(private), DecodingKey::from_rsa_pem(public)),
        Algorithm::Es256 => (EncodingKey::from_ec_pem(private), DecodingKey::from_ec_pem(public)),
        _ => (EncodingKey::from_ed_pem(private), DecodingKey::from_ed_pem(public)),
    };
    let (encoding, decoding, algorithm) =
        (encoding.unwrap(), decoding.unwrap(), algorithm.name().parse().unwrap());
    let (header, mut validation) =
        (Header { kid: Some(KID.into()), ..Header::new(algorithm) }, Validation::new(algorithm));
    validation.set_issuer(&[ISSUER]);
    validation.set_audience(&[AUDIENCE]);
    let sign = move |claims: &Claims| {
        choose_provider(on_aws_lc);
        jsonwebtoken::encode(&header, claims, &encoding).unwrap()
    };
    Contestant::new(
        if on_aws_lc { "jsonwebtoken (aws_lc_rs)" } else { "jsonwebtoken (rust_crypto)" },
        sign,
        move |token| {
            choose_provider(on_aws_lc);
            Some(jsonwebtoken::decode(token, &decoding, &validation).ok()?.claims)
        },
    )
}

/// jsonwebtoken has one provider for the process, so ours switches between its two.
pub fn choose_provider(on_aws_lc: bool) {
    use jsonwebtoken::crypto::{CryptoProvider, aws_lc, rust_crypto};

    static INSTALL: Once = Once::new();
    static ON_AWS_LC: AtomicBool = AtomicBool::new(true);
    static SWITCH: CryptoProvider = CryptoProvider {
        signer_factory: |algorithm, key| (provider().signer_factory)(algorithm, key),
        verifier_factory: |algorithm, key| (provider().verifier_factory)(algorithm, key),
        key_utils: jsonwebtoken::crypto::KeyUtils::new_unimplemented(),
    };
    fn provider() -> &'static CryptoProvider {
        if ON_AWS_LC.load(Relaxed) {
            &aws_lc::DEFAULT_PROVIDER
        } else {
            &rust_crypto::DEFAULT_PROVIDER
        }
    }
    INSTALL.call_once(|| _ = SWITCH.install_default());
    ON_AWS_LC.store(on_aws_lc, Relaxed);
}

fn jwt_simple(algorithm: Algorithm) -> Contestant {
    in_library(b"contestant", algorithm.name(), &Forms::of(algorithm).private_pem)
}

pub fn jwt_simple_from_jwk(algorithm: Algorithm, jwk: &str) -> Contestant {
    in_library(b"contestant", algorithm.name(), jwk)
}

/// With a key of its own. It encrypts as it would sign, and decrypts as it would verify.
pub fn jwt_simple_encrypting(algorithm: &str) -> Contestant {
    in_library(b"encrypting", algorithm, "")
}

fn in_library(symbol: &[u8], algorithm: &str, pem: &str) -> Contestant {
    type Make = fn(&str, &[u8], &str) -> Contestant;
    let path = std::env::current_exe()
        .unwrap()
        .with_file_name(libloading::library_filename("boring_peer"));
    // SAFETY: that library comes from the same build as this program, and is never unloaded.
    let make = unsafe {
        *Box::leak(Box::new(libloading::Library::new(path).unwrap())).get::<Make>(symbol).unwrap()
    };
    make(algorithm, SECRET, pem)
}

fn jose_kit(algorithm: Algorithm) -> Contestant {
    use josekit::{
        Value,
        jws::{ES256, EdDSA, HS256, JwsHeader, JwsSigner, JwsVerifier, RS256},
        jwt::{self, JwtPayload, JwtPayloadValidator},
    };

    let Forms { pkcs8, spki, .. } = Forms::of(algorithm);
    let (signer, verifier): (Box<dyn JwsSigner>, Box<dyn JwsVerifier>) = match algorithm {
        Algorithm::Hs256 => (
            Box::new(HS256.signer_from_bytes(SECRET).unwrap()),
            Box::new(HS256.verifier_from_bytes(SECRET).unwrap()),
        ),
        Algorithm::Rs256 => (
            Box::new(RS256.signer_from_der(pkcs8).unwrap()),
            Box::new(RS256.verifier_from_der(spki).unwrap()),
        ),
        Algorithm::Es256 => (
            Box::new(ES256.signer_from_der(pkcs8).unwrap()),
            Box::new(ES256.verifier_from_der(spki).unwrap()),
        ),
        _ => (
            Box::new(EdDSA.signer_from_der(pkcs8).unwrap()),
            Box::new(EdDSA.verifier_from_der(spki).unwrap()),
        ),
    };
    let (mut header, mut validator) = (JwsHeader::new(), JwtPayloadValidator::new());
    header.set_key_id(KID);
    header.set_token_type("JWT");
    validator.set_issuer(ISSUER);
    validator.set_audience(AUDIENCE);
    let sign = move |claims: &Claims| {
        let Value::Object(map) = serde_json::to_value(claims).unwrap() else { unreachable!() };
        jwt::encode_with_signer(&JwtPayload::from_map(map).unwrap(), &header, &*signer).unwrap()
    };
    Contestant::new("josekit", sign, move |token| {
        let (payload, _) = jwt::decode_with_verifier(token, &*verifier).ok()?;
        validator.validate(&payload).ok()?;
        serde_json::from_value(Value::Object(payload.into())).ok()
    })
}

/// It has no EdDSA.
fn plain_jwt(algorithm: Algorithm) -> Option<Contestant> {
    use jwt::{
        Header, PKeyWithDigest, SignWithKey, SigningAlgorithm, Token, VerifyWithKey,
        VerifyingAlgorithm, header::HeaderType,
    };
    use openssl::{hash::MessageDigest, pkey::PKey};

    fn with(
        signer: impl SigningAlgorithm + 'static,
        verifier: impl VerifyingAlgorithm + 'static,
    ) -> Contestant {
        let sign = move |claims: &Claims| {
            let (algorithm, key_id) = (signer.algorithm_type(), Some(KID.into()));
            let header = Header {
                algorithm,
                key_id,
                type_: Some(HeaderType::JsonWebToken),
                content_type: None,
            };
            Token::new(header, claims).sign_with_key(&signer).unwrap().into()
        };
        Contestant::new("jwt", sign, move |token| {
            VerifyWithKey::<Claims>::verify_with_key(token, &verifier).ok()?.checked()
        })
    }

    let (Forms { pkcs8, spki, .. }, digest) = (Forms::of(algorithm), MessageDigest::sha256());
    match algorithm {
        Algorithm::Hs256 => {
            let key: jwt_hmac::Hmac<jwt_sha2::Sha256> =
                jwt_hmac::Mac::new_from_slice(SECRET).unwrap();
            Some(with(key.clone(), key))
        }
        Algorithm::EdDsa => None,
        _ => Some(with(
            PKeyWithDigest { digest, key: PKey::private_key_from_pkcs8(&pkcs8).unwrap() },
            PKeyWithDigest { digest, key: PKey::public_key_from_der(&spki).unwrap() },
        )),
    }
}
