use std::{fmt, sync::Arc, thread, time::Duration};

use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{
    KeyOptions, Sensitive,
    backend::{self, Backend},
};

use crate::{
    key::SigningKey,
    place::{self, Place},
    services::SERVICES,
    settings::Settings,
    stored,
};

type OpenOwn = dyn Fn(&str, &Settings) -> Result<SigningKey, Error> + Send + Sync;

/// Opens signing keys by name. The [crate's documentation](crate) lists the forms of a name.
///
/// An option that does not apply to a key is ignored, such as a PIN for a key in a file. One set of
/// options therefore serves every environment.
///
/// ```
/// # use jose_core::{Algorithm, Error};
/// # fn open(setting: &str, pin: &str, backend: impl jose_keys::backend::Backend + 'static) -> Result<(), Error> {
/// let key = jose_open::Opener::new(backend).algorithm(Algorithm::Ps256).pin(pin).open(setting)?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Opener {
    pub(crate) backend: Arc<dyn Backend>,
    pub(crate) settings: Settings,
    key_id: Option<String>,
    key_options: Option<KeyOptions>,
    passphrase: Option<Sensitive>,
    schemes: Vec<(String, Arc<OpenOwn>)>,
    #[cfg(feature = "pkcs11")]
    device: jose_backend_pkcs11::Options,
}

impl Opener {
    /// Makes an opener. `backend` signs with the keys that come from files and variables.
    pub fn new(backend: impl Backend + 'static) -> Self {
        Self {
            backend: Arc::new(backend),
            settings: Settings::default(),
            key_id: None,
            key_options: None,
            passphrase: None,
            schemes: Vec::new(),
            #[cfg(feature = "pkcs11")]
            device: jose_backend_pkcs11::Options::new(),
        }
    }

