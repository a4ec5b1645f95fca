//! Writes a starting corpus for each fuzz target into the folder that is its argument.

use std::{env, fs, path::Path};

use jose_core::{Algorithm, Curve, Header, Signer, Token, ecdsa, jws};
use jose_keys::{JwkSet, Key};
use jose_tests::{Pair, b64, forms, key, process};
use serde_json::json;

fn main() {
    let root = env::args().nth(1).expect("usage: fuzz-corpus DIR");
    let mut count = 0;
    let mut add = |target: &str, bytes: &[u8]| {
        let dir = Path::new(&root).join(target);
        fs::create_dir_all(&dir).unwrap();
        fs::write(dir.join(format!("seed-{count}")), bytes).unwrap();
        count += 1;
    };

    let claims = json!({ "iss": "i", "sub": "s", "aud": ["a", "\u{e9}\n"], "exp": 2e9, "nbf": 1, "iat": 1, "x": [{}] });
    for header in [
        json!({ "alg": "HS256", "kid": "k", "typ": "JWT" }),
        json!({ "alg": "HS256", "crit": ["x"], "x": [1] }),
    ] {
        add("token", format!("{header}\n{claims}").as_bytes());
    }
    let mut unprotected = Header::new();
    unprotected.set_key_id("k");
    for (index, &algorithm) in Algorithm::ALL.iter().enumerate() {
        let Pair { signer, .. } = Pair::of(algorithm);
        add("token", Token::new(&claims).sign(&signer).unwrap().as_str().as_bytes());
        add("verdicts", &[index as u8, 0, 0, 1]);

        let builder = jws::Builder::new().signer(&signer);
        add("jws", builder.sign(b"payload").unwrap().to_compact().unwrap().as_bytes());
        add(
            "jws",
            builder.clone().unencoded().sign(b"a.b").unwrap().to_flattened().unwrap().as_bytes(),
        );
        let two =
            builder.signer_with(&signer, jws::Headers::new().unprotected(unprotected.clone()));
        add("jws", two.sign_detached(&b""[..]).unwrap().to_general().as_bytes());

        if let Key::Private(key) = key(algorithm) {
            let pem = key.to_private_pem().unwrap();
            let openssl = openssl::pkey::PKey::private_key_from_pem(pem.expose()).ok();
            let public =
                [key.public_key().to_jwk(), key.public_key().to_pem().unwrap(), b64(pem.expose())]
                    .map(String::into_bytes);
            let der = openssl.iter().flat_map(|key| {
                [key.private_key_to_der(), key.private_key_to_pkcs8(), key.public_key_to_der()]
            });
            let der: Vec<_> = der.map(Result::unwrap).collect();
            let private = [pem.expose().to_vec(), key.to_private_jwk().expose().to_vec()];
            public.iter().chain(&der).chain(&private).for_each(|form| add("key", form));
            add(
                "jwks",
                JwkSet::from_iter([key.clone(), key.clone().with_key_id("k")]).to_json().as_bytes(),
            );
        }
    }
    for key in [Algorithm::Rs256, Algorithm::Es256, Algorithm::EdDsa].map(key) {
        let certificate = forms::pem(&forms::certificate(key, "leaf", Some((key, "a CA"))));
        let chain = certificate.clone() + &forms::pem(&forms::certificate(key, "a CA", None));
        let sets = [
            json!({ "a": certificate, "b": chain }).to_string(),
            chain + &key.public_key().unwrap().to_pem().unwrap(),
        ];
        for text in forms::answers(key).into_iter().chain(forms::xml(key, true)).chain(sets) {
            ["key", "jwks"]
                .iter()
                .for_each(|target| add(target, text.replace('+', "\\u002B").as_bytes()));
            ["key", "jwks"].iter().for_each(|target| add(target, text.as_bytes()));
        }
        add("key", &forms::pkcs12(key, ""));
        add("key", &forms::pkcs12_without_mac(key));
    }
    add("key", &forms::as_old_ring_wrote(key(Algorithm::EdDsa)));
    add("key", rcgen::generate_simple_self_signed(["a".to_owned()]).unwrap().cert.der());
    for kind in ["ed25519", "ecdsa"] {
        let dir = tempfile::tempdir().unwrap();
        process::output(
            process::command("ssh-keygen -q -f key -t").args([kind, "-N", ""]).current_dir(&dir),
        );
        ["key", "key.pub"]
            .iter()
            .for_each(|name| add("key", &fs::read(dir.path().join(name)).unwrap()));
    }
    for curve in [Curve::P256, Curve::P384, Curve::P521] {
        let signature = Pair::of(curve.algorithm()).signer.sign(b"").unwrap();
        add("ecdsa", signature.as_bytes());
        add("ecdsa", &ecdsa::jose_to_der(curve, signature.as_bytes()).unwrap());
    }
    for algorithm in [Algorithm::Es256, Algorithm::Ps256, Algorithm::EdDsa] {
        let jwk = jose_tests::key(algorithm).public_key().unwrap().to_jwk();
        let header = format!(r#"{{"typ":"dpop+jwt","alg":"{algorithm}","jwk":{jwk}}}"#);
        let claims =
            r#"{"jti":"a","htm":"GET","htu":"https://API.example:443/v1/./%61","iat":1000}"#;
        add("dpop", format!("/a\n{header}\n{claims}").as_bytes());
    }
    // With the least work that each derivation allows, under the target's passphrase.
    for scheme in ["-iter 1", "-scrypt -scrypt_N 2 -scrypt_r 1 -scrypt_p 1"] {
        let line = format!(
            "openssl genpkey -algorithm ed25519 | openssl pkcs8 -topk8 -outform DER -passout pass:fuzz {scheme}"
        );
        let made = std::process::Command::new("sh").args(["-c", &line]).output().unwrap();
        assert!(made.status.success());
        add("key", &made.stdout);
    }
    jwes().iter().for_each(|text| add("jwe", text.as_bytes()));
    chains().iter().for_each(|input| add("x5c", input));
    add("uri", b"pkcs11:token=a%20b;id=%01;object=k;type=private;slot-id=1;library-version=2?module-name=m&pin-value=1");
    add("uri", b"pkcs11:serial=1?module-path=/m.so&pin-source=file:/p&x-init-reserved=a");
}

/// Those under a secret open with the target's, which is 32 sevens.
fn jwes() -> Vec<String> {
    use jose_jwe::{Algorithm, Curve, Encryption, Key};
    use jose_tests::encryption::{Josekit, TEXT, backends, builder, key, prepare};

    let secret = Key::from_secret([7; 32]).unwrap();
    let mut keys = vec![
        (Algorithm::Pbes2Hs256A128Kw, None),
        (Algorithm::RsaOaep, Some(key(Algorithm::RsaOaep))),
    ];
    keys.extend(
        [Algorithm::Dir, Algorithm::A256Kw, Algorithm::A256GcmKw]
            .map(|it| (it, Some(secret.clone()))),
    );
    for algorithm in [Algorithm::EcdhEs, Algorithm::EcdhEsA256Kw] {
        keys.extend(
            Curve::ALL.iter().map(|curve| (algorithm, Key::generate_on(algorithm, *curve).ok())),
        );
    }
    let mut texts = vec![
        Josekit::new(&secret, Algorithm::Dir)
            .encrypt_with(json!({ "enc": "A256GCM", "zip": "DEF" }), TEXT),
    ];
    for (algorithm, key) in keys {
        let (recipient, _) = prepare(&backends()[0], key.as_ref(), algorithm).unwrap();
        for encryption in [Encryption::A256Gcm, Encryption::A128CbcHs256] {
            let builder = builder(&recipient).encryption(encryption);
            let compact = builder.encrypt(TEXT).unwrap().to_compact().unwrap();
            let (header, rest) = compact.split_once('.').unwrap();
            texts
                .push(format!("{}\n{rest}", String::from_utf8(jose_tests::unb64(header)).unwrap()));
            texts.push(builder.clone().aad(b"aad").encrypt(TEXT).unwrap().to_flattened().unwrap());
            texts.extend(builder.recipient(&recipient).encrypt(TEXT).map(|it| it.to_general()));
        }
    }
    texts
}

fn chains() -> Vec<Vec<u8>> {
    use jose_tests::pki::{AUTHORITY, Issued, SIGNER};

    let mut inputs = Vec::new();
    for algorithm in [Algorithm::Rs256, Algorithm::Es256, Algorithm::EdDsa] {
        let root = Issued::root("root", algorithm, AUTHORITY);
        let limits = "nameConstraints=permitted;DNS:example extendedKeyUsage=codeSigning";
        let middle = root.issue("middle", Algorithm::Es256, &format!("{AUTHORITY} {limits}"));
        let [leaf, other] = ["leaf", "other"].map(|name| middle.issue(name, algorithm, SIGNER));
        let crl =
            openssl::x509::X509Crl::from_pem(middle.crl("20200101000000Z", &[&other]).as_bytes());
        let crl = [&b"CRL"[..], &crl.unwrap().to_der().unwrap()].concat();
        let parts = [root.der(), leaf.der(), middle.der(), crl];
        inputs.extend([3, 4].map(|count| parts[..count].join(&b"\n--\n"[..])));
        inputs
            .push(json!({ "alg": "ES256", "x5c": [forms::std64(leaf.der())] }).to_string().into());
    }
    inputs
}
