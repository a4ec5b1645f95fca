//! Keys as `openssl` and `ssh-keygen` write them, and as people then keep them.

use std::{fs, process::Command};

use base64::{Engine, engine::general_purpose::STANDARD};
use jose_core::Algorithm;
use jose_keys::{Key, KeyOptions, PrivateKey, PublicKey};
use jose_tests::{BACKENDS, Pair, b64, conformance, key, process::output, unb64};
use serde_json::{Value, json};
use tempfile::TempDir;

/// A folder in which to run those tools.
pub struct Shell(TempDir);

impl Shell {
    /// With the test key for `algorithm` in the file `key`.
    pub fn new(algorithm: Algorithm) -> Self {
        let dir = TempDir::new().unwrap();
        fs::write(dir.path().join("key"), private(algorithm).to_private_pem().unwrap().expose())
            .unwrap();
        Self(dir)
    }

    pub fn run(&self, script: &str) -> Vec<u8> {
        output(Command::new("sh").args(["-ec", &format!("({script}) > out")]).current_dir(&self.0));
        fs::read(self.0.path().join("out")).unwrap()
    }
}

pub const CERTIFICATE: &str = "openssl req -new -x509 -subj /CN=a -key key";
pub const PKCS12: &str = "openssl pkcs12 -export -inkey key";
pub const KINDS: [Algorithm; 6] = [
    Algorithm::Rs256,
    Algorithm::Es256,
    Algorithm::Es384,
    Algorithm::Es512,
    Algorithm::Es256K,
    Algorithm::EdDsa,
];

pub fn private(algorithm: Algorithm) -> &'static PrivateKey {
    jose_tests::forms::private(key(algorithm))
}

#[track_caller]
pub fn assert_is(algorithm: Algorithm, is_private: bool, bytes: impl AsRef<[u8]>, form: &str) {
    let found = Key::parse_with(bytes, &KeyOptions::new().passphrase("sesame"))
        .unwrap_or_else(|error| panic!("{algorithm}, {form}: {error}"));
    assert_eq!(matches!(found, Key::Private(_)), is_private, "{form}");
    assert_eq!(
        found.public_key().unwrap().parts(),
        private(algorithm).public_key().parts(),
        "{form}"
    );
}

#[test]
fn every_openssl_form() {
    for algorithm in KINDS {
        let shell = Shell::new(algorithm);
        let encrypted = "openssl pkcs8 -topk8 -in key -passout pass:sesame";
        let mut private = vec![
            "openssl pkey -in key".into(),
            "openssl pkey -in key -text".into(),
            "openssl pkcs8 -topk8 -nocrypt -in key -outform der".into(),
            encrypted.into(),
            format!("{encrypted} -outform der -v2 des3 -v2prf hmacWithSHA1"),
            format!("{encrypted} -scrypt -scrypt_N 16"),
            format!("{CERTIFICATE}; cat key"),
            format!("cat key; {CERTIFICATE} -text"),
            format!("{CERTIFICATE} > c; {PKCS12} -in c -passout pass:sesame"),
            format!("{CERTIFICATE} > c; {PKCS12} -in c -passout pass:sesame -legacy"),
            format!("{PKCS12} -nocerts -passout pass: | openssl base64"),
        ];
        let mut public = vec![
            "openssl pkey -in key -pubout".into(),
            CERTIFICATE.to_owned(),
            format!("{CERTIFICATE} | openssl x509 -addtrust serverAuth"),
        ];
        match algorithm {
            Algorithm::EdDsa => {}
            Algorithm::Rs256 => {
                private.extend(
                    ["pem", "der"]
                        .map(|form| format!("openssl rsa -in key -traditional -outform {form}")),
                );
                public.push("openssl rsa -in key -RSAPublicKey_out".into());
            }
            _ => {
                private.extend(
                    ["", "-outform der", "-no_public", "-conv_form compressed"]
                        .map(|how| format!("openssl ec -in key {how}")),
                );
                private.push("openssl ec -in key -param_out; openssl ec -in key".into());
                public.push("openssl ec -in key -pubout -conv_form compressed".into());
            }
        }
        private.iter().for_each(|script| assert_is(algorithm, true, shell.run(script), script));
        for script in public
            .iter()
            .flat_map(|script| [script.clone(), format!("{script} -outform der; echo")])
        {
            assert_is(algorithm, false, shell.run(&script), &script);
        }
    }
}

#[test]
fn openssh_keys() {
    for kind in ["rsa -b 2048", "ecdsa -b 256", "ecdsa -b 384", "ecdsa -b 521", "ed25519"] {
        let shell = Shell::new(Algorithm::EdDsa);
        let key = Key::parse(
            shell.run(&format!("ssh-keygen -q -t {kind} -N '' -C 'me: here' -f id; cat id")),
        )
        .unwrap();
        conformance::software_agrees(&Pair::new(BACKENDS[1], &key, key.default_algorithm()));
        let locked = "ssh-keygen -q -p -a 1 -N sesame -f id >&2; cat id";
        for script in ["cat id.pub", "echo no-pty $(cat id.pub)", "ssh-keygen -e -f id.pub", locked]
        {
            let found =
                PublicKey::parse_with(shell.run(script), &KeyOptions::new().passphrase("sesame"))
                    .unwrap();
            assert_eq!(found.parts(), key.public_key().unwrap().parts(), "{script}");
        }
    }
}

