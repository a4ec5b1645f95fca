//! Google Cloud KMS, as our imitation, which Google's own client talks to.

use axum::{http::request::Parts, response::Response};
use base64::{Engine, engine::general_purpose::STANDARD};
use jose_backend_gcp_kms::{CloudKms, Options, SigningKey};
use jose_core::{
    Algorithm::{self, *},
    Signer,
};
use jose_tests::{assert_fails, clouds::google_client, code, forms, rfc, services::CREDENTIAL};
use openssl::pkey::{PKey, Private};
use serde_json::{Value, json};

use super::{
    conform,
    faults::{Refusals, withstands},
    imitation::{self, Imitation, query, reply},
    pair,
    proxy::{Fault, Proxy},
    sign,
};

const KEY: &str = "projects/p/locations/global/keyRings/r/cryptoKeys/jwt";
const ALGORITHMS: [(&str, Algorithm); 10] = [
    ("EC_SIGN_P256_SHA256", Es256),
    ("EC_SIGN_P384_SHA384", Es384),
    ("EC_SIGN_SECP256K1_SHA256", Es256K),
    ("EC_SIGN_ED25519", EdDsa),
    ("RSA_SIGN_PKCS1_2048_SHA256", Rs256),
    ("RSA_SIGN_PKCS1_4096_SHA512", Rs512),
    ("RSA_SIGN_PSS_2048_SHA256", Ps256),
    ("RSA_SIGN_PSS_4096_SHA512", Ps512),
    ("PQ_SIGN_ML_DSA_65", MlDsa65),
    ("PQ_SIGN_ML_DSA_65_EXTERNAL_MU", MlDsa65),
];

struct Version {
    theirs: &'static str,
    algorithm: Algorithm,
    key: PKey<Private>,
    is_enabled: bool,
}

#[derive(Default)]
struct Kms {
    versions: Vec<Version>,
    denies_listing: bool,
}

