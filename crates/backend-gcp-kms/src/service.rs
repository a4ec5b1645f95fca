use std::{cmp::Reverse, fmt, sync::OnceLock};

use crc::{CRC_32_ISCSI, Crc};
use futures_util::{StreamExt, TryStreamExt, stream};
use google_cloud_gax::{options::RequestOptionsBuilder, retry_policy::NeverRetry};
use google_cloud_kms_v1::{
    client::KeyManagementService,
    model::{
        Digest,
        crypto_key_version::{CryptoKeyVersionAlgorithm, CryptoKeyVersionState},
        public_key::PublicKeyFormat,
    },
};
use jose_core::{Algorithm, Error, ErrorCode, Family, HashAlgorithm, Quoted};
use jose_keys::{KeyOptions, PublicKey, backend::PublicParts};
use jose_kms::{Description, Service, internal::external_mu};

use crate::{
    algorithm::{takes_mu, to_jose},
    error::{damaged, explain},
};

/// The longest `data` of a signing request.
const MAX_MESSAGE: usize = 64 << 10;
/// A list that goes on for longer than this is going in circles.
const MAX_PAGES: usize = 1000;
/// How many public keys are fetched at once.
const AT_ONCE: usize = 8;

/// The [`Service`] for Google Cloud KMS. Use it through [`SigningKey`](crate::SigningKey).
pub struct CloudKms {
    client: KeyManagementService,
    key: String,
    version: Option<u64>,
    /// The public key, if the pinned version is one that is sent μ.
    for_mu: OnceLock<PublicKey>,
}

impl Service for CloudKms {
    type Client = KeyManagementService;

    fn new(client: &KeyManagementService, name: &str) -> Result<Self, Error> {
        let (key, version) = split(name).ok_or_else(|| {
            let message =
                format!("{} is not the name of a Google Cloud KMS key", Quoted::new(name));
            Error::new(ErrorCode::Usage, message).with_help(
                "write projects/P/locations/L/keyRings/R/cryptoKeys/K, and /cryptoKeyVersions/N \
                 after it for one version",
            )
        })?;
        Ok(Self { client: client.clone(), key: key.into(), version, for_mu: OnceLock::new() })
    }

    async fn describe(&self, options: &KeyOptions) -> Result<Description, Error> {
        let mut versions = match self.version {
            Some(number) => vec![(number, None)],
            None => self.enabled_versions().await?,
        }
        .into_iter();
        let (number, listed) = versions.next().ok_or_else(|| {
            let message = format!("the key {} has no enabled version", Quoted::whole(&self.key));
            Error::new(ErrorCode::Key, message)
        })?;
        let (own, theirs) = self.public_key(number, listed, options).await?;
        // A version that cannot make a JWS has signed no token.
        let others = versions.filter(|(_, listed)| listed.as_ref().and_then(to_jose).is_some());
        let others: Vec<_> =
            others.map(|(number, listed)| self.public_key(number, listed, options)).collect();
        let others = stream::iter(others).buffered(AT_ONCE).try_collect::<Vec<_>>().await?;
        if takes_mu(&theirs) {
            self.for_mu.get_or_init(|| own.clone());
        }
        Ok(Description::new(self.name_of(number), own)
            .with_other_versions(others.into_iter().map(|(key, _)| key).collect()))
    }

    async fn sign(&self, name: &str, algorithm: Algorithm, input: &[u8]) -> Result<Vec<u8>, Error> {
        let mu = self.for_mu.get().map(|key| external_mu(key, input)).transpose()?;
        let (input, digest) = (mu.as_deref().unwrap_or(input), Digest::new());
        let digest = match algorithm.family().hash() {
            Some(HashAlgorithm::Sha256) => Some(digest.set_sha256(input.to_vec())),
            Some(HashAlgorithm::Sha384) => Some(digest.set_sha384(input.to_vec())),
            Some(_) => Some(digest.set_sha512(input.to_vec())),
            None if mu.is_some() => Some(digest.set_external_mu(input.to_vec())),
            None if input.len() <= MAX_MESSAGE => None,
            None => return Err(too_long(algorithm, input.len())),
        };
        let is_digest = digest.is_some();
        let request = self.client.asymmetric_sign().set_name(name).with_retry_policy(NeverRetry);
        let request = match digest {
            Some(digest) => request.set_digest(digest).set_digest_crc32c(checksum(input)),
            None => request.set_data(input.to_vec()).set_data_crc32c(checksum(input)),
        };
        let answer = request.send().await.map_err(|it| explain("useToSign", name, &it))?;
        let arrived =
            if is_digest { answer.verified_digest_crc32c } else { answer.verified_data_crc32c };
        let is_whole = answer.signature_crc32c == Some(checksum(&answer.signature));
        (arrived && is_whole && answer.name == name)
            .then(|| answer.signature.into())
            .ok_or_else(damaged)
    }
}

impl CloudKms {
    fn name_of(&self, version: u64) -> String {
        format!("{}/cryptoKeyVersions/{version}", self.key)
    }

