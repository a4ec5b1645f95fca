//! The least that any library could do: the primitive on a prepared key, one base64 pass and one
//! serde pass. A floor reads no header and checks no claim.

use std::cell::RefCell;

use base64::{
    Engine,
    engine::{Simd, general_purpose::NO_PAD},
};
use jose_core::{Algorithm, Curve, ecdsa};
use jose_tests::SECRET;

use crate::work::{Claims, Contestant, Forms, KID};

/// In the order of `jose_tests::BACKENDS`.
pub const ALL: [fn(Algorithm) -> Primitive; 3] = [rustcrypto, open_ssl, aws_lc];

type Sign = dyn Fn(&[u8], &mut [u8; 256]) -> usize;
type Verify = dyn Fn(&[u8], &[u8]) -> bool;

pub struct Primitive(Box<Sign>, Box<Verify>);

impl Primitive {
    fn new<S: AsRef<[u8]>>(
        sign: impl Fn(&[u8]) -> S + 'static,
        verify: impl Fn(&[u8], &[u8]) -> bool + 'static,
    ) -> Self {
        let sign = move |message: &[u8], out: &mut [u8; 256]| {
            let signature = sign(message);
            out[..signature.as_ref().len()].copy_from_slice(signature.as_ref());
            signature.as_ref().len()
        };
        Self(Box::new(sign), Box::new(verify))
    }
}

