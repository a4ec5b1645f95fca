use std::{fmt, sync::Arc};

use azure_core::{http::RetryOptions, time::OffsetDateTime};
use azure_security_keyvault_keys::{
    KeyClient, KeyClientOptions,
    models::{
        JsonWebKey, KeyAttributes, KeyClientGetKeyOptions, KeyClientSignOptions, SignParameters,
    },
};
use futures_util::{StreamExt, TryStreamExt, stream};
use jose_core::{Algorithm, Error, ErrorCode, Quoted};
use jose_keys::{KeyOptions, PublicKey};
use jose_kms::{Description, Service};
use serde_json::Value;

use crate::error::{damaged, explain};

/// A list that goes on for longer than this is going in circles.
const MAX_PAGES: usize = 1000;
/// How many public keys are fetched at once.
const AT_ONCE: usize = 8;

/// Returns the SDK's default options with its own retries turned off. Build your `KeyClient` with
/// these, because this crate does the retrying.
///
/// The SDK cannot turn its retries off for a single request. A client with other options still
/// works and still keeps to the timeout, but an outage is then reported without its cause.
pub fn client_options() -> KeyClientOptions {
    let mut options = KeyClientOptions::default();
    options.client_options.retry = RetryOptions::none();
    options
}

/// The [`Service`] for Azure Key Vault and Managed HSM. Use it through
/// [`SigningKey`](crate::SigningKey).
pub struct KeyVault {
    client: Arc<KeyClient>,
    name: String,
    version: Option<String>,
}

impl Service for KeyVault {
    type Client = Arc<KeyClient>;

    fn new(client: &Arc<KeyClient>, name: &str) -> Result<Self, Error> {
        let (key, version) = name.split_once('/').map_or((name, None), |(key, it)| (key, Some(it)));
        if !is_name(key) || !version.is_none_or(is_name) {
            let message =
                format!("{} is not the name of a key in Azure Key Vault", Quoted::new(name));
            return Err(Error::new(ErrorCode::Usage, message).with_help(
                "write KEY or KEY/VERSION, without the vault's address and without `keys/`",
            ));
        }
        Ok(Self {
            client: Arc::clone(client),
            name: key.into(),
            version: version.map(String::from),
        })
    }

    async fn describe(&self, options: &KeyOptions) -> Result<Description, Error> {
        let (own, others) = match &self.version {
            Some(version) => (version.clone(), Vec::new()),
            None => self.newest_and_others().await?,
        };
        let (jwk, attributes) = self.fetch(&own).await?;
        let exact_name = format!("{}/{own}", self.name);
        let problem = match () {
            () if attributes.enabled == Some(false) => Some("is disabled"),
            () if !may_sign(&jwk) => Some("is not an RSA or EC key with the operation `sign`"),
            () => None,
        };
        if let Some(problem) = problem {
            let message = format!("the key {} {problem}", Quoted::whole(&exact_name));
            return Err(Error::new(ErrorCode::Key, message));
        }
        let others: Vec<_> = others.iter().map(|version| self.fetch(version)).collect();
        let others = stream::iter(others).buffered(AT_ONCE).try_collect::<Vec<_>>().await?;
        let others = others.iter().filter(|(jwk, _)| may_verify(jwk));
        let others = others.map(|(jwk, _)| public_key(jwk, options)).collect::<Result<_, _>>()?;
        Ok(Description::new(exact_name, public_key(&jwk, options)?).with_other_versions(others))
    }

    async fn sign(
        &self,
        exact: &str,
        algorithm: Algorithm,
        digest: &[u8],
    ) -> Result<Vec<u8>, Error> {
        let (name, version) = exact.split_once('/').ok_or_else(damaged)?;
        // Azure's names of algorithms are JOSE's.
        let parameters =
            SignParameters { algorithm: algorithm.name().parse().ok(), value: Some(digest.into()) };
        let options =
            KeyClientSignOptions { key_version: Some(version.into()), ..Default::default() };
        let send = async {
            self.client.sign(name, parameters.try_into()?, Some(options)).await?.into_model()
        };
        let answer = send.await.map_err(|error| explain("sign", exact, &error))?;
        let signer = self.version_in(answer.kid.as_deref())?;
        answer.result.filter(|_| signer.eq_ignore_ascii_case(version)).ok_or_else(damaged)
    }
}

