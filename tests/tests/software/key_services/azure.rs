//! Azure Key Vault, as our imitation, which Microsoft's own client talks to.

use axum::{
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
};
use jose_backend_azure_key_vault::{KeyVault, Options, PublicKey, SigningKey};
use jose_core::Algorithm::{self, *};
use jose_tests::{
    assert_fails, b64, clouds::azure_client, code, forms, rfc, services::CREDENTIAL, unb64,
};
use openssl::{
    ecdsa::EcdsaSig,
    pkey::{PKey, Private},
};
use serde_json::{Value, json};

use super::{
    conform,
    faults::{Refusals, withstands},
    imitation::{self, Imitation, query, reply},
    pair,
    proxy::{Fault, Proxy},
    sign,
};

struct Version {
    key: PKey<Private>,
    attributes: Value,
}

#[derive(Default)]
struct Vault {
    /// The versions of the key `jwt`, the oldest first.
    versions: Vec<Version>,
    next_host: Option<String>,
}

impl Vault {
    fn add(&mut self, algorithm: Algorithm) {
        self.import(imitation::generate(algorithm));
    }

    fn import(&mut self, key: PKey<Private>) {
        let attributes = json!({ "enabled": true, "created": 1_700_000_000 + self.versions.len() });
        self.versions.push(Version { key, attributes });
    }
}

fn start(algorithms: &[Algorithm]) -> Imitation<Vault> {
    let mut vault = Vault::default();
    algorithms.iter().for_each(|it| vault.add(*it));
    Imitation::start(vault, answer)
}

/// In an order that says nothing about age.
fn id(nth: usize) -> String {
    format!("{:032x}", nth * 37 % 101)
}

fn refusal(code: &str, inner: Option<&str>) -> Value {
    let inner = inner.map(|code| json!({ "code": code }));
    json!({ "error": { "code": code, "message": format!("you sent {CREDENTIAL}"), "innererror": inner } })
}

fn answer(vault: &mut Vault, head: &Parts, body: Value) -> Response {
    if head.headers.get("authorization").is_none_or(|it| *it != format!("Bearer {CREDENTIAL}")) {
        let challenge =
            r#"Bearer authorization="https://127.0.0.1/t", resource="https://vault.azure.net""#;
        return (StatusCode::UNAUTHORIZED, [("www-authenticate", challenge)]).into_response();
    }
    let (host, bad) =
        (head.headers["host"].to_str().unwrap(), || reply(400, refusal("BadParameter", None)));
    let kid = |nth| format!("https://{host}/keys/jwt/{}", id(nth));
    let path: Vec<_> = head.uri.path().split('/').skip(1).collect();
    let (nth, action) = match path[..] {
        _ if query(head, "api-version").is_none() => return bad(),
        ["keys", "jwt", "versions"] => {
            let mut all: Vec<_> = (0..vault.versions.len()).collect();
            all.sort_by_key(|nth| id(*nth));
            let from = query(head, "skiptoken").map_or(0, |it| it.parse().unwrap());
            let page = all.iter().skip(from).take(25);
            let page = page.map(
                |&nth| json!({ "kid": kid(nth), "attributes": vault.versions[nth].attributes }),
            );
            let host = vault.next_host.as_deref().unwrap_or(host);
            let next = (from + 25 < all.len())
                .then(|| format!("https://{host}/keys/jwt/versions?skiptoken={}", from + 25));
            return reply(200, json!({ "value": Value::from_iter(page), "nextLink": next }));
        }
        ["keys", "jwt", version, ref action @ ..] => {
            ((0..vault.versions.len()).find(|nth| id(*nth) == version), action)
        }
        _ => (None, &[][..]),
    };
    let Some(nth) = nth else { return reply(404, refusal("KeyNotFound", None)) };
    let Version { key, attributes } = &vault.versions[nth];
    match (head.method.as_str(), action) {
        _ if attributes["enabled"] == false => {
            reply(403, refusal("Forbidden", Some("KeyDisabled")))
        }
        ("GET", []) => {
            let jwk = PublicKey::parse(key.public_key_to_pem().unwrap()).unwrap().to_jwk();
            let mut jwk: Value = serde_json::from_str(&jwk.replace("secp256k1", "P-256K")).unwrap();
            jwk["kty"] = format!("{}-HSM", jwk["kty"].as_str().unwrap()).into();
            (jwk["kid"], jwk["key_ops"]) = (kid(nth).into(), json!(["sign", "verify"]));
            reply(200, json!({ "key": jwk, "attributes": attributes }))
        }
        ("POST", ["sign"]) => signature(key, &body)
            .map_or_else(bad, |made| reply(200, json!({ "kid": kid(nth), "value": b64(made) }))),
        _ => bad(),
    }
}

