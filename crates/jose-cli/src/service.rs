//! Keys in a key service, named as cosign names them.

use jose_core::{Algorithm, Error};
use jose_keys::{JwkSet, KeyOptions, key_pair::KeyPairSigner};

#[derive(Clone, Copy)]
pub(crate) struct Reference<'a> {
    scheme: Scheme,
    name: &'a str,
}

#[derive(Clone, Copy)]
enum Scheme {
    AwsKms,
    Vault,
    OpenBao,
    /// One of cosign's that has no backend here, with what to do instead.
    Other(&'static str),
}

const SCHEMES: [(&str, Scheme); 5] = [
    ("awskms", Scheme::AwsKms),
    ("hashivault", Scheme::Vault),
    ("openbao", Scheme::OpenBao),
    ("gcpkms", Scheme::Other("reach Google Cloud KMS through its PKCS#11 module")),
    ("azurekms", Scheme::Other("Azure Key Vault needs a signer of your own")),
];

#[cfg_attr(not(feature = "vault"), expect(dead_code))]
pub(crate) struct Settings {
    pub(crate) algorithm: Option<Algorithm>,
    pub(crate) keys: KeyOptions,
    pub(crate) allow_http: bool,
}

/// The key, and every version that still verifies.
pub(crate) type Versions = (Box<dyn KeyPairSigner>, JwkSet);

impl<'a> Reference<'a> {
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let (scheme, name) = text.trim().split_once("://")?;
        let (_, scheme) = SCHEMES.into_iter().find(|row| row.0.eq_ignore_ascii_case(scheme))?;
        Some(Self { scheme, name })
    }

    pub(crate) fn open(self, settings: Settings) -> Result<Versions, Error> {
        match self.scheme {
            Scheme::AwsKms => aws_kms(self.name, settings),
            Scheme::Vault | Scheme::OpenBao => vault(self, settings),
            Scheme::Other(help) => Err(Error::new(
                jose_core::ErrorCode::Unsupported,
                "that key service is not supported",
            )
            .with_help(help)),
        }
    }
}

#[cfg(feature = "aws-kms")]
fn aws_kms(rest: &str, settings: Settings) -> Result<Versions, Error> {
    let name = rest.strip_prefix('/').ok_or_else(|| {
        crate::error::usage("a KMS key is written with three slashes, as in awskms:///alias/NAME")
            .with_help("another endpoint belongs in AWS_ENDPOINT_URL")
    })?;
    let mut loader = aws_config::defaults(aws_config::BehaviorVersion::latest());
    // Only its own region knows an ARN.
    if let ["arn", _, "kms", region, ..] = name.split(':').collect::<Vec<_>>()[..] {
        loader = loader.region(aws_config::Region::new(region.to_owned()));
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let config = runtime.block_on(loader.load());
    runtime.shutdown_background();
    let client = jose_backend_aws_kms::aws_sdk_kms::Client::new(&config);
    open::<jose_backend_aws_kms::Kms>(&client, name, settings)
}

#[cfg(not(feature = "aws-kms"))]
fn aws_kms(_: &str, _: Settings) -> Result<Versions, Error> {
    Err(crate::key::backend::not_built("aws-kms"))
}

#[cfg(feature = "vault")]
fn vault(Reference { scheme, name }: Reference<'_>, settings: Settings) -> Result<Versions, Error> {
    use jose_backend_vault::{Builder, Transit};

    let builder = match scheme {
        Scheme::OpenBao => Builder::from_openbao_env()?,
        _ => Builder::from_env()?,
    };
    let builder = if settings.allow_http { builder.allow_http() } else { builder };
    open::<Transit>(&builder.build()?, name, settings)
}

#[cfg(not(feature = "vault"))]
fn vault(_: Reference<'_>, _: Settings) -> Result<Versions, Error> {
    Err(crate::key::backend::not_built("vault"))
}

#[cfg(any(feature = "aws-kms", feature = "vault"))]
fn open<S: jose_kms::Service>(
    client: &S::Client,
    name: &str,
    Settings { algorithm, keys, .. }: Settings,
) -> Result<Versions, Error> {
    use jose_kms::{Options, SigningKey};

    let options = algorithm.into_iter().fold(Options::new().key_options(keys), Options::algorithm);
    let key = SigningKey::<S>::open_with(client, name, &options)?;
    Ok((Box::new(key.clone()), key.jwks()))
}
