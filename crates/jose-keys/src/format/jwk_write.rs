//! Writing a JWK with no white space. The key's own members are in order of name, as a thumbprint
//! needs them.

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

/// What a JWK says beside its numbers.
pub(crate) struct Marks<'a> {
    pub(crate) key_id: Option<&'a str>,
    pub(crate) algorithm: &'a str,
    pub(crate) for_encryption: bool,
    pub(crate) operations: Operations,
    /// Without it, a key that is stored and read again would be trusted for every tenant.
    pub(crate) issuer: Option<&'a str>,
}

pub(crate) fn public(parts: &PublicParts, labels: &Labels) -> String {
    let mut jwk =
        marked(parts, None, &signing(labels, parts.default_algorithm(), Operations::Both));
    if let Some([chain, thumbprint]) = &labels.published_chain {
        jwk.insert_str(
            jwk.len() - "}".len(),
            &format!(r#","x5c":{chain},"x5t#S256":{thumbprint}"#),
        );
    }
    jwk
}

pub(crate) fn private(
    public: &PublicParts,
    private: &PrivateParts,
    labels: &Labels,
    operations: Operations,
) -> Sensitive {
    Sensitive::new(marked(
        public,
        Some(private),
        &signing(labels, public.default_algorithm(), operations),
    ))
}

pub(crate) fn secret(bytes: &[u8], labels: &Labels) -> Sensitive {
    marked_secret(bytes, &signing(labels, Algorithm::Hs256, labels.operations))
}

pub(crate) fn marked(
    public: &PublicParts,
    private: Option<&PrivateParts>,
    marks: &Marks<'_>,
) -> String {
    let mut members = Members::required(public);
    let key_id = marks.key_id.map_or_else(|| thumbprint(public), String::from);
    members.marks(&Marks { key_id: Some(&key_id), ..*marks });
    match private {
        None => {}
        Some(PrivateParts::MlDsa(seed)) => members.bytes("priv", seed.expose()),
        Some(PrivateParts::Rsa(rsa)) => {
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
        Some(PrivateParts::Ec(d) | PrivateParts::Ed25519(d) | PrivateParts::X25519(d)) => {
            members.bytes("d", d.expose())
        }
    }
    members.finish()
}

pub(crate) fn marked_secret(bytes: &[u8], marks: &Marks<'_>) -> Sensitive {
    let mut members = Members::default();
    members.string("kty", "oct");
    members.bytes("k", bytes);
    members.marks(marks);
    Sensitive::new(members.finish())
}

fn signing(labels: &Labels, usual: Algorithm, operations: Operations) -> Marks<'_> {
    let algorithm = labels.algorithm().unwrap_or(usual).name();
    let (key_id, issuer) = (labels.key_id.as_deref(), labels.issuer.as_deref());
    Marks { key_id, algorithm, for_encryption: false, operations, issuer }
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
            PublicParts::Ed25519(x) | PublicParts::X25519(x) => {
                members.string("kty", "OKP");
                members.string("crv", &parts.to_string());
                members.bytes("x", x);
            }
            PublicParts::MlDsa { level, bytes } => {
                members.string("kty", "AKP");
                members.string("alg", level.algorithm().name());
                members.bytes("pub", bytes);
            }
        }
        members
    }

    fn marks(&mut self, marks: &Marks<'_>) {
        self.0.retain(|(name, _)| *name != "alg");
        self.string("alg", marks.algorithm);
        self.string("use", if marks.for_encryption { "enc" } else { "sig" });
        if let Some(key_id) = marks.key_id {
            self.string("kid", key_id);
        }
        if let Some(issuer) = marks.issuer {
            self.string("issuer", issuer);
        }
        // Keeps a restriction that the key came with.
        let operations = match (marks.operations, marks.for_encryption) {
            (Operations::Both, _) => return,
            (Operations::Private, false) => r#"["sign"]"#,
            (Operations::Public, false) => r#"["verify"]"#,
            (Operations::Private, true) => r#"["decrypt","unwrapKey"]"#,
            (Operations::Public, true) => r#"["encrypt","wrapKey"]"#,
        };
        self.0.push(("key_ops", operations.to_owned().into()));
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