    /// Lists the enabled versions with their algorithms, the newest first.
    async fn enabled_versions(
        &self,
    ) -> Result<Vec<(u64, Option<CryptoKeyVersionAlgorithm>)>, Error> {
        let (mut versions, mut token) = (Vec::new(), String::new());
        for _ in 0..MAX_PAGES {
            let request = self.client.list_crypto_key_versions().set_parent(&self.key);
            let request = request.set_page_token(token).with_retry_policy(NeverRetry);
            let page = request.send().await.map_err(|it| explain("list", &self.key, &it))?;
            for version in page.crypto_key_versions {
                let number = split(&version.name).and_then(|(_, it)| it).ok_or_else(damaged)?;
                if version.state == CryptoKeyVersionState::Enabled {
                    versions.push((number, Some(version.algorithm)));
                }
            }
            token = page.next_page_token;
            if token.is_empty() {
                versions.sort_by_key(|(number, _)| Reverse(*number));
                return Ok(versions);
            }
        }
        Err(damaged())
    }

    /// Fetches a version's public key, marked with its algorithm.
    async fn public_key(
        &self,
        number: u64,
        listed: Option<CryptoKeyVersionAlgorithm>,
        options: &KeyOptions,
    ) -> Result<(PublicKey, CryptoKeyVersionAlgorithm), Error> {
        let name = self.name_of(number);
        let fetch = async |format: PublicKeyFormat| {
            let request =
                self.client.get_public_key().set_name(&name).set_public_key_format(format);
            let answer = request.with_retry_policy(NeverRetry).send().await;
            answer.map_err(|it| explain("viewPublicKey", &name, &it))
        };
        let is_ml_dsa = |it| matches!(to_jose(it).map(Algorithm::family), Some(Family::MlDsa(_)));
        let answer = match &listed {
            Some(algorithm) if is_ml_dsa(algorithm) => fetch(PublicKeyFormat::NistPqc).await?,
            Some(_) => fetch(PublicKeyFormat::Unspecified).await?,
            // Reading the algorithm first would need another permission. An ML-DSA key refuses the
            // default format.
            None => match fetch(PublicKeyFormat::Unspecified).await {
                Err(first) if matches!(first.code(), ErrorCode::Usage | ErrorCode::Key) => {
                    match fetch(PublicKeyFormat::NistPqc).await {
                        Err(second) if second.code() != ErrorCode::Unavailable => Err(first),
                        outcome => outcome,
                    }
                }
                outcome => outcome,
            }?,
        };
        let (bytes, sum) = match &answer.public_key {
            Some(key) if answer.pem.is_empty() => (&key.data[..], key.crc32c_checksum),
            _ => (answer.pem.as_bytes(), answer.pem_crc32c),
        };
        if answer.name != name || sum != Some(checksum(bytes)) {
            return Err(damaged());
        }
        let algorithm = to_jose(&answer.algorithm).ok_or_else(|| {
            let (name, theirs) = (Quoted::whole(&name), answer.algorithm.to_string());
            let message =
                format!("{name} is for {}, which cannot sign a JWT", Quoted::new(&theirs));
            Error::new(ErrorCode::Key, message)
        })?;
        let key = match algorithm.family() {
            Family::MlDsa(level) if answer.pem.is_empty() => {
                PublicKey::from_parts(&PublicParts::MlDsa { level, bytes: bytes.into() }, options)?
            }
            _ => PublicKey::parse_with(bytes, options)?,
        };
        // Ed25519 has two names, and the caller may choose either.
        let key = if algorithm == Algorithm::EdDsa { key } else { key.with_algorithm(algorithm)? };
        Ok((key, answer.algorithm))
    }
}

impl fmt::Debug for CloudKms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CloudKms").field("key", &self.key).finish_non_exhaustive()
    }
}

/// Splits a name into the key and the version. cosign writes `versions`.
fn split(name: &str) -> Option<(&str, Option<u64>)> {
    let parts: Vec<_> = name.split('/').collect();
    // The name becomes part of a URL. An old project's id has a dot and a colon.
    let is_plain = |part: &&str| {
        part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(&byte))
            && part.bytes().any(|byte| byte != b'.')
    };
    let ["projects", _, "locations", _, "keyRings", _, "cryptoKeys", _, rest @ ..] = &parts[..]
    else {
        return None;
    };
    match rest {
        _ if !parts.iter().all(is_plain) => None,
        [] => Some((name, None)),
        ["cryptoKeyVersions" | "versions", number] => {
            Some((name.rsplitn(3, '/').last()?, Some(number.parse().ok()?)))
        }
        _ => None,
    }
}

fn checksum(bytes: &[u8]) -> i64 {
    static CRC32C: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);
    CRC32C.checksum(bytes).into()
}

fn too_long(algorithm: Algorithm, length: usize) -> Error {
    let message = format!(
        "Google Cloud KMS signs at most {MAX_MESSAGE} bytes with {algorithm}; this message has {length}"
    );
    Error::new(ErrorCode::Unsupported, message)
        .with_help("sign less, or use an RSA or ECDSA key, which is sent only a digest")
}
