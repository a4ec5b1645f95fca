//! The key services, named as cosign names them. To add one, add a row and a function here.

#[cfg(feature = "azure-key-vault")]
mod azure;
#[cfg(feature = "gcp-kms")]
mod google;

use jose_core::Error;

use crate::{key::SigningKey, settings::Settings};

/// Takes what follows `SCHEME://`.
pub(crate) type Open = fn(&str, &Settings) -> Result<SigningKey, Error>;

/// The function `$open` if `$feature` is on, and otherwise one that names the feature.
macro_rules! with_feature {
    ($feature:literal, $open:expr) => {{
        #[cfg(feature = $feature)]
        let open: Open = $open;
        #[cfg(not(feature = $feature))]
        let open: Open = |_, _| Err(crate::settings::not_built($feature));
        open
    }};
}

/// Each scheme, how a name is written in it, and what opens it.
pub(crate) const SERVICES: &[(&str, &str, Open)] = &[
    ("awskms", "awskms:///KEY", with_feature!("aws-kms", aws_kms)),
    (
        "azurekms",
        "azurekms://HOST/KEY",
        with_feature!("azure-key-vault", |rest, settings| {
            let (client, name) = azure::client(rest, settings)?;
            open::<jose_backend_azure_key_vault::KeyVault>(&client, name, settings)
        }),
    ),
    (
        "gcpkms",
        "gcpkms://projects/…",
        with_feature!("gcp-kms", |name, settings| {
            let client = google::client(settings, &options(settings))?;
            open::<jose_backend_gcp_kms::CloudKms>(&client, name, settings)
        }),
    ),
    (
        "hashivault",
        "hashivault://NAME",
        with_feature!("vault", |name, settings| {
            transit(jose_backend_vault::Builder::from_env()?, name, settings)
        }),
    ),
    (
        "openbao",
        "openbao://NAME",
        with_feature!("vault", |name, settings| {
            transit(jose_backend_vault::Builder::from_openbao_env()?, name, settings)
        }),
    ),
];

#[cfg(feature = "aws-kms")]
fn aws_kms(rest: &str, settings: &Settings) -> Result<SigningKey, Error> {
    let name = rest.strip_prefix('/').ok_or_else(|| {
        let message = "a KMS key is written with three slashes, as in awskms:///alias/NAME";
        Error::new(jose_core::ErrorCode::Usage, message)
            .with_help("another endpoint belongs in AWS_ENDPOINT_URL")
    })?;
    let mut loader = aws_config::defaults(aws_config::BehaviorVersion::latest());
    // Only its own region knows an ARN.
    if let ["arn", _, "kms", region, ..] = name.split(':').collect::<Vec<_>>()[..] {
        loader = loader.region(aws_config::Region::new(region.to_owned()));
    }
    let config =
        jose_kms::internal::block_on(&options(settings), async { Ok(loader.load().await) })?;
    let client = jose_backend_aws_kms::aws_sdk_kms::Client::new(&config);
    open::<jose_backend_aws_kms::Kms>(&client, name, settings)
}

#[cfg(feature = "vault")]
fn transit(
    builder: jose_backend_vault::Builder,
    name: &str,
    settings: &Settings,
) -> Result<SigningKey, Error> {
    let builder = if settings.allow_http { builder.allow_http() } else { builder };
    open::<jose_backend_vault::Transit>(&builder.build()?, name, settings)
}

#[cfg(feature = "_kms")]
#[allow(dead_code, reason = "no service may be on")]
fn open<S: jose_kms::Service>(
    client: &S::Client,
    name: &str,
    settings: &Settings,
) -> Result<SigningKey, Error> {
    let key = jose_kms::SigningKey::<S>::open_with(client, name, &options(settings))?;
    Ok(SigningKey::new(key.clone()).with_other_versions(&key.jwks()))
}

#[cfg(feature = "_kms")]
#[allow(dead_code, reason = "no service may be on")]
fn options(settings: &Settings) -> jose_kms::Options {
    let mut options = jose_kms::Options::new().key_options(settings.key_options.clone());
    if let Some(algorithm) = settings.algorithm {
        options = options.algorithm(algorithm);
    }
    if let Some(timeout) = settings.timeout {
        options = options.timeout(timeout);
    }
    options
}