impl Kms {
    fn add(&mut self, (theirs, algorithm): (&'static str, Algorithm)) {
        self.versions.push(Version {
            theirs,
            algorithm,
            key: imitation::generate(algorithm),
            is_enabled: true,
        });
    }
}

fn start(algorithms: &[(&'static str, Algorithm)]) -> Imitation<Kms> {
    let mut kms = Kms::default();
    algorithms.iter().for_each(|it| kms.add(*it));
    Imitation::start(kms, answer)
}

fn refusal(code: u16, status: &str) -> Value {
    json!({ "error": { "code": code, "status": status, "message": format!("you sent {CREDENTIAL}") } })
}

fn crc(bytes: &[u8]) -> String {
    crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(bytes).to_string()
}

fn answer(kms: &mut Kms, head: &Parts, body: Value) -> Response {
    let refuse = |code, status| reply(code, refusal(code, status));
    if head.headers.get("authorization").is_none_or(|it| *it != format!("Bearer {CREDENTIAL}")) {
        return refuse(401, "UNAUTHENTICATED");
    }
    let name = |number: usize| format!("{KEY}/cryptoKeyVersions/{number}");
    let Some(rest) = head.uri.path().strip_prefix(&format!("/v1/{KEY}/cryptoKeyVersions")) else {
        return refuse(404, "NOT_FOUND");
    };
    if rest.is_empty() && kms.denies_listing {
        return refuse(403, "PERMISSION_DENIED");
    } else if rest.is_empty() {
        let from: usize = query(head, "pageToken").and_then(|it| it.parse().ok()).unwrap_or(0);
        let page = kms.versions.iter().zip(1..).skip(from).take(3).map(|(it, number)| {
            let state = if it.is_enabled { "ENABLED" } else { "DISABLED" };
            json!({ "name": name(number), "state": state, "algorithm": it.theirs })
        });
        let next =
            if from + 3 < kms.versions.len() { (from + 3).to_string() } else { String::new() };
        return reply(
            200,
            json!({ "cryptoKeyVersions": Value::from_iter(page), "nextPageToken": next }),
        );
    }
    let (number, action) = rest[1..].split_once(['/', ':']).unwrap();
    let number: usize = number.parse().unwrap();
    let Some(version) = kms.versions.get(number - 1) else { return refuse(404, "NOT_FOUND") };
    let made = match (head.method.as_str(), action) {
        _ if !version.is_enabled => return refuse(400, "FAILED_PRECONDITION"),
        ("GET", "publicKey") => public_key(version, query(head, "publicKeyFormat")),
        ("POST", "asymmetricSign") => signature(version, &body),
        _ => return refuse(404, "NOT_FOUND"),
    };
    let Some(mut made) = made else { return refuse(400, "INVALID_ARGUMENT") };
    made["name"] = name(number).into();
    reply(200, made)
}

fn public_key(version: &Version, format: Option<&str>) -> Option<Value> {
    match (version.algorithm, matches!(format, Some("NIST_PQC" | "3"))) {
        (MlDsa65, true) => {
            let bytes = imitation::ml_dsa(&version.key).verifying_key().encode();
            let key = json!({ "data": STANDARD.encode(bytes), "crc32cChecksum": crc(&bytes) });
            Some(
                json!({ "algorithm": version.theirs, "publicKey": key, "publicKeyFormat": "NIST_PQC" }),
            )
        }
        (MlDsa65, false) | (_, true) => None,
        _ => {
            let pem = String::from_utf8(version.key.public_key_to_pem().unwrap()).unwrap();
            Some(
                json!({ "algorithm": version.theirs, "pemCrc32c": crc(pem.as_bytes()), "pem": pem }),
            )
        }
    }
}

fn signature(version: &Version, asked: &Value) -> Option<Value> {
    let takes_mu = version.theirs.ends_with("_MU");
    let (field, flag, input) = match version.algorithm.family().hash() {
        Some(hash) => {
            ("digest", "Digest", &asked["digest"][format!("sha{}", 8 * hash.output_len())])
        }
        None if takes_mu => ("digest", "Digest", &asked["digest"]["externalMu"]),
        None => ("data", "Data", &asked["data"]),
    };
    // Bytes that are empty are left out.
    let input =
        STANDARD.decode(input.as_str().unwrap_or_default()).ok().filter(|it| it.len() <= 65_536)?;
    (asked[format!("{field}Crc32c")] == crc(&input)).then_some(())?;
    let made = match takes_mu {
        true => imitation::sign_mu(&version.key, &input),
        false => imitation::sign(&version.key, version.algorithm, &input)?,
    };
    let (signature, sum) = (STANDARD.encode(&made), crc(&made));
    Some(
        json!({ "signature": signature, "signatureCrc32c": sum, format!("verified{flag}Crc32c"): true }),
    )
}

#[test]
#[ignore = "runs with the key services: cargo xtask test-kms"]
fn each_version_conforms_with_its_own_algorithm_and_without_listing() {
    let kms = start(&ALGORITHMS);
    kms.state().denies_listing = true;
    let client = google_client(&kms.url);
    for ((_, algorithm), number) in ALGORITHMS.into_iter().zip(1..) {
        let key = SigningKey::open(&client, &format!("{KEY}/cryptoKeyVersions/{number}")).unwrap();
        assert_eq!(key.algorithm(), algorithm);
        conform(key);
    }
    assert_eq!(code(SigningKey::open(&client, KEY)), "denied");
    let padded = Options::new().algorithm(Ps256);
    assert_fails(
        SigningKey::open_with(&client, &format!("{KEY}/versions/5"), &padded),
        "key",
        "RS256",
    );
    let ed25519 = SigningKey::open(&client, &format!("{KEY}/versions/4")).unwrap();
    assert_fails(ed25519.sign(&vec![7; 65_537]), "unsupported", "at most 65536 bytes");
}

#[test]
#[ignore = "runs with the key services: cargo xtask test-kms"]
fn signatures_are_those_of_rfc_7515_and_rfc_8037() {
    let kms = start(&[]);
    let client = google_client(&kms.url);
    rfc::signatures_without(&[Hs256, Es512], |key, algorithm| {
        let (theirs, _) = ALGORITHMS.into_iter().find(|it| it.1 == algorithm).unwrap();
        let key = forms::in_openssl(key);
        kms.state().versions.push(Version { theirs, algorithm, key, is_enabled: true });
        pair(SigningKey::open(&client, KEY).unwrap())
    });
}

#[test]
#[ignore = "runs with the key services: cargo xtask test-kms"]
fn the_newest_enabled_version_signs_and_an_open_key_stays_with_it() {
    let kms = start(&ALGORITHMS);
    let client = google_client(&kms.url);
    let before = SigningKey::open(&client, KEY).unwrap();
    let published = before.jwks();
    assert!(before.exact_name().ends_with("/10"));
    assert!(
        published
            .keys()
            .iter()
            .rev()
            .map(|it| it.default_algorithm())
            .eq(ALGORITHMS.map(|it| it.1))
    );

    kms.state().add(ALGORITHMS[0]);
    sign(&before).unwrap();
    assert!(SigningKey::open(&client, KEY).unwrap().exact_name().ends_with("/11"));
    kms.state().versions[9..].iter_mut().for_each(|it| it.is_enabled = false);
    assert_fails(sign(&before), "key", "not enabled");
    let after = SigningKey::open(&client, KEY).unwrap();
    assert!(after.exact_name().ends_with("/9") && after.jwks().keys().len() == 9);

    assert_eq!(code(SigningKey::open(&client, &format!("{KEY}2"))), "key_not_found");
    for name in
        ["jwt".into(), format!("{KEY}?x"), format!("{KEY}/versions/.."), KEY.replace("/r/", "/../")]
    {
        assert_eq!(code(SigningKey::open(&client, &name)), "usage");
    }
}

#[test]
#[ignore = "runs with the key services: cargo xtask test-kms"]
fn withstands_faults() {
    let fault = |code, status| Fault::Answer(code, refusal(code, status).to_string());
    let refusals = Refusals {
        passing: vec![
            fault(429, "RESOURCE_EXHAUSTED"),
            fault(503, "UNAVAILABLE"),
            fault(504, "DEADLINE_EXCEEDED"),
            Fault::Damage("signatureCrc32c", json!("1")),
            Fault::Damage("verifiedDigestCrc32c", json!(false)),
            Fault::Damage("name", json!(KEY)),
        ],
        lasting: vec![
            (fault(401, "UNAUTHENTICATED"), "denied"),
            (fault(403, "PERMISSION_DENIED"), "denied"),
            (fault(404, "NOT_FOUND"), "key_not_found"),
            (fault(400, "FAILED_PRECONDITION"), "key"),
        ],
    };
    let kms = start(&ALGORITHMS[..1]);
    let (proxy, name) = (Proxy::new(kms.url.clone()), format!("{KEY}/cryptoKeyVersions/1"));
    let client = google_client(&proxy.url);
    withstands::<CloudKms>(&proxy, &client, &name, refusals);
    let damage = [Fault::Damage("pemCrc32c", json!("1"))];
    assert_eq!(proxy.with(&damage, || code(SigningKey::open(&client, &name))), ("ok", 2));
}
