//! The vendors' clients, each with a loopback endpoint and an explicit, made-up credential.

use std::sync::Arc;

use google_cloud_auth::{
    credentials::{CacheableResource, Credentials, CredentialsProvider, EntityTag},
    errors::CredentialsError,
};
use jose_backend_aws_kms::aws_sdk_kms::{self, config as aws};
use jose_backend_azure_key_vault::{
    azure_core::{
        self,
        credentials::{AccessToken, TokenCredential, TokenRequestOptions},
        http::{AsyncRawResponse, HttpClient, Request, Transport},
        time::{Duration, OffsetDateTime},
    },
    azure_security_keyvault_keys::KeyClient,
};
use jose_backend_gcp_kms::google_cloud_kms_v1::client::KeyManagementService;
use reqwest::header::{AUTHORIZATION, HeaderMap};

use crate::services::CREDENTIAL;

pub fn aws_config(url: &str) -> aws::Builder {
    let credentials =
        aws::Credentials::new(CREDENTIAL, CREDENTIAL, Some(CREDENTIAL.into()), None, "test");
    aws::Builder::new()
        .behavior_version(aws::BehaviorVersion::latest())
        .endpoint_url(url)
        .region(aws::Region::new("us-east-1"))
        .credentials_provider(credentials)
}

pub fn aws_client(url: &str) -> aws_sdk_kms::Client {
    aws_sdk_kms::Client::from_conf(aws_config(url).build())
}

pub fn google_client(url: &str) -> KeyManagementService {
    let builder = KeyManagementService::builder().with_endpoint(url);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(builder.with_credentials(Credentials::from(MadeUp)).build()).unwrap()
}

/// The SDK insists on HTTPS, so it is told of that, and its requests go out as plain HTTP to `url`.
pub fn azure_client(url: &str) -> Arc<KeyClient> {
    let mut options = jose_backend_azure_key_vault::client_options();
    let http = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
    options.client_options.transport = Some(Transport::new(Arc::new(Plain(http.build().unwrap()))));
    options.verify_challenge_resource = Some(false);
    Arc::new(
        KeyClient::new(&url.replace("http:", "https:"), Arc::new(MadeUp), Some(options)).unwrap(),
    )
}

#[derive(Debug)]
struct MadeUp;

impl CredentialsProvider for MadeUp {
    async fn headers(
        &self,
        _: ::http::Extensions,
    ) -> Result<CacheableResource<HeaderMap>, CredentialsError> {
        let data = [(AUTHORIZATION, format!("Bearer {CREDENTIAL}").parse().unwrap())];
        Ok(CacheableResource::New {
            entity_tag: EntityTag::new(),
            data: HeaderMap::from_iter(data),
        })
    }

    async fn universe_domain(&self) -> Option<String> {
        None
    }
}

#[async_trait::async_trait]
impl TokenCredential for MadeUp {
    async fn get_token(
        &self,
        _: &[&str],
        _: Option<TokenRequestOptions<'_>>,
    ) -> azure_core::Result<AccessToken> {
        Ok(AccessToken::new(CREDENTIAL, OffsetDateTime::now_utc() + Duration::hours(1)))
    }
}

#[derive(Debug)]
struct Plain(reqwest::Client);

#[async_trait::async_trait]
impl HttpClient for Plain {
    async fn execute_request(&self, request: &Request) -> azure_core::Result<AsyncRawResponse> {
        let mut request = request.clone();
        assert_eq!(request.url().host_str(), Some("127.0.0.1"));
        request.url_mut().set_scheme("http").unwrap();
        self.0.execute_request(&request).await
    }
}
