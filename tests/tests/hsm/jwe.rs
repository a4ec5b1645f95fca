//! JWE with the key on a token.

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use cryptoki::object::{Attribute, ObjectClass};
use cryptoki_sys::*;
use jose_backend_pkcs11::{
    Options, SigningKey,
    jwe::{
        self,
        Algorithm::{self, *},
        Curve, Decrypter, DecryptingKey, EncryptingKey, Key, Parsed, Recipient,
    },
};
use jose_core::Error;
use jose_tests::{
    assert_fails, code,
    encryption::{TEXT, conform, key, with_part},
    process::wait_until,
    rig::{self, Proxy, SoftHsm, Token, isolated},
};

use crate::in_threads;

const KINDS: [(Algorithm, Option<Curve>); 11] = [
    (RsaOaep, None),
    (RsaOaep256, None),
    (RsaOaep384, None),
    (RsaOaep512, None),
    (A128Kw, None),
    (A192Kw, None),
    (A256Kw, None),
    (EcdhEs, Some(Curve::P256)),
    (EcdhEsA128Kw, Some(Curve::P384)),
    (EcdhEs, Some(Curve::P521)),
    (EcdhEsA256Kw, Some(Curve::X25519)),
];

fn generate(
    token: &Token,
    label: &str,
    algorithm: Algorithm,
    options: &Options,
) -> (DecryptingKey, EncryptingKey) {
    let uri = token.uri(&format!("object={label}"));
    (
        DecryptingKey::generate(&uri, algorithm, options).unwrap(),
        EncryptingKey::open(&uri, algorithm).unwrap(),
    )
}

/// Generates and imports each kind of key, and returns the algorithms that the token lacks.
pub fn conform_all(token: &Token) -> Vec<Algorithm> {
    let (mut lacking, options) = (Vec::new(), Options::new());
    for (index, (algorithm, curve)) in KINDS.into_iter().enumerate() {
        let [made, copied] =
            ["made", "copied"].map(|name| token.uri(&format!("object={name}{index}")));
        let run = || -> Result<(), Error> {
            let (generated, source) = match curve {
                Some(curve) => (
                    DecryptingKey::generate_on(&made, algorithm, curve, &options)?,
                    Key::generate_on(algorithm, curve)?,
                ),
                None => (DecryptingKey::generate(&made, algorithm, &options)?, key(algorithm)),
            };
            conform(&generated, &EncryptingKey::open(&made, algorithm).unwrap());
            DecryptingKey::import(&copied, &source, algorithm, &options).unwrap();
            conform(
                &DecryptingKey::open(&copied, algorithm).unwrap(),
                &EncryptingKey::new(&source, algorithm).unwrap(),
            );
            assert_eq!(code(SigningKey::open(&made)), "key");
            Ok(())
        };
        if let Err(error) = run() {
            assert_eq!(error.code().as_str(), "unsupported", "{algorithm} {curve:?}: {error}");
            assert_eq!(code(DecryptingKey::open(&made, algorithm)), "key_not_found");
            lacking.push(algorithm);
        }
    }
    lacking
}

/// `count` bad JWEs among a quarter as many good ones, from four threads.
pub fn shrugs_off_bad_input(key: &DecryptingKey, recipient: &Recipient, count: usize) {
    let (good, before, sent) =
        (jwe::encrypt(TEXT, recipient).unwrap(), key.counters(), AtomicUsize::new(0));
    in_threads(4, || {
        while let index = sent.fetch_add(1, Relaxed)
            && index < count
        {
            let bad = with_part(&good, 1, |wrapped| {
                let at = index % wrapped.len();
                wrapped[at] ^= 1 << (index % 8);
            });
            assert_eq!(code(jwe::decrypt(&bad, key)), "decrypt", "{}", key.algorithm());
            if index % 4 == 0 {
                assert_eq!(jwe::decrypt(&good, key).unwrap(), TEXT);
            }
        }
    });
    let after = key.counters();
    let harm =
        |it: jose_backend_pkcs11::Counters| [it.logins, it.restarts, it.recoveries, it.failures];
    assert_eq!(harm(before), harm(after));
    // A session that was thrown away would be opened again.
    assert!(after.sessions_opened - before.sessions_opened <= 4);
}

