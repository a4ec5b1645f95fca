//! The `signature` crate, and ECDSA's two forms.

use jose_backend_rustcrypto::{SigningKey, VerifyingKey};
use jose_core::{
    Algorithm, Curve, Error, ErrorCode, Signature, Signer, Verifier,
    adapter::{FromSignature, ToSignature},
    ecdsa,
};
use jose_tests::{Pair, code, conformance, key, properties::check};
use openssl::{bn::BigNum, ecdsa::EcdsaSig};
use p256::elliptic_curve::Generate;
use proptest::{collection::vec, prelude::*, sample::select};

#[test]
fn foreign_keys_become_ours_in_one_call() {
    let (p256, k256) = (p256::ecdsa::SigningKey::generate(), k256::ecdsa::SigningKey::generate());
    let ed25519 = ed25519_dalek::SigningKey::from_bytes(&[7; 32]);
    macro_rules! pair {
        ($key:ident, $public:expr, $signature:ty, $algorithm:ident) => {
            Pair {
                verifier: Box::new(FromSignature::<_, $signature>::new(
                    $public,
                    Algorithm::$algorithm,
                )),
                signer: Box::new(FromSignature::<_, $signature>::new(
                    $key.clone(),
                    Algorithm::$algorithm,
                )),
                reference: None,
            }
        };
    }
    for pair in [
        pair!(p256, *p256.verifying_key(), p256::ecdsa::Signature, Es256),
        pair!(p256, *p256.verifying_key(), p256::ecdsa::DerSignature, Es256),
        pair!(k256, *k256.verifying_key(), k256::ecdsa::Signature, Es256K),
        pair!(ed25519, ed25519.verifying_key(), ed25519_dalek::Signature, EdDsa),
    ] {
        conformance::tokens_round_trip(&pair);
        conformance::altered_messages_and_signatures_fail(&pair);
        conformance::ecdsa_is_fixed_width_with_either_s(&pair);
    }
}

#[test]
fn our_keys_are_foreign_keys_too() {
    let key = key(Algorithm::Es256);
    let signature: Signature =
        signature::Signer::sign(&SigningKey::new(key, Algorithm::Es256).unwrap(), b"m");
    let verifier = VerifyingKey::new(key, Algorithm::Es256).unwrap();
    assert!(signature::Verifier::verify(&verifier, b"m", &signature).is_ok());
    assert!(signature::Verifier::verify(&verifier, b"n", &signature).is_err());
}

#[test]
fn an_outage_survives_both_adapters() {
    struct Down;
    impl Verifier for Down {
        fn algorithm(&self) -> Algorithm {
            Algorithm::Hs256
        }

        fn verify(&self, _: &[u8], _: &[u8]) -> Result<(), Error> {
            Err(Error::new(ErrorCode::Unavailable, "down"))
        }
    }
    assert_eq!(
        code(
            FromSignature::<_, Signature>::new(ToSignature(Down), Algorithm::Hs256)
                .verify(b"", &[0; 32])
        ),
        "unavailable"
    );

    let pair = Pair::of(Algorithm::Hs256);
    let signature =
        FromSignature::new(ToSignature(pair.signer), Algorithm::Hs256).sign(b"m").unwrap();
    pair.verifier.verify(b"m", signature.as_bytes()).unwrap();
}

#[test]
fn der_and_jose_round_trip_as_openssl_does() {
    let curves = select(vec![Curve::P256, Curve::P384, Curve::P521, Curve::Secp256k1]);
    let zeros = || prop_oneof![0..3_usize, 0..67_usize];
    check(
        2000,
        (curves, vec(any::<u8>(), 132), zeros(), zeros()),
        |(curve, bytes, r_zeros, s_zeros)| {
            let width = curve.field_len();
            let mut jose = bytes[..2 * width].to_vec();
            jose[..r_zeros.min(width)].fill(0);
            jose[width..width + s_zeros.min(width)].fill(0);

            let [r, s] =
                [&jose[..width], &jose[width..]].map(|half| BigNum::from_slice(half).unwrap());
            let der = EcdsaSig::from_private_components(r, s).unwrap().to_der().unwrap();
            assert_eq!(ecdsa::jose_to_der(curve, &jose).unwrap(), der);
            assert_eq!(ecdsa::der_to_jose(curve, &der).unwrap().as_bytes(), jose);
        },
    );
}

#[test]
fn bad_der_is_refused() {
    let too_wide = ecdsa::jose_to_der(Curve::P384, &[1; 96]).unwrap();
    let (negative, trailing, three) = (
        b"\x30\x06\x02\x01\x80\x02\x01\x01",
        b"\x30\x06\x02\x01\x01\x02\x01\x01\0",
        b"\x30\x09\x02\x01\x01\x02\x01\x01\x02\x01\x01",
    );
    for der in [&b""[..], negative, trailing, three, &too_wide] {
        assert_eq!(code(ecdsa::der_to_jose(Curve::P256, der)), "usage");
    }
}
