//! Writing a JWK, canonically: members in order of name, and no white space.

use base64ct::{Base64UrlUnpadded, Encoding};
use jose_core::Algorithm;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::{
    labels::{Labels, Operations},
    parts::{PrivateParts, PublicParts},
    sensitive::Sensitive,
};

/// RFC 7638 §3.
pub(crate) fn thumbprint(parts: &PublicParts) -> String {
    Base64UrlUnpadded::encode_string(&Sha256::digest(Members::required(parts).finish()))
}

pub(crate) fn public(parts: &PublicParts, labels: &Labels) -> String {
    Members::public(parts, labels).finish()
}

pub(crate) fn private(
    public: &PublicParts,
    private: &PrivateParts,
    labels: &Labels,
    operations: Operations,
) -> Sensitive {
    let mut members = Members::public(public, labels);
    match private {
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
    members.operations(operations);
    Sensitive::new(members.finish())
}

pub(crate) fn secret(bytes: &[u8], labels: &Labels) -> Sensitive {
    let mut members = Members::default();
    members.string("kty", "oct");
    members.bytes("k", bytes);
    members.labels(labels.key_id.as_deref(), labels.algorithm().unwrap_or(Algorithm::Hs256));
    members.operations(labels.operations);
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

    fn public(parts: &PublicParts, labels: &Labels) -> Self {
        let mut members = Self::required(parts);
        let key_id = labels.key_id.clone().unwrap_or_else(|| thumbprint(parts));
        members.labels(Some(&key_id), labels.algorithm().unwrap_or(parts.default_algorithm()));
        members
    }

    fn labels(&mut self, key_id: Option<&str>, algorithm: Algorithm) {
        self.string("alg", algorithm.name());
        self.string("use", "sig");
        if let Some(key_id) = key_id {
            self.string("kid", key_id);
        }
    }

    /// Keeps a restriction that the key came with.
    fn operations(&mut self, operations: Operations) {
        match operations {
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
