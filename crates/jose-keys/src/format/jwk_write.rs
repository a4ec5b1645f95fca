//! Writing a JWK, canonically: members in order of name, and no white space.

use base64ct::{Base64UrlUnpadded, Encoding};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::{
    KeyRef, PrivateKey, PublicKey, Secret, Sensitive,
    key::Operations,
    parts::{PrivateParts, PublicParts},
};

/// RFC 7638 §3.
pub(crate) fn thumbprint(parts: &PublicParts) -> String {
    Base64UrlUnpadded::encode_string(&Sha256::digest(Members::required(parts).finish()))
}

pub(crate) fn public(key: &PublicKey) -> String {
    Members::public(key).finish()
}

pub(crate) fn private(key: &PrivateKey) -> Sensitive {
    let mut members = Members::public(key.public_key());
    match &key.parts {
        PrivateParts::Rsa(rsa) => {
            let numbers = [
                ("d", &rsa.d),
                ("p", &rsa.p),
                ("q", &rsa.q),
                ("dp", &rsa.dp),
                ("dq", &rsa.dq),
                ("qi", &rsa.qi),
            ];
            numbers.iter().for_each(|(name, number)| members.bytes(name, number.expose()));
        }
        PrivateParts::Ec(d) | PrivateParts::Ed25519(d) => members.bytes("d", d.expose()),
    }
    members.operations(key.into());
    Sensitive::new(members.finish())
}

pub(crate) fn secret(key: &Secret) -> Sensitive {
    let mut members = Members::default();
    members.string("kty", "oct");
    members.bytes("k", key.bytes.expose());
    members.labels(key.into(), key.default_algorithm());
    members.operations(key.into());
    Sensitive::new(members.finish())
}

/// Names with their JSON text.
#[derive(Default)]
struct Members(Vec<(&'static str, Zeroizing<String>)>);

impl Members {
    fn required(parts: &PublicParts) -> Self {
        let mut members = Self::default();
        match parts {
            PublicParts::Rsa { n, e } => {
                members.string("kty", "RSA");
                members.bytes("n", n);
                members.bytes("e", e);
            }
            PublicParts::Ec { curve, point } => {
                let (x, y) = point[1..].split_at(curve.field_len());
                members.string("kty", "EC");
                members.string("crv", curve.name());
                members.bytes("x", x);
                members.bytes("y", y);
            }
            PublicParts::Ed25519(x) => {
                members.string("kty", "OKP");
                members.string("crv", "Ed25519");
                members.bytes("x", x);
            }
        }
        members
    }

    fn public(key: &PublicKey) -> Self {
        let mut members = Self::required(&key.parts);
        members.labels(key.into(), key.default_algorithm());
        members
    }

    fn labels(&mut self, key: KeyRef<'_>, algorithm: jose_core::Algorithm) {
        self.string("alg", algorithm.name());
        self.string("use", "sig");
        if let Some(key_id) = key.effective_id() {
            self.string("kid", &key_id);
        }
    }

    /// Keeps a restriction that the key came with.
    fn operations(&mut self, key: KeyRef<'_>) {
        match key.operations() {
            Operations::Both => {}
            Operations::Sign => self.0.push(("key_ops", r#"["sign"]"#.to_owned().into())),
            Operations::Verify => self.0.push(("key_ops", r#"["verify"]"#.to_owned().into())),
        }
    }

    fn string(&mut self, name: &'static str, text: &str) {
        self.0.push((name, serde_json::Value::from(text).to_string().into()));
    }

    fn bytes(&mut self, name: &'static str, bytes: &[u8]) {
        let encoded = Zeroizing::new(Base64UrlUnpadded::encode_string(bytes));
        self.0.push((name, ["\"", &encoded, "\""].concat().into()));
    }

    fn finish(mut self) -> String {
        self.0.sort_unstable_by_key(|(name, _)| *name);
        // One `concat` allocates once, and so leaves no copies of a private key behind.
        let mut pieces: Vec<&str> =
            self.0.iter().flat_map(|(name, json)| [",", "\"", name, "\":", json]).collect();
        pieces[0] = "{";
        pieces.push("}");
        pieces.concat()
    }
}
