use std::collections::BTreeMap;

use base64ct::{Base64, Base64UrlUnpadded, Encoding};
use jose_core::{Algorithm, Error, ErrorCode, Family, MlDsaLevel, Quoted};
use jose_keys::{KeyOptions, PublicKey, backend::PublicParts};
use jose_kms::{Description, Retry, Service};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::client::{Client, is_name};

/// The [`Service`] for the transit engine. Use it through [`SigningKey`](crate::SigningKey).
#[derive(Debug)]
pub struct Transit {
    client: Client,
    name: String,
    version: Option<u32>,
}

#[derive(Deserialize)]
struct StoredKey {
    #[serde(rename = "type")]
    kind: String,
    latest_version: u32,
    min_decryption_version: u32,
    supports_signing: bool,
    derived: bool,
    #[serde(default)]
    soft_deleted: bool,
    #[serde(default)]
    keys: BTreeMap<u32, Value>,
}

#[derive(Deserialize)]
struct Signed {
    signature: String,
}

impl Service for Transit {
    type Client = Client;

    fn new(client: &Client, name: &str) -> Result<Self, Error> {
        let (name, version) = split(name)?;
        Ok(Self { client: client.clone(), name: name.into(), version })
    }

    async fn describe(&self, options: &KeyOptions) -> Result<Description, Error> {
        let mut key: StoredKey = self.client.call(&format!("keys/{}", self.name), None).await?;
        let refuse = |code, problem: &str| {
            let (name, kind) = (Quoted::new(&self.name), Quoted::new(&key.kind));
            Error::new(code, format_args!("the transit key {name}, of type {kind}, {problem}"))
        };
        match key {
            StoredKey { supports_signing: false, .. } => Err(refuse(ErrorCode::Key, "cannot sign")),
            StoredKey { soft_deleted: true, .. } => Err(refuse(ErrorCode::Key, "is soft-deleted")),
            StoredKey { derived: true, .. } => {
                Err(refuse(ErrorCode::Unsupported, "is derived, so it has no one public half"))
            }
            _ => Ok(()),
        }?;
        key.keys.retain(|version, _| *version >= key.min_decryption_version);
        let version = self.version.unwrap_or(key.latest_version);
        let own = key.keys.remove(&version).ok_or_else(|| {
            let error = refuse(ErrorCode::KeyNotFound, &format!("has no version {version} in use"));
            match version > key.latest_version {
                true => error.with_source(Retry::Briefly),
                false => error.with_help("it has been retired by the key's min_decryption_version"),
            }
        })?;
        let read = |entry: &Value| public_key(&key.kind, entry, options);
        let others = key.keys.values().rev().map(read).collect::<Result<_, _>>()?;
        let exact_name = format!("{}@{version}", self.name);
        Ok(Description::new(exact_name, read(&own)?).with_other_versions(others))
    }

    async fn sign(
        &self,
        exact: &str,
        algorithm: Algorithm,
        input: &[u8],
    ) -> Result<Vec<u8>, Error> {
        let (name, version) = split(exact)?;
        let mut request = json!({
            "input": Base64::encode_string(input),
            "key_version": version,
            "marshaling_algorithm": "jws",
        });
        if let Some(hash) = algorithm.family().hash() {
            request["prehashed"] = true.into();
            // The default is SHA-256 on every curve.
            request["hash_algorithm"] = format!("sha2-{}", 8 * hash.output_len()).into();
        }
        match algorithm.family() {
            Family::RsaPkcs1(_) => request["signature_algorithm"] = "pkcs1v15".into(),
            Family::RsaPss(_) => {
                request["signature_algorithm"] = "pss".into();
                // RFC 7518 §3.5. The default is the longest that fits.
                request["salt_length"] = "hash".into();
            }
            _ => {}
        }
        let Signed { signature } =
            self.client.call(&format!("sign/{name}"), Some(request.to_string())).await?;
        let prefix = format!("vault:v{}:", version.unwrap_or_default());
        let bytes = signature.strip_prefix(&prefix).map(Base64UrlUnpadded::decode_vec);
        bytes.and_then(Result::ok).ok_or_else(|| {
            let message = format!("its answer is not a signature by {}", Quoted::new(exact));
            Error::new(ErrorCode::Unavailable, message)
        })
    }
}

fn split(full: &str) -> Result<(&str, Option<u32>), Error> {
    let parts = match full.split_once('@') {
        Some((name, version)) => {
            version.parse().ok().filter(|it| *it > 0).map(|it| (name, Some(it)))
        }
        None => Some((full, None)),
    };
    parts.filter(|(name, _)| is_name(name)).ok_or_else(|| {
        let message = format!("{} is not the name of a transit key", Quoted::new(full));
        Error::new(ErrorCode::Usage, message)
            .with_help("write NAME or NAME@VERSION; a mount belongs in TRANSIT_SECRET_ENGINE_PATH")
    })
}

/// RSA and ECDSA keys come as PEM, and the others as bare bytes.
fn public_key(kind: &str, entry: &Value, options: &KeyOptions) -> Result<PublicKey, Error> {
    let text = entry["public_key"].as_str().unwrap_or_default();
    let bytes = Base64::decode_vec(text).unwrap_or_default();
    let level = MlDsaLevel::ALL.iter().find(|level| level.public_key_len() == bytes.len());
    match (kind, level) {
        ("ed25519", _) => PublicKey::from_ed25519_point(&bytes),
        ("mldsa-44" | "mldsa-65" | "mldsa-87", Some(&level)) => {
            PublicKey::from_parts(&PublicParts::MlDsa { level, bytes }, options)
        }
        _ if text.starts_with("-----") => PublicKey::parse_with(text, options),
        _ => Err(Error::new(
            ErrorCode::Unsupported,
            format_args!("transit keys of type {} are not supported", Quoted::new(kind)),
        )),
    }
}