pub fn withstands_bad_input(token: &Token) {
    let keys = [RsaOaep, EcdhEsA256Kw, A256Kw]
        .map(|it| generate(token, &format!("target{}", it as u8), it, &Options::new()));
    // Secrets in a session of this process show up here too.
    let secrets =
        || jose_backend_pkcs11::keys(&token.uri("type=secret-key"), &Options::new()).unwrap().len();
    let before = secrets();
    keys.iter().for_each(|(key, recipient)| shrugs_off_bad_input(key, recipient, 1000));
    assert_eq!(secrets(), before);
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn softhsm_conforms_and_has_oaep_only_with_sha1() {
    isolated(|| assert_eq!(conform_all(&SoftHsm::new()), [RsaOaep256, RsaOaep384, RsaOaep512]));
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn nss_conforms() {
    isolated(|| assert_eq!(conform_all(&rig::nss()), []));
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn bad_input_does_softhsm_no_harm() {
    isolated(|| {
        let hsm = SoftHsm::new();
        withstands_bad_input(&hsm);
        assert_eq!(hsm.admin().0.find_objects(&[Attribute::Token(false)]).unwrap(), []);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn bad_input_does_nss_no_harm() {
    isolated(|| withstands_bad_input(&rig::nss()));
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn an_outage_is_never_blamed_on_the_jwe() {
    isolated(|| {
        let (proxy, options) =
            (Proxy::new(SoftHsm::new()), Options::new().timeout(Duration::from_secs(2)));
        for (algorithm, call) in
            [(RsaOaep, "C_Decrypt"), (A256Kw, "C_UnwrapKey"), (EcdhEs, "C_DeriveKey")]
        {
            let (key, recipient) = generate(&proxy, call, algorithm, &options);
            let good = jwe::encrypt(TEXT, &recipient).unwrap();
            // The very codes that modules give to bad input.
            for rv in [CKR_GENERAL_ERROR, CKR_DEVICE_ERROR] {
                // Past any back-off from the last outage.
                std::thread::sleep(Duration::from_millis(850));
                proxy.fail(call, rv, 1);
                assert_eq!(jwe::decrypt(&good, &key).unwrap(), TEXT);
                proxy.fail(call, rv, 1_000_000);
                assert_eq!(code(jwe::decrypt(&good, &key)), "unavailable", "{algorithm}");
                proxy.fail(call, rv, 0);
                wait_until("decrypting resumes", || jwe::decrypt(&good, &key).is_ok());
            }
            proxy.on("removed");
            assert_eq!(code(jwe::decrypt(&good, &key)), "unavailable");
            proxy.off("removed");
            wait_until("decrypting resumes", || jwe::decrypt(&good, &key).is_ok());

            let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
            let decrypt = |text: &str| {
                code(runtime.block_on(Parsed::parse(text).unwrap().decrypt_async(&key)))
            };
            assert_eq!(
                [decrypt(&good), decrypt(&with_part(&good, 4, |tag| tag[0] ^= 1))],
                ["ok", "decrypt"]
            );
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn only_a_proven_public_half_is_handed_to_senders() {
    isolated(|| {
        let (hsm, options) = (SoftHsm::new(), Options::new());
        let [(key, _), _] =
            ["inbox", "planted"].map(|label| generate(&hsm, label, EcdhEs, &options));
        let published = jwe::public_key(&hsm.bare_uri("object=inbox"), EcdhEs, &options).unwrap();
        assert_eq!(published.to_jwk().unwrap(), key.public_key().unwrap().to_jwk().unwrap());
        assert_eq!(
            jwe::default_algorithm(&hsm.bare_uri("object=inbox"), &options).unwrap(),
            EcdhEsA256Kw
        );
        assert_fails(DecryptingKey::open(&hsm.uri("object=inbox"), RsaOaep), "key", "not for");
        assert_fails(
            DecryptingKey::generate(&hsm.uri("object=inbox"), EcdhEs, &options),
            "key",
            "already",
        );
        assert_eq!(
            code(DecryptingKey::generate(&hsm.uri("object=new"), Dir, &options)),
            "unsupported"
        );
        let _signer = hsm.generate("signer", jose_core::Algorithm::Es256);
        assert_fails(DecryptingKey::open(&hsm.uri("object=signer"), EcdhEs), "key", "CKA_DERIVE");

        let admin = hsm.admin();
        admin.destroy(ObjectClass::PUBLIC_KEY, "inbox");
        let names = [Attribute::Label("inbox".into()), Attribute::Id(vec![9])];
        admin.0.update_attributes(admin.find(ObjectClass::PUBLIC_KEY, "planted"), &names).unwrap();
        assert_fails(
            jwe::public_key(&hsm.uri("object=inbox;type=public"), EcdhEs, &options),
            "key",
            "does not decrypt",
        );
    });
}
