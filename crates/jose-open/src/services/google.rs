//! The client for `gcpkms://`.

use std::env;

use google_cloud_auth::{
    credentials::{CacheableResource, Credentials, CredentialsProvider, EntityTag},
    errors::CredentialsError,
};
use http::{Extensions, HeaderMap, HeaderValue, header::AUTHORIZATION};
use jose_backend_gcp_kms::google_cloud_kms_v1::client::KeyManagementService;
use jose_core::{Error, ErrorCode};
use jose_remote::internal::is_loopback;

use crate::settings::{Settings, access_token};

/// The variable with which `gcloud` is given another endpoint.
const ENDPOINT: &str = "CLOUDSDK_API_ENDPOINT_OVERRIDES_CLOUDKMS";

pub(super) fn client(
    settings: &Settings,
    options: &jose_kms::Options,
) -> Result<KeyManagementService, Error> {
    let mut builder = KeyManagementService::builder();
    if let Some(endpoint) = env::var(ENDPOINT).ok().filter(|it| !it.is_empty()) {
        let is_safe = endpoint.parse().is_ok_and(|url| {
            endpoint.starts_with("https://")
                || endpoint.starts_with("http://") && (is_loopback(&url) || settings.allow_http)
        });
        if !is_safe {
            let message = format!("{ENDPOINT} must be an HTTPS URL, or plain HTTP on this machine");
            return Err(Error::new(ErrorCode::Usage, message));
        }
        builder = builder.with_endpoint(endpoint.trim_end_matches('/'));
    }
    if let Some(token) = &settings.google_token {
        let header = HeaderValue::try_from(format!("Bearer {}", access_token(token)?));
        let mut header = header.map_err(|error| Error::new(ErrorCode::Denied, error))?;
        header.set_sensitive(true);
        builder = builder.with_credentials(Credentials::from(Fixed(header)));
    }
    jose_kms::internal::block_on(options, async {
        // The SDK's message could quote a file of credentials.
        builder.build().await.map_err(|error| match error.is_default_credentials() {
            true => Error::new(ErrorCode::Denied, "the Google credentials cannot be loaded")
                .with_help("check the file that GOOGLE_APPLICATION_CREDENTIALS names"),
            false => {
                Error::new(ErrorCode::Usage, "the client for Google Cloud KMS cannot be set up")
                    .with_help(
                        "check the endpoint, and that the system has certificate authorities",
                    )
            }
        })
    })
}

/// An access token that the caller obtained.
#[derive(Debug)]
struct Fixed(HeaderValue);

impl CredentialsProvider for Fixed {
    async fn headers(
        &self,
        _: Extensions,
    ) -> Result<CacheableResource<HeaderMap>, CredentialsError> {
        let data = HeaderMap::from_iter([(AUTHORIZATION, self.0.clone())]);
        Ok(CacheableResource::New { entity_tag: EntityTag::new(), data })
    }

    async fn universe_domain(&self) -> Option<String> {
        None
    }
}
