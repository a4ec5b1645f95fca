//! The client for `azurekms://`.

use std::{env, sync::Arc};

use azure_identity::{
    AzureCliCredential, ClientSecretCredential, ManagedIdentityCredential,
    ManagedIdentityCredentialOptions, UserAssignedId, WorkloadIdentityCredential,
};
use jose_backend_azure_key_vault::{
    azure_core::{
        self,
        credentials::{AccessToken, Secret, TokenCredential, TokenRequestOptions},
        error::ErrorKind,
        http::{Transport, Url},
        time::{Duration, OffsetDateTime},
    },
    azure_security_keyvault_keys::KeyClient,
    client_options,
};
use jose_core::{Error, ErrorCode};

use crate::settings::{Settings, access_token};

/// Takes `HOST[:PORT]/KEY[/VERSION]`, and returns the client for the host and the rest of the name.
pub(super) fn client<'a>(
    rest: &'a str,
    settings: &Settings,
) -> Result<(Arc<KeyClient>, &'a str), Error> {
    let misspelt = || {
        Error::new(ErrorCode::Usage, "a key in Azure is written azurekms://HOST/KEY")
            .with_help("the host looks like NAME.vault.azure.net, and /VERSION may follow the key")
    };
    let is_host =
        |host: &str| host.bytes().all(|it| it.is_ascii_alphanumeric() || b"-.:[]".contains(&it));
    let (host, name) =
        rest.split_once('/').filter(|(host, _)| is_host(host)).ok_or_else(misspelt)?;
    let url = Url::parse(&format!("https://{host}")).map_err(|_| misspelt())?;

    let mut options = client_options();
    // The SDK's own HTTP client panics on a system that has no certificate authorities.
    let http = jose_remote::internal::client(&url, &[], usize::MAX)?;
    options.client_options.transport = Some(Transport::new(Arc::new(http)));
    let credential: Arc<dyn TokenCredential> = match &settings.azure_token {
        Some(token) => {
            // This check stops a server from choosing the resource that a new access token is for.
            // The caller's access token already exists, so the check is not needed.
            options.verify_challenge_resource = Some(false);
            Arc::new(Fixed(access_token(token)?.to_owned().into()))
        }
        None => usual_credential()?,
    };
    let client = KeyClient::new(url.as_str(), credential, Some(options)).map_err(|_| misspelt())?;
    Ok((Arc::new(client), name))
}

/// Picks the source of credentials. If the environment names one, no other is tried, so that a typo
/// never changes the identity.
fn usual_credential() -> Result<Arc<dyn TokenCredential>, Error> {
    let variable = |name: &str| env::var(name).ok().filter(|value| !value.is_empty());
    let (tenant, client) = (variable("AZURE_TENANT_ID"), variable("AZURE_CLIENT_ID"));
    let incomplete = || {
        Error::new(ErrorCode::Denied, "the Azure credentials in the environment are incomplete")
            .with_help(
                "check AZURE_TENANT_ID and AZURE_CLIENT_ID, and any AZURE_FEDERATED_TOKEN_FILE",
            )
    };
    if let Some(secret) = variable("AZURE_CLIENT_SECRET") {
        let (tenant, client) = tenant.zip(client).ok_or_else(incomplete)?;
        let principal = ClientSecretCredential::new(&tenant, client, secret.into(), None);
        return Ok(principal.map_err(|_| incomplete())?);
    }
    if variable("AZURE_FEDERATED_TOKEN_FILE").is_some() {
        return Ok(WorkloadIdentityCredential::new(None).map_err(|_| incomplete())?);
    }
    let managed = ManagedIdentityCredentialOptions {
        user_assigned_id: client.map(UserAssignedId::ClientId),
        ..Default::default()
    };
    let mut sources: Vec<Arc<dyn TokenCredential>> = Vec::new();
    sources.extend(AzureCliCredential::new(None).ok().map(|it| it as _));
    sources.extend(ManagedIdentityCredential::new(Some(managed)).ok().map(|it| it as _));
    Ok(Arc::new(FirstOf(sources)))
}

/// An access token that the caller obtained. `Secret` hides it from `Debug`.
#[derive(Debug)]
struct Fixed(Secret);

#[async_trait::async_trait]
impl TokenCredential for Fixed {
    async fn get_token(
        &self,
        _: &[&str],
        _: Option<TokenRequestOptions<'_>>,
    ) -> azure_core::Result<AccessToken> {
        // The expiry here is a placeholder. The vault enforces the real one.
        Ok(AccessToken::new(self.0.clone(), OffsetDateTime::now_utc() + Duration::hours(1)))
    }
}

/// Asks each source in turn.
#[derive(Debug)]
struct FirstOf(Vec<Arc<dyn TokenCredential>>);

#[async_trait::async_trait]
impl TokenCredential for FirstOf {
    async fn get_token(
        &self,
        scopes: &[&str],
        options: Option<TokenRequestOptions<'_>>,
    ) -> azure_core::Result<AccessToken> {
        let mut outcome = Err(ErrorKind::Credential.into());
        for source in &self.0 {
            outcome = source.get_token(scopes, options.clone()).await;
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }
}
