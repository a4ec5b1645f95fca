use std::{fmt, sync::OnceLock, time::Duration};

use aws_sdk_kms::{
    Client,
    config::{self, retry::RetryConfig, timeout::TimeoutConfig},
    error::{ProvideErrorMetadata, SdkError},
    primitives::Blob,
    types::{KeyUsageType, MessageType, SigningAlgorithmSpec},
};
use jose_core::{Algorithm, Error, ErrorCode, Family, Quoted};
use jose_keys::{KeyOptions, PublicKey};
use jose_kms::{Description, Service, internal::external_mu};

use crate::error::{explain, has_taught, incomplete};

/// The longest `Message` of a `Sign` request.
const MAX_MESSAGE: usize = 4096;

/// The [`Service`] for AWS KMS. Use it through [`SigningKey`](crate::SigningKey).
pub struct Kms {
    client: Client,
    name: String,
    /// Kept from opening, to compute the μ of a long ML-DSA message.
    public_key: OnceLock<PublicKey>,
}

impl Service for Kms {
    type Client = Client;

    fn new(client: &Client, name: &str) -> Result<Self, Error> {
        if name.is_empty() {
            return Err(Error::new(ErrorCode::Usage, "the name of the KMS key is empty")
                .with_help("give its id, its ARN, or alias/NAME"));
        }
        // The SDK's retries would multiply ours.
        let config = client.config().to_builder().retry_config(RetryConfig::disabled());
        let client = Client::from_conf(config.build());
        Ok(Self { client, name: name.into(), public_key: OnceLock::new() })
    }

    async fn describe(&self, options: &KeyOptions) -> Result<Description, Error> {
        // The SDK gives credentials 6.2 s to load, or the time of one attempt if that is longer. The
        // first load may wait for a person, so only our own deadline should end it.
        let patient =
            TimeoutConfig::builder().operation_attempt_timeout(Duration::from_secs(86_400));
        let patient = config::Builder::new().timeout_config(patient.build());
        let request = self.client.get_public_key().key_id(&self.name);
        let key = twice(|| request.clone().customize().config_override(patient.clone()).send());
        let key = key.await.map_err(|it| explain("GetPublicKey", &self.name, &it))?;
        if let Some(usage) = key.key_usage().filter(|usage| **usage != KeyUsageType::SignVerify) {
            let (name, usage) = (Quoted::whole(&self.name), Quoted::new(usage.as_str()));
            let message = format!("the KMS key {name} is for {usage}, not SIGN_VERIFY");
            return Err(Error::new(ErrorCode::Key, message));
        }
        // Anything but a key's own ARN could come to mean another key.
        let arn = key.key_id().filter(|id| id.starts_with("arn:") && id.contains(":key/"));
        let (arn, spki) = arn.zip(key.public_key()).ok_or_else(incomplete)?;
        let public_key = PublicKey::parse_with(spki, options)?;
        self.public_key.get_or_init(|| public_key.clone());
        Ok(Description::new(arn, public_key))
    }

    async fn sign(&self, arn: &str, algorithm: Algorithm, input: &[u8]) -> Result<Vec<u8>, Error> {
        let (kind, message) = match (algorithm.family(), self.public_key.get()) {
            (family, _) if family.hash().is_some() => (MessageType::Digest, input.to_vec()),
            _ if input.len() <= MAX_MESSAGE => (MessageType::Raw, input.to_vec()),
            (Family::MlDsa(_), Some(key)) => (MessageType::ExternalMu, external_mu(key, input)?),
            _ => return Err(too_long(algorithm, input.len())),
        };
        let request = self.client.sign().key_id(arn).signing_algorithm(spec(algorithm)?);
        let request = request.message_type(kind).message(Blob::new(message));
        let answer = twice(|| request.clone().send()).await;
        let answer = answer.map_err(|error| explain("Sign", arn, &error))?;
        answer.signature.map(Blob::into_inner).ok_or_else(incomplete)
    }
}

impl fmt::Debug for Kms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kms").field("name", &self.name).finish_non_exhaustive()
    }
}

/// Sends a request, and sends it once more if the SDK has corrected the cause of its refusal.
async fn twice<T, E: ProvideErrorMetadata, F: Future<Output = Result<T, SdkError<E>>>>(
    send: impl Fn() -> F,
) -> Result<T, SdkError<E>> {
    match send().await {
        Err(error) if has_taught(&error) => {}
        outcome => return outcome,
    }
    send().await
}

fn too_long(algorithm: Algorithm, length: usize) -> Error {
    let message = format!(
        "AWS KMS signs at most {MAX_MESSAGE} bytes with {algorithm}; this message has {length}"
    );
    Error::new(ErrorCode::Unsupported, message)
        .with_help("sign less, or use an RSA or ECDSA key, which is sent only a digest")
}

fn spec(algorithm: Algorithm) -> Result<SigningAlgorithmSpec, Error> {
    use {Algorithm::*, SigningAlgorithmSpec as Spec};
    Ok(match algorithm {
        Rs256 => Spec::RsassaPkcs1V15Sha256,
        Rs384 => Spec::RsassaPkcs1V15Sha384,
        Rs512 => Spec::RsassaPkcs1V15Sha512,
        Ps256 => Spec::RsassaPssSha256,
        Ps384 => Spec::RsassaPssSha384,
        Ps512 => Spec::RsassaPssSha512,
        Es256 | Es256K => Spec::EcdsaSha256,
        Es384 => Spec::EcdsaSha384,
        Es512 => Spec::EcdsaSha512,
        EdDsa | Ed25519 => Spec::Ed25519Sha512,
        MlDsa44 | MlDsa65 | MlDsa87 => Spec::MlDsaShake256,
        other => {
            let message = format!("{other} is not supported on AWS KMS");
            return Err(Error::new(ErrorCode::Unsupported, message));
        }
    })
}