#[test]
fn an_rsa_pss_key_is_for_pss_only() {
    let shell = Shell::new(Algorithm::EdDsa);
    let free = Key::parse(shell.run("openssl genpkey -algorithm rsa-pss")).unwrap();
    assert!(
        free.default_algorithm() == Algorithm::Ps256
            && free.fits(Algorithm::Ps512)
            && !free.fits(Algorithm::Rs256)
    );
    BACKENDS.iter().for_each(|backend| {
        conformance::software_agrees(&Pair::new(*backend, &free, Algorithm::Ps256))
    });

    let options = "-pkeyopt rsa_pss_keygen_md:sha384 -pkeyopt rsa_pss_keygen_mgf1_md:sha384 -pkeyopt rsa_pss_keygen_saltlen:48";
    let tied = Key::parse(
        shell.run(&format!("openssl genpkey -algorithm rsa-pss {options} | openssl pkey -pubout")),
    )
    .unwrap();
    assert!(tied.default_algorithm() == Algorithm::Ps384 && !tied.fits(Algorithm::Ps256));
}

/// What can happen to any text file.
pub fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{text}\r\n");
    let plain = [
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace('\n', "\n    "),
        text.replace('\n', " "),
        text.replace('\n', ""),
        format!("\n\n'{text}'\n"),
        json!(text).to_string(),
        STANDARD.encode(text),
        b64(text),
        format!("export KEY={}", json!(text)),
        format!("KEY=\"{}\"", STANDARD.encode(text)),
        format!("key: |\n  {}", text.replace('\n', "\n  ")),
        marked.clone(),
    ];
    let utf32 = marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    let wide = [
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
        utf32,
    ];
    plain.map(String::into_bytes).into_iter().chain(wide).collect()
}

#[test]
fn pem_and_jwk_survive_how_people_keep_them() {
    for algorithm in [Algorithm::Rs256, Algorithm::Es256, Algorithm::EdDsa] {
        let pem = String::from_utf8(private(algorithm).to_private_pem().unwrap().expose().into())
            .unwrap();
        let jwk = format!(
            "{:#}",
            serde_json::from_slice::<Value>(private(algorithm).to_private_jwk().expose()).unwrap()
        );
        let body: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
        let only_pem = [
            pem.replace('\n', "\\n"),
            pem.replace('\n', "\\\\r\\\\n"),
            pem.replace('/', "\\/"),
            body.clone(),
            STANDARD.encode(&body),
            format!("-----BEGIN RSA PRIVATE KEY-----{body}-----END RSA PRIVATE KEY-----"),
            json!({ "type": "service_account", "private_key": pem }).to_string(),
        ];
        let latin1 = [b"Cl\xe9 priv\xe9e\n", pem.as_bytes(), b"fin"].concat();
        for bytes in
            [as_saved(&pem), as_saved(&jwk), only_pem.map(String::into_bytes).into(), vec![latin1]]
                .concat()
        {
            assert_is(algorithm, true, &bytes, &String::from_utf8_lossy(&bytes));
        }
    }
}

#[test]
fn what_we_write_is_what_openssl_writes() {
    for algorithm in KINDS {
        let (shell, key) = (Shell::new(algorithm), private(algorithm));
        assert_eq!(
            shell.run("openssl pkey -in key -pubout"),
            key.public_key().to_pem().unwrap().as_bytes()
        );
        shell.run("openssl pkey -in key -check -noout");
        assert_is(algorithm, true, key.to_private_jwk().expose(), "JWK");
        assert!(!key.public_key().to_jwk().contains(r#""d""#));
    }
}

#[test]
fn a_sloppy_jwk_is_written_back_canonically() {
    let rsa = private(Algorithm::Rs256);
    let mut jwk: Value = serde_json::from_slice(rsa.to_private_jwk().expose()).unwrap();
    jwk["n"] = STANDARD.encode([vec![0], unb64(jwk["n"].as_str().unwrap())].concat()).into();
    (jwk["kid"], jwk["x5c"], jwk["dp"]) = (Value::Null, json!(7), json!("AQ"));
    assert_eq!(
        PrivateKey::parse(jwk.to_string()).unwrap().to_private_jwk().expose(),
        rsa.to_private_jwk().expose()
    );
    (jwk["p"], jwk["q"]) = (Value::Null, Value::Null);
    assert_is(Algorithm::Rs256, true, jwk.to_string(), "no primes");

    // Half of all P-521 coordinates begin with a zero byte.
    let jwks = (0..).map(|_| PrivateKey::generate(Algorithm::Es512).unwrap().public_key().to_jwk());
    let with_x = |text: String| {
        (unb64(serde_json::from_str::<Value>(&text).unwrap()["x"].as_str().unwrap()), text)
    };
    let (x, canonical) = jwks.map(with_x).find(|(x, _)| x[0] == 0).unwrap();
    assert_eq!(
        PublicKey::parse(canonical.replace(&b64(&x), &b64(&x[1..]))).unwrap().to_jwk(),
        canonical
    );
}

#[test]
fn the_thumbprint_of_rfc_8037() {
    let key = PublicKey::parse(
        r#"{"kty":"OKP","crv":"Ed25519","x":"11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"}"#,
    )
    .unwrap();
    assert_eq!(key.thumbprint(), "kPrK_qmxVWaYVA9wwBF6Iuo3vVzz7TxHCTwXBygrS4k");
}
