//! Wrapping and unwrapping keys, and certificates on a device.

use std::time::Duration;

use jose_backend_pkcs11::{
    self as pkcs11, Options, SigningKey,
    wrap::{self, OaepHash, WrappedKey},
};
use jose_core::{Algorithm, Error};
use jose_keys::{PublicKey, RsaSize};
use jose_tests::{
    assert_fails, code, forms, key,
    rig::{self, Proxy, SoftHsm, Token, isolated},
};
use jose_x509::Subject;

use crate::sign;

/// The only hash that SoftHSM has.
const SHA1: OaepHash = OaepHash::Sha1;

/// Makes an unwrapping key called `door`, and returns its public half.
fn door(token: &Token) -> PublicKey {
    let uri = token.uri("object=door");
    wrap::generate_unwrapping_key(&uri, RsaSize::Bits2048, &Options::new()).unwrap();
    pkcs11::public_key(&uri, &Options::new()).unwrap()
}

fn exportable(token: &Token, label: &str, algorithm: Algorithm) -> (String, PublicKey) {
    let uri = token.uri(&format!("object={label}"));
    let key = SigningKey::generate(&uri, algorithm, &Options::new().exportable()).unwrap();
    (uri, key.public_key().unwrap())
}

fn restore(token: &Token, label: &str, backup: &WrappedKey) -> Result<SigningKey, Error> {
    let uri = token.uri(&format!("object={label}"));
    wrap::unwrap_key(&uri, backup, &token.uri("object=door"), &Options::new())
}

