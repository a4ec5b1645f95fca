//! The input is a header. Or it is a root, a chain and perhaps a CRL, in DER with a line between.

#![no_main]

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use jose_core::{Algorithm, Error, Limits, Signer, Token, Verifier};
use jose_fuzz::{BACKENDS, Credulous, loggable};
use jose_keys::backend::{Backend, BoundKey};
use jose_x509::{Certificate, ChainStore, Leaf};

/// Takes most signatures for good, so that changed certificates reach the later checks.
struct Lax;

impl Backend for Lax {
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
        Err(key.unsupported())
    }

    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
        match key.algorithm() {
            Algorithm::EdDsa => BACKENDS[0].verifier(key),
            _ => Ok(Box::new(Credulous)),
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (root, mut rest) = match &split(input)[..] {
        [root, rest @ ..] => (*root, rest.to_vec()),
        [] => return,
    };
    let crl = rest.pop_if(|last| last.starts_with(b"CRL"));
    let chain: Vec<String> = rest.iter().map(|der| STANDARD.encode(der)).collect();
    let built = serde_json::json!({ "alg": "ES256", "x5c": chain }).to_string();
    let text =
        URL_SAFE_NO_PAD.encode(if rest.is_empty() { root } else { built.as_bytes() }) + ".e30.";
    let Some(token) = loggable(Token::parse(&text)) else { return };
    let offered = loggable(Certificate::untrusted_from(token.header(), &Limits::default()));
    assert!(offered.iter().flatten().all(|it| !it.to_string().contains(char::is_control)));

    let Some(roots) = loggable(Certificate::parse_all(root)) else { return };
    let now = roots[0].not_before().saturating_add(std::time::Duration::from_secs(3600));
    let leaf = Leaf::dns_name("signer.example").and(Leaf::oid("2.5.29.15"));
    let builder = ChainStore::trusting(roots.clone(), leaf).clock(move || now);
    let builder = crl.iter().fold(builder, |builder, crl| builder.crl(&crl[3..]));
    let Some(keys) = loggable(builder.build(Lax)) else { return };
    let outcome = keys.chain(token.header());
    assert!(outcome.as_ref().err().is_none_or(|it| it.class() == jose_core::ErrorClass::Rejected));
    if let Some(chain) = loggable(outcome) {
        assert!(*chain.leaf() == offered.unwrap()[0] && roots.contains(chain.last().unwrap()));
        assert!(chain.iter().all(|it| (it.not_before()..=it.not_after()).contains(&now)));
    }
});

fn split(mut input: &[u8]) -> Vec<&[u8]> {
    let mut parts = Vec::new();
    while let Some(at) = input.windows(4).position(|window| window == b"\n--\n") {
        parts.push(&input[..at]);
        input = &input[at + 4..];
    }
    parts.push(input);
    parts
}
