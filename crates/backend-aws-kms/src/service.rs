use std::fmt;

use aws_sdk_kms::{
    Client,
    config::retry::RetryConfig,
    primitives::Blob,
    types::{KeyUsageType, MessageType, SigningAlgorithmSpec},
};
use jose_core::{Algorithm, Error, ErrorCode, Quoted};
use jose_keys::{KeyOptions, PublicKey};
use jose_kms::{Description, Service};

use crate::error::{explain, incomplete};

/// The longest `Message` of a `Sign` request.
const MAX_MESSAGE: usize = 4096;

/// The service behind a [`SigningKey`](crate::SigningKey).
pub struct Kms {
    client: Client,
    name: String,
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
        Ok(Self { client: Client::from_conf(config.build()), name: name.into() })
    }

    async fn describe(&self, options: &KeyOptions) -> Result<Description, Error> {
        let request = self.client.get_public_key().key_id(&self.name);
        let key = request.send().await.map_err(|it| explain("GetPublicKey", &self.name, &it))?;
        if let Some(usage) = key.key_usage().filter(|usage| **usage != KeyUsageType::SignVerify) {
            let (name, usage) = (Quoted::whole(&self.name), Quoted::new(usage.as_str()));
            let message = format!("the KMS key {name} is for {usage}, not SIGN_VERIFY");
            return Err(Error::new(ErrorCode::Key, message));
        }
        // Anything but a key's own ARN could come to mean another key.
        let arn = key.key_id().filter(|id| id.starts_with("arn:") && id.contains(":key/"));
        let (arn, spki) = arn.zip(key.public_key()).ok_or_else(incomplete)?;
        Ok(Description::new(arn, PublicKey::parse_with(spki, options)?))
    }

    async fn sign(&self, arn: &str, algorithm: Algorithm, input: &[u8]) -> Result<Vec<u8>, Error> {
        if input.len() > MAX_MESSAGE {
            let message = format!(
                "AWS KMS signs at most {MAX_MESSAGE} bytes with {algorithm}; this message has {}",
                input.len()
            );
            return Err(Error::new(ErrorCode::Unsupported, message)
                .with_help("sign less, or use an RSA or ECDSA key, which is sent only a digest"));
        }
        let kind = algorithm.family().hash().map_or(MessageType::Raw, |_| MessageType::Digest);
        let request = self.client.sign().key_id(arn).signing_algorithm(spec(algorithm)?);
        let answer = request.message_type(kind).message(Blob::new(input)).send().await;
        let answer = answer.map_err(|error| explain("Sign", arn, &error))?;
        answer.signature.map(Blob::into_inner).ok_or_else(incomplete)
    }
}

impl fmt::Debug for Kms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kms").field("name", &self.name).finish_non_exhaustive()
    }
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