    /// Sets the algorithm. The default is the one that the JWK or the URI's `x-alg` names, or else
    /// the default for that type of key.
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.settings.algorithm = Some(algorithm);
        self
    }

    /// Sets the key's `kid`. If a file holds several keys, this also picks the one that has it.
    pub fn key_id(self, key_id: impl Into<String>) -> Self {
        Self { key_id: Some(key_id.into()), ..self }
    }

    /// Sets the PIN of a device. A PIN in the URI wins over it.
    pub fn pin(mut self, pin: impl Into<Vec<u8>>) -> Self {
        self.settings.pin = Some(Sensitive::new(pin));
        self
    }

    /// Sets the passphrase of an encrypted key file.
    pub fn passphrase(self, passphrase: impl Into<Vec<u8>>) -> Self {
        Self { passphrase: Some(Sensitive::new(passphrase)), ..self }
    }

    /// Sets the timeout for one operation on a device or in a key service. The default is 10
    /// seconds.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.settings.timeout = Some(timeout);
        self
    }

    /// Sets whether weak keys are allowed, and the limits on their size.
    pub fn key_options(self, key_options: KeyOptions) -> Self {
        Self { key_options: Some(key_options), ..self }
    }

    /// Allows plain HTTP to Vault, OpenBao or a Google Cloud KMS endpoint on another machine.
    /// Anyone who can read that traffic can then take the credentials and sign.
    pub fn allow_http(mut self) -> Self {
        self.settings.allow_http = true;
        self
    }

    /// Uses this access token for Google Cloud KMS, and no other source of credentials. It is not
    /// renewed.
    pub fn google_token(mut self, token: impl Into<Vec<u8>>) -> Self {
        self.settings.google_token = Some(jose_keys::Sensitive::new(token));
        self
    }

    /// Uses this access token for Azure Key Vault, and no other source of credentials. It is not
    /// renewed, and it is sent to whatever host the key's name has.
    pub fn azure_token(mut self, token: impl Into<Vec<u8>>) -> Self {
        self.settings.azure_token = Some(jose_keys::Sensitive::new(token));
        self
    }

    /// Sets further options for PKCS#11 keys, such as the module.
    ///
    /// An algorithm, a PIN, a timeout or key options that are set on this opener win over those in
    /// `device`.
    #[cfg(feature = "pkcs11")]
    pub fn pkcs11_options(self, device: jose_backend_pkcs11::Options) -> Self {
        Self { device, ..self }
    }

    /// Adds a URI scheme of your own to this opener, or replaces a built-in one. `open` receives
    /// the whole name, including the scheme. No other opener is affected.
    ///
    /// ```
    /// # use jose_keys::{PrivateKey, backend::{self, Backend}};
    /// # use jose_open::{Opener, SigningKey};
    /// # fn opener<B: Backend + Default + 'static>() -> Opener {
    /// Opener::new(B::default()).scheme("random", |_name, settings| {
    ///     let algorithm = settings.algorithm.unwrap_or(jose_core::Algorithm::Es256);
    ///     let key = PrivateKey::generate(algorithm)?;
    ///     Ok(SigningKey::new(backend::SigningKey::<B>::new(&key, algorithm)?))
    /// })
    /// # }
    /// ```
    pub fn scheme(
        mut self,
        scheme: impl Into<String>,
        open: impl Fn(&str, &Settings) -> Result<SigningKey, Error> + Send + Sync + 'static,
    ) -> Self {
        self.schemes.insert(0, (scheme.into(), Arc::new(open)));
        self
    }

    /// Opens the key that `name` stands for. It blocks while it reads a file, logs in to a device or
    /// asks a service.
    ///
    /// # Errors
    ///
    /// - Returns `usage` if `name` is empty or malformed, or names a variable that is not set.
    /// - Returns `unsupported` if the scheme is unknown, or if its cargo feature is off.
    /// - Returns `io` if a file cannot be read, or if `name` is an HTTP URL.
    /// - Returns `key` if the key is damaged, cannot sign, or does not fit the algorithm.
    /// - Returns `ambiguous_key` if a file holds several keys and [`key_id`](Self::key_id) is not
    ///   set.
    ///
    /// Other errors come from the key's backend, such as `pin`, `denied`, `key_not_found` and
    /// `unavailable`. No error repeats a PIN.
    pub fn open(&self, name: &str) -> Result<SigningKey, Error> {
        let settings = self.full_settings();
        let scheme = name.trim().split_once(':').map(|(scheme, _)| scheme).unwrap_or_default();
        let own = self.schemes.iter().find(|(own, _)| own.eq_ignore_ascii_case(scheme));
        let key = match (own, Place::of(name)) {
            _ if name.trim().is_empty() => {
                Err(Error::new(ErrorCode::Usage, "the name of the key is empty"))
            }
            (Some((_, open)), _) => open(name.trim(), &settings),
            (None, Place::Stored) => self.open_stored(name, &settings),
            (None, Place::Device) => self.open_device(name),
            (None, Place::Service) => open_service(name, &settings),
            (None, Place::Unknown) => Err(Place::unknown(name)),
        }?;
        // A scheme of the user's own may have ignored the option.
        if let Some(wanted) = settings.algorithm.filter(|it| *it != key.algorithm()) {
            let message =
                format!("the key signs with {}, and {wanted} was asked for", key.algorithm());
            return Err(Error::new(ErrorCode::Key, message));
        }
        Ok(match &self.key_id {
            Some(key_id) => key.with_key_id(key_id),
            None => key,
        })
    }

    /// Like [`open`](Self::open), without blocking the executor. It works on any runtime.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open`](Self::open). It also returns `io` if it cannot start a
    /// thread, and `usage` if opening the key panics.
    pub async fn open_async(&self, name: &str) -> Result<SigningKey, Error> {
        let (opener, name) = (self.clone(), name.to_owned());
        let (sender, receiver) = futures_channel::oneshot::channel();
        thread::Builder::new()
            .name("jose-open".into())
            .spawn(move || sender.send(opener.open(&name)))?;
        receiver.await.map_err(|_| Error::new(ErrorCode::Usage, "opening the key panicked"))?
    }

    pub(crate) fn full_settings(&self) -> Settings {
        let key_options = self.key_options.clone().unwrap_or_default();
        let mut settings = Settings { key_options, ..self.settings.clone() };
        if let Some(passphrase) = &self.passphrase {
            settings.key_options = settings.key_options.passphrase(passphrase.expose());
        }
        settings
    }

    fn open_stored(&self, name: &str, settings: &Settings) -> Result<SigningKey, Error> {
        let bytes = stored::read(name, &settings.key_options)?;
        let key = stored::signing_key(&bytes, &settings.key_options, self.key_id.as_deref())?;
        let algorithm = settings.algorithm.unwrap_or(key.default_algorithm());
        backend::SigningKey::with_backend(&*self.backend, &key, algorithm).map(SigningKey::new)
    }

    #[cfg(feature = "pkcs11")]
    fn open_device(&self, uri: &str) -> Result<SigningKey, Error> {
        jose_backend_pkcs11::SigningKey::open_with(uri, &self.device_options()).map(SigningKey::new)
    }

    #[cfg(not(feature = "pkcs11"))]
    fn open_device(&self, _: &str) -> Result<SigningKey, Error> {
        Err(crate::settings::not_built("pkcs11"))
    }

    #[cfg(feature = "pkcs11")]
    pub(crate) fn device_options(&self) -> jose_backend_pkcs11::Options {
        let Settings { algorithm, pin, timeout, .. } = &self.settings;
        let mut options = self.device.clone();
        if let Some(key_options) = &self.key_options {
            options = options.key_options(key_options.clone());
        }
        if let Some(algorithm) = algorithm {
            options = options.algorithm(*algorithm);
        }
        if let Some(pin) = pin {
            options = options.pin(jose_backend_pkcs11::Pin::value(pin.expose()));
        }
        if let Some(timeout) = timeout {
            options = options.timeout(*timeout);
        }
        options
    }
}

impl fmt::Debug for Opener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Opener").field("settings", &self.full_settings()).finish_non_exhaustive()
    }
}

fn open_service(name: &str, settings: &Settings) -> Result<SigningKey, Error> {
    let (scheme, rest) = place::split(name).unwrap_or_default();
    let service = SERVICES.iter().find(|it| it.0.eq_ignore_ascii_case(scheme));
    let (_, form, open) = service.ok_or_else(|| Place::unknown(name))?;
    let rest = rest.strip_prefix("//").ok_or_else(|| {
        Error::new(ErrorCode::Usage, "the name of the key lacks the slashes after its scheme")
            .with_help(format_args!("write it as {form}"))
    })?;
    open(rest, settings)
}