pub fn contestant(
    name: &str,
    Primitive(sign, verify): Primitive,
    algorithm: Algorithm,
) -> Contestant {
    let (encoder, decoder) = (Simd::url_safe(NO_PAD), Simd::url_safe(NO_PAD));
    let header =
        encoder.encode(format!(r#"{{"alg":"{algorithm}","kid":"{KID}","typ":"JWT"}}"#)) + ".";
    let sign = move |claims: &Claims| {
        let (mut token, mut signature) = (String::with_capacity(1024), [0; 256]);
        token.push_str(&header);
        encoder.encode_string(serde_json::to_vec(claims).unwrap(), &mut token);
        let len = sign(token.as_bytes(), &mut signature);
        token.push('.');
        encoder.encode_string(&signature[..len], &mut token);
        token
    };
    let verify = move |token: &str| {
        let (input, signature) = token.rsplit_once('.')?;
        verify(input.as_bytes(), &decoder.decode(signature).ok()?).then_some(())?;
        serde_json::from_slice(&decoder.decode(input.split_once('.')?.1).ok()?).ok()
    };
    Contestant::new(name, sign, verify)
}

fn rustcrypto(algorithm: Algorithm) -> Primitive {
    use {
        hmac::{KeyInit, Mac},
        p256::ecdsa::signature::{Signer, Verifier},
        rsa::pkcs8::DecodePrivateKey,
        sha2::Sha256,
    };

    let der = Forms::of(algorithm).pkcs8;
    match algorithm {
        Algorithm::Hs256 => {
            let [a, b] = [(); 2].map(|()| hmac::Hmac::<Sha256>::new_from_slice(SECRET).unwrap());
            Primitive::new(
                move |m| a.clone().chain_update(m).finalize().into_bytes(),
                move |m, s| b.clone().chain_update(m).verify_slice(s).is_ok(),
            )
        }
        Algorithm::Rs256 => {
            let key = rsa::PrivateKey::from_pkcs8_der(&der).unwrap();
            let public = key.to_public_key();
            let sign = move |m: &[u8]| {
                key.pkcs1v15_sign_with_rng::<Sha256, _>(&mut getrandom::SysRng, m).unwrap()
            };
            Primitive::new(sign, move |m, s| public.pkcs1v15_verify::<Sha256>(m, s).is_ok())
        }
        Algorithm::Es256 => {
            let key = p256::ecdsa::SigningKey::from_pkcs8_der(&der).unwrap();
            let public = *key.verifying_key();
            let sign = move |m: &[u8]| Signer::<p256::ecdsa::Signature>::sign(&key, m).to_bytes();
            Primitive::new(sign, move |m, s| {
                public.verify(m, &p256::ecdsa::Signature::from_slice(s).unwrap()).is_ok()
            })
        }
        _ => {
            let key = ed25519_dalek::SigningKey::from_pkcs8_der(&der).unwrap();
            let public = key.verifying_key();
            Primitive::new(
                move |m| key.sign(m).to_bytes(),
                move |m, s| public.verify(m, &s.try_into().unwrap()).is_ok(),
            )
        }
    }
}

fn open_ssl(algorithm: Algorithm) -> Primitive {
    use openssl::{md::Md, md_ctx::MdCtx, memcmp, pkey::PKey, pkey_ctx::PkeyCtx, sha::sha256};

    let key = match algorithm {
        Algorithm::Hs256 => PKey::hmac(SECRET),
        _ => PKey::private_key_from_pkcs8(&Forms::of(algorithm).pkcs8),
    };
    let key = key.unwrap();
    let whole_message = |md: Option<_>| {
        let (key, context) = (key.clone(), RefCell::new(MdCtx::new().unwrap()));
        move |m: &[u8]| {
            let (mut context, mut out) = (context.borrow_mut(), [0; 64]);
            context.digest_sign_init(md, &key).unwrap();
            context.digest_sign(m, Some(&mut out)).unwrap();
            out
        }
    };
    match algorithm {
        Algorithm::Hs256 => {
            let [a, b] = [Some(Md::sha256()); 2].map(whole_message);
            Primitive::new(
                move |m| *a(m).first_chunk::<32>().unwrap(),
                move |m, s| memcmp::eq(&b(m)[..32], s),
            )
        }
        Algorithm::EdDsa => {
            let (sign, context) = (whole_message(None), RefCell::new(MdCtx::new().unwrap()));
            Primitive::new(sign, move |m, s| {
                context.borrow_mut().digest_verify_init(None, &key).unwrap();
                context.borrow_mut().digest_verify(m, s).unwrap_or(false)
            })
        }
        _ => {
            let [mut signing, mut verifying] = [(); 2].map(|()| PkeyCtx::new(&key).unwrap());
            signing.sign_init().and(verifying.verify_init()).unwrap();
            signing
                .set_signature_md(Md::sha256())
                .and(verifying.set_signature_md(Md::sha256()))
                .unwrap();
            let (signing, verifying, is_ecdsa) =
                (RefCell::new(signing), RefCell::new(verifying), algorithm == Algorithm::Es256);
            let sign = move |m: &[u8]| {
                let mut out = [0; 256];
                let len = signing.borrow_mut().sign(&sha256(m), Some(&mut out)).unwrap();
                if is_ecdsa {
                    ecdsa::der_to_jose(Curve::P256, &out[..len]).unwrap()
                } else {
                    out[..len].into()
                }
            };
            Primitive::new(sign, move |m, s| {
                let der = is_ecdsa.then(|| ecdsa::jose_to_der(Curve::P256, s).unwrap());
                verifying
                    .borrow_mut()
                    .verify(&sha256(m), der.as_deref().unwrap_or(s))
                    .unwrap_or(false)
            })
        }
    }
}

fn aws_lc(algorithm: Algorithm) -> Primitive {
    use aws_lc_rs::{hmac, rand::SystemRandom, signature::*};

    let Forms { pkcs8, spki, .. } = Forms::of(algorithm);
    let verifier = |scheme: &'static dyn VerificationAlgorithm| {
        let public = ParsedPublicKey::new(scheme, &spki).unwrap();
        move |m: &[u8], s: &[u8]| public.verify_sig(m, s).is_ok()
    };
    match algorithm {
        Algorithm::Hs256 => {
            let [a, b] = [(); 2].map(|()| hmac::Key::new(hmac::HMAC_SHA256, SECRET));
            Primitive::new(move |m| hmac::sign(&a, m), move |m, s| hmac::verify(&b, m, s).is_ok())
        }
        Algorithm::Rs256 => {
            let key = RsaKeyPair::from_pkcs8(&pkcs8).unwrap();
            let sign = move |m: &[u8]| {
                let mut out = [0; 256];
                key.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), m, &mut out).unwrap();
                out
            };
            Primitive::new(sign, verifier(&RSA_PKCS1_2048_8192_SHA256))
        }
        Algorithm::Es256 => {
            let key = EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, &pkcs8).unwrap();
            Primitive::new(
                move |m| key.sign(&SystemRandom::new(), m).unwrap(),
                verifier(&ECDSA_P256_SHA256_FIXED),
            )
        }
        _ => {
            let key = Ed25519KeyPair::from_pkcs8(&pkcs8).unwrap();
            Primitive::new(move |m| key.sign(m), verifier(&ED25519))
        }
    }
}