/// Moves an RSA key and two EC keys from each of `tokens` to each of them.
pub fn between_each_pair(tokens: &[&Token]) {
    let doors: Vec<_> = tokens.iter().map(|token| door(token)).collect();
    for source in tokens {
        for algorithm in [Algorithm::Ps256, Algorithm::Es256, Algorithm::Es512] {
            let (uri, public) = exportable(source, algorithm.name(), algorithm);
            for (target, door) in tokens.iter().zip(&doors) {
                println!("{algorithm} from {} to {}", source.label, target.label);
                let has_sha256 = source.label != "test" && target.label != "test";
                let hash = if has_sha256 { OaepHash::Sha256 } else { SHA1 };
                let bytes = wrap::wrap_key(&uri, door, hash, &Options::new()).unwrap();
                let label = format!("{algorithm}-{}", source.label);
                drop(
                    restore(target, &label, &WrappedKey::new(bytes, public.clone(), hash)).unwrap(),
                );
                let copy = target.uri(&format!("object={label}"));
                let again =
                    SigningKey::open_with(&copy, &Options::new().algorithm(algorithm)).unwrap();
                assert_eq!(again.public_key().unwrap().parts(), public.parts());
                sign(&again).unwrap();
                assert_fails(
                    wrap::wrap_key(&copy, door, hash, &Options::new()),
                    "key",
                    "cannot leave",
                );
            }
        }
    }
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn keys_move_between_softhsm_and_nss() {
    isolated(|| between_each_pair(&[&SoftHsm::new(), &rig::nss()]));
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_bad_backup_leaves_nothing_and_causes_no_recovery() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        let (door, _held) = (door(&proxy), proxy.generate("taken", Algorithm::Es256));
        let private = forms::private(key(Algorithm::Es256));
        let (public, good) = (private.public_key(), jose_wrap::wrap(private, &door, SHA1).unwrap());
        let flipped = |at: usize| {
            let mut bytes = good.clone();
            bytes[at] ^= 1;
            bytes
        };
        let of = |algorithm| key(algorithm).public_key().unwrap();
        let other = jose_keys::PrivateKey::generate(Algorithm::Es256).unwrap();
        let before = proxy.behind.admin().labels();
        let recoveries = proxy.count(["C_Login", "C_Initialize", "secret_reads"], || {
            for (bytes, public, says) in [
                (flipped(9), public, "another unwrapping key"),
                (flipped(300), public, "damaged"),
                (good[..good.len() - 1].into(), public, "cut short"),
                (good[..good.len() - 8].into(), public, "damaged"),
                (Vec::new(), public, "cut short"),
                (
                    jose_wrap::wrap(private, of(Algorithm::Rs256), SHA1).unwrap(),
                    public,
                    "another unwrapping key",
                ),
                (good.clone(), other.public_key(), "does not match"),
                (good.clone(), of(Algorithm::Es384), "does not match"),
                (good.clone(), of(Algorithm::Rs256), "does not hold RSA"),
            ] {
                assert_fails(
                    restore(&proxy, "new", &WrappedKey::new(bytes, public.clone(), SHA1)),
                    "key",
                    says,
                );
            }
            let backup = |hash| WrappedKey::new(good.clone(), public.clone(), hash);
            assert_fails(restore(&proxy, "taken", &backup(SHA1)), "key", "already has");
            assert_fails(
                restore(&proxy, "new", &backup(OaepHash::Sha256)),
                "unsupported",
                "SHA-256",
            );
        });
        assert_eq!((recoveries, proxy.behind.admin().labels()), ([0; 3], before));
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn the_host_reads_no_key_and_a_wrong_padding_yields_no_backup() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        let (door, (uri, public)) = (door(&proxy), exportable(&proxy, "k", Algorithm::Rs256));
        let wrap = |uri: &str, hash| wrap::wrap_key(uri, &door, hash, &Options::new());
        let exposures = proxy.count(["secret_reads", "C_Decrypt"], || {
            let backup = WrappedKey::new(wrap(&uri, SHA1).unwrap(), public.clone(), SHA1);
            sign(&restore(&proxy, "copy", &backup).unwrap()).unwrap();
        });
        assert_eq!(exposures, [0, 0]);

        assert_fails(wrap(&uri, OaepHash::Sha256), "unsupported", "SHA-256");
        assert_fails(wrap::wrap_key(&uri, &public, SHA1, &Options::new()), "key", "for itself");
        assert_fails(
            wrap(&exportable(&proxy, "ed", Algorithm::EdDsa).0, SHA1),
            "unsupported",
            "Ed25519",
        );
        assert_eq!(code(wrap(&proxy.uri("object=door"), SHA1)), "key");
        let secret = SigningKey::generate(
            &proxy.uri("object=s"),
            Algorithm::Hs256,
            &Options::new().exportable(),
        );
        assert_eq!(code(secret), "usage");
        proxy.on("other_padding");
        assert_fails(wrap(&uri, SHA1), "unsupported", "RFC 5649");
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_failure_at_any_call_leaves_a_whole_key_or_nothing() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        let (door, (uri, public)) = (door(&proxy), exportable(&proxy, "k", Algorithm::Es256));
        let _held = SigningKey::open(&uri).unwrap();
        let wrap = || wrap::wrap_key(&uri, &door, SHA1, &Options::new());
        let backup = |bytes| WrappedKey::new(bytes, public.clone(), SHA1);
        let (good, before) = (backup(wrap().unwrap()), proxy.behind.admin().labels());
        let finish = |outcome: Result<SigningKey, Error>| {
            proxy.set("fail_call", 0_u64);
            let copy = proxy.uri("object=copy");
            match SigningKey::open(&copy) {
                Ok(key) => {
                    sign(&key).unwrap();
                    pkcs11::delete(&copy, &Options::new()).unwrap();
                }
                Err(_) => assert!(outcome.is_err()),
            }
            assert_eq!(proxy.behind.admin().labels(), before);
        };
        let [wrapping] = proxy.count(["calls"], || drop(wrap()));
        let mut first = None;
        let [unwrapping] = proxy.count(["calls"], || first = Some(restore(&proxy, "copy", &good)));
        finish(first.unwrap());
        for call in 1..=wrapping {
            proxy.set("fail_call", proxy.get("calls") + call);
            let outcome = wrap();
            proxy.set("fail_call", 0_u64);
            finish(outcome.map(|bytes| restore(&proxy, "copy", &backup(bytes)).unwrap()));
        }
        for call in 1..=unwrapping {
            proxy.set("fail_call", proxy.get("calls") + call);
            finish(restore(&proxy, "copy", &good));
        }
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn a_device_that_refuses_keys_in_the_clear_gets_them_wrapped() {
    isolated(|| {
        let proxy = Proxy::new(SoftHsm::new());
        proxy.on("no_clear_keys");
        for algorithm in [Algorithm::Es256, Algorithm::Rs256] {
            sign(&proxy.import(algorithm).unwrap()).unwrap();
        }
        // SoftHSM cannot unwrap this kind, which is no fault of the key.
        assert_eq!(code(proxy.import(Algorithm::EdDsa)), "unsupported");
        assert_eq!(proxy.behind.admin().labels(), ["ES256", "ES256", "RS256", "RS256"]);
    });
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn only_a_keys_own_certificate_is_stored_and_none_is_replaced() {
    isolated(|| {
        let (hsm, options) = (SoftHsm::new(), Options::new());
        let certify = |key: &SigningKey| {
            Subject::new("CN=a").unwrap().self_signed(key, Duration::from_secs(60)).unwrap()
        };
        let keys = [Algorithm::Es256, Algorithm::Ps256, Algorithm::EdDsa]
            .map(|it| hsm.generate(it.name(), it));
        let strangers =
            [&hsm.generate("other", Algorithm::Es256), &hsm.generate("rsa", Algorithm::Rs256)]
                .map(certify);
        for key in keys {
            let uri = hsm.uri(&format!("object={}", key.algorithm()));
            let store = |it: &jose_x509::Certificate| {
                pkcs11::import_certificate(&uri, it.as_der(), &options)
            };
            strangers.iter().for_each(|it| assert_fails(store(it), "key", "not for the key"));
            let [first, renewed] = [&key; 2].map(certify);
            store(&first).and(store(&first)).unwrap();
            assert_fails(store(&renewed), "key", "already has a certificate");
            assert_eq!(pkcs11::certificate(&uri, &options).unwrap(), first.as_der());
            pkcs11::delete_certificate(&uri, &options).and_then(|_| store(&renewed)).unwrap();
            assert_eq!(pkcs11::certificate(&uri, &options).unwrap(), renewed.as_der());
        }
    });
}