/// ECDSA comes as r and s side by side, with whichever s OpenSSL made.
fn signature(key: &PKey<Private>, asked: &Value) -> Option<Vec<u8>> {
    let algorithm: Algorithm = asked["alg"].as_str()?.parse().ok()?;
    let made = imitation::sign(key, algorithm, &unb64(asked["value"].as_str()?))?;
    let Some(length) = algorithm.signature_len() else { return Some(made) };
    let (pair, half) = (EcdsaSig::from_der(&made).ok()?, i32::try_from(length / 2).ok()?);
    Some([pair.r().to_vec_padded(half).ok()?, pair.s().to_vec_padded(half).ok()?].concat())
}

#[test]
#[ignore = "runs with the key services: cargo xtask test-kms"]
fn conforms() {
    let algorithms = [Rs256, Rs384, Rs512, Ps256, Ps384, Ps512, Es256, Es384, Es512, Es256K];
    let vault = start(&algorithms);
    let client = azure_client(&vault.url);
    for (nth, algorithm) in algorithms.into_iter().enumerate() {
        let options = Options::new().algorithm(algorithm);
        conform(SigningKey::open_with(&client, &format!("jwt/{}", id(nth)), &options).unwrap());
    }
}

#[test]
#[ignore = "runs with the key services: cargo xtask test-kms"]
fn signatures_are_those_of_rfc_7515() {
    let vault = start(&[]);
    let client = azure_client(&vault.url);
    rfc::signatures_without(&[Hs256, EdDsa], |key, algorithm| {
        vault.state().import(forms::in_openssl(key));
        pair(SigningKey::open_with(&client, "jwt", &Options::new().algorithm(algorithm)).unwrap())
    });
}

#[test]
#[ignore = "runs with the key services: cargo xtask test-kms"]
fn the_newest_usable_version_signs_and_an_open_key_stays_with_it() {
    let vault = start(&[&[Rs256][..], &[Es256; 29]].concat());
    let client = azure_client(&vault.url);
    let newest = || {
        SigningKey::open(&client, "jwt")
            .map(|it| (it.exact_name()[4..].to_owned(), it.jwks().keys().len()))
    };
    let before = SigningKey::open(&client, "jwt").unwrap();
    assert_eq!(newest().unwrap(), (id(29), 30));

    vault.state().add(Es384);
    sign(&before).unwrap();
    assert_eq!(newest().unwrap(), (id(30), 31));
    vault.state().versions[30].attributes["nbf"] = json!(4_000_000_000_u64);
    vault.state().versions[29].attributes["enabled"] = false.into();
    assert_fails(sign(&before), "key", "disabled");
    assert_eq!(newest().unwrap(), (id(28), 30));

    assert_eq!(code(SigningKey::open(&client, "other")), "key_not_found");
    for name in ["", "jwt/", "../jwt", "jwt?x", "keys/jwt/1"] {
        assert_eq!(code(SigningKey::open(&client, name)), "usage");
    }

    let elsewhere = Proxy::new(vault.url.clone());
    vault.state().next_host = Some(elsewhere.url.replace("http://", ""));
    let (outcome, requests) = elsewhere.with(&[], newest);
    assert_fails(outcome, "denied", "another server");
    assert_eq!(requests, 0);
}

#[test]
#[ignore = "runs with the key services: cargo xtask test-kms"]
fn withstands_faults() {
    let fault = |status, code, inner| Fault::Answer(status, refusal(code, inner).to_string());
    let mut passing = vec![fault(429, "Throttled", None)];
    passing.extend([408, 500, 503, 504].map(|status| fault(status, "InternalError", None)));
    passing.push(Fault::Damage("kid", json!("https://127.0.0.1/keys/jwt/other")));
    let lasting = vec![
        (fault(403, "Forbidden", Some("ForbiddenByRbac")), "denied"),
        (fault(403, "Forbidden", Some("KeyOperationForbidden")), "key"),
        (fault(404, "KeyNotFound", None), "key_not_found"),
    ];
    let vault = start(&[Es256]);
    let (proxy, name) = (Proxy::new(vault.url.clone()), format!("jwt/{}", id(0)));
    let client = azure_client(&proxy.url);
    // Only a client's first request meets the challenge.
    assert_eq!(proxy.with(&[], || code(SigningKey::open(&client, &name))), ("ok", 2));
    withstands::<KeyVault>(&proxy, &client, &name, Refusals { passing, lasting });
}