impl KeyVault {
    /// Chooses the newest enabled version that is within its dates, and lists the other enabled ones.
    async fn newest_and_others(&self) -> Result<(String, Vec<String>), Error> {
        let mut versions = self.enabled_versions().await?;
        versions.sort_by(|a, b| (b.1.created, &b.0).cmp(&(a.1.created, &a.0)));
        let now = OffsetDateTime::now_utc();
        let newest = versions.iter().position(|(_, it)| {
            it.not_before.is_none_or(|from| from <= now)
                && it.expires.is_none_or(|until| now < until)
        });
        let newest = newest.ok_or_else(|| {
            let name = Quoted::whole(&self.name);
            let message =
                format!("the key {name} has no version that is enabled and within its dates");
            Error::new(ErrorCode::Key, message)
        })?;
        Ok((versions.remove(newest).0, versions.into_iter().map(|(version, _)| version).collect()))
    }

    async fn enabled_versions(&self) -> Result<Vec<(String, KeyAttributes)>, Error> {
        let failed = |error| explain("list", &self.name, &error);
        let pages = self.client.list_key_properties_versions(&self.name, None).map_err(failed)?;
        let (mut pages, mut versions) = (pages.into_pages(), Vec::new());
        for _ in 0..MAX_PAGES {
            let page = pages.next().await.ok_or_else(damaged)?;
            let page = page.and_then(|page| page.into_model()).map_err(failed)?;
            for entry in page.value {
                let version = self.version_in(entry.kid.as_deref())?.to_owned();
                versions.push((version, entry.attributes.ok_or_else(damaged)?));
            }
            match page.next_link.filter(|link| !link.is_empty()) {
                Some(link) => self.check_origin(&link)?,
                // The list of a key that does not exist can be empty.
                None if versions.is_empty() => {
                    let message = format!("the vault has no key {}", Quoted::whole(&self.name));
                    return Err(Error::new(ErrorCode::KeyNotFound, message));
                }
                None => {
                    versions.retain(|(_, it)| it.enabled != Some(false));
                    return Ok(versions);
                }
            }
        }
        Err(damaged())
    }

    /// The SDK would follow a link to anywhere, with the credential.
    fn check_origin(&self, link: &str) -> Result<(), Error> {
        let vault = self.client.endpoint();
        if vault.join(link).is_ok_and(|next| next.origin() == vault.origin()) {
            return Ok(());
        }
        let message =
            "the vault's list of versions continues on another server, which is not asked";
        Err(Error::new(ErrorCode::Denied, message)
            .with_help("name the vault by its own host, or name the key with its version"))
    }

    async fn fetch(&self, version: &str) -> Result<(JsonWebKey, KeyAttributes), Error> {
        let options =
            KeyClientGetKeyOptions { key_version: Some(version.into()), ..Default::default() };
        let send = async { self.client.get_key(&self.name, Some(options)).await?.into_model() };
        let key = send.await.map_err(|error| explain("get", &self.name, &error))?;
        let jwk = key.key.ok_or_else(damaged)?;
        match self.version_in(jwk.kid.as_deref())?.eq_ignore_ascii_case(version) {
            true => Ok((jwk, key.attributes.unwrap_or_default())),
            false => Err(damaged()),
        }
    }

    /// Takes the version from a `kid`, which is a URL that ends in `/KEY/VERSION`.
    fn version_in<'a>(&self, kid: Option<&'a str>) -> Result<&'a str, Error> {
        let mut parts = kid.unwrap_or_default().rsplit('/');
        let version = parts.next().filter(|version| is_name(version));
        let is_ours = parts.next().is_some_and(|name| name.eq_ignore_ascii_case(&self.name));
        version.filter(|_| is_ours).ok_or_else(damaged)
    }
}

impl fmt::Debug for KeyVault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeyVault").field("name", &self.name).finish_non_exhaustive()
    }
}

/// Whether `text` stays one segment of a path.
fn is_name(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
}

fn may(jwk: &JsonWebKey, operation: &str) -> bool {
    (jwk.n.is_some() || jwk.y.is_some())
        && jwk.key_ops.as_ref().is_none_or(|allowed| allowed.iter().any(|it| it == operation))
}

fn may_sign(jwk: &JsonWebKey) -> bool {
    may(jwk, "sign")
}

fn may_verify(jwk: &JsonWebKey) -> bool {
    may_sign(jwk) || may(jwk, "verify")
}

/// Azure's JWK has a `kty` and a `crv` of its own, and a URL as its `kid`.
fn public_key(jwk: &JsonWebKey, options: &KeyOptions) -> Result<PublicKey, Error> {
    let Ok(Value::Object(mut members)) = serde_json::to_value(jwk) else { return Err(damaged()) };
    members.retain(|name, _| matches!(name.as_str(), "n" | "e" | "crv" | "x" | "y"));
    members.insert("kty".into(), if jwk.n.is_some() { "RSA" } else { "EC" }.into());
    if let Some(curve) = members.get_mut("crv").filter(|curve| *curve == "P-256K") {
        *curve = "secp256k1".into();
    }
    PublicKey::parse_with(Value::Object(members).to_string(), options)
}
