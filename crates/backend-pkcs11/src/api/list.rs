//! Listing a module's devices, and the keys on a device.

use cryptoki_sys::CKA_SIGN;
use jose_core::{Algorithm, Error};
use jose_keys::PublicKey;

use super::access::Opened;
use crate::{
    config::{Options, Uri},
    device::{Access, Lease},
    module::{Module, Present},
    object::{Class, Object},
    sys::Fault,
};

/// Lists the devices (PKCS#11 tokens) that `uri` matches, without logging in. A URI with nothing
/// between `pkcs11:` and the `?` matches all of the module's devices.
///
/// ```no_run
/// use jose_backend_pkcs11::{Options, tokens};
///
/// for device in tokens("pkcs11:?module-name=softhsm2", &Options::new())? {
///     println!("{}: {}", device.label, device.uri);
/// }
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// - Returns `usage` if the URI is malformed, or if no module is named.
/// - Returns `io` if the module cannot be found or loaded.
/// - Returns `unavailable` if the module shows no device at all, or does not answer.
/// - Returns `key_not_found` if the module has devices, but none matches.
pub fn tokens(uri: &str, options: &Options) -> Result<Vec<TokenSummary>, Error> {
    let (module, found) = Module::find(&uri.parse()?, options)?;
    Ok(found.iter().map(|token| TokenSummary::new(module, token)).collect())
}

/// Lists the signing keys that `uri` matches on one device. The list may be empty.
///
/// If the device needs a PIN and none is given, this lists its public key objects instead. Some
/// devices let anyone write those, and this function does not check them. To publish keys, use
/// [`jwks`](crate::jwks).
///
/// ```no_run
/// use jose_backend_pkcs11::{Options, Pin, keys};
///
/// let options = Options::new().pin(Pin::file("/run/secrets/pin"));
/// for key in keys("pkcs11:token=prod?module-name=softhsm2", &options)? {
///     println!("{}: {}", key.label, key.uri);
/// }
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// Returns the same errors as [`tokens`]. It also returns `ambiguous_key` if several devices match,
/// and `pin` if a PIN is given and is wrong, locked or unreadable. A key that cannot be used is not
/// an error: [`KeySummary::algorithm`] gives the reason.
pub fn keys(uri: &str, options: &Options) -> Result<Vec<KeySummary>, Error> {
    let uri = uri.parse()?;
    let Opened { token, sees_private, .. } = Opened::as_given(&uri, options)?;
    let classes = if sees_private { Class::SIGNING } else { &[Class::Public] };
    token.run(Access::Shared, options.deadline(), |lease| {
        let mut summaries = Vec::new();
        for object in Object::all(lease, &uri, classes)? {
            if object.class == Class::Public || object.flag(lease, CKA_SIGN)? != Some(false) {
                summaries.push(KeySummary::new(lease, &object, options)?);
            }
        }
        lease.check_login().map(|()| summaries)
    })
}

/// A device (a PKCS#11 token), as [`tokens`] lists it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TokenSummary {
    /// A URI that names this device and its module.
    pub uri: Uri,
    /// The device's label, which a URI gives as `token`.
    pub label: String,
    /// The device's manufacturer.
    pub manufacturer: String,
    /// The device's model.
    pub model: String,
    /// The state of the device's user PIN.
    pub pin: PinState,
}

/// The state of the user PIN, as the device reports it. Some devices lock without a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PinState {
    /// The device needs no login.
    NotRequired,
    /// The device needs a login, and reports no problem with its PIN.
    Ready,
    /// A wrong PIN has been tried since the last login.
    CountLow,
    /// One more wrong PIN will lock the device.
    FinalTry,
    /// The PIN is locked.
    Locked,
}

impl TokenSummary {
    fn new(module: &Module, Present { info, identity, .. }: &Present) -> Self {
        let pin = match info {
            _ if info.user_pin_locked() => PinState::Locked,
            _ if info.user_pin_final_try() => PinState::FinalTry,
            _ if info.user_pin_count_low() => PinState::CountLow,
            _ if info.login_required() => PinState::Ready,
            _ => PinState::NotRequired,
        };
        let (manufacturer, model) = (identity.manufacturer.clone(), identity.model.clone());
        Self { uri: identity.uri(module), label: identity.label.clone(), manufacturer, model, pin }
    }
}

/// A signing key on a device, as [`keys`] lists it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeySummary {
    /// A URI that names this key. It contains no PIN.
    pub uri: Uri,
    /// The key's label, which a URI gives as `object`.
    pub label: String,
    /// The algorithm that the key would sign with, or the reason why it cannot be used.
    pub algorithm: Result<Algorithm, Error>,
    /// The key's public half, if the device has one. It has not been checked against the private
    /// key.
    pub public_key: Option<PublicKey>,
}

impl KeySummary {
    pub(super) fn new(
        lease: &Lease<'_>,
        object: &Object,
        options: &Options,
    ) -> Result<Self, Fault> {
        let describe = || {
            let profile = object.profile(lease)?;
            let algorithm =
                profile.algorithm(options.algorithm).or_else(|_| profile.algorithm(None))?;
            let public = object.public_key(lease, &options.keys)?;
            Ok((algorithm, public.map(|key| key.with_algorithm(algorithm)).transpose()?))
        };
        let (algorithm, public_key) = match describe() {
            Ok((algorithm, public_key)) => (Ok(algorithm), public_key),
            Err(Fault::Refused(error)) => (Err(error), None),
            Err(fault) => return Err(fault),
        };
        let uri = match object.class {
            // The private key is sure to have the same id, but may have another label.
            Class::Public if !object.id.is_empty() => lease.site.uri().with("id", &object.id),
            Class::Public => lease.site.uri().with("object", &object.label),
            _ => object.uri(lease),
        };
        Ok(Self {
            uri,
            label: String::from_utf8_lossy(&object.label).into(),
            algorithm,
            public_key,
        })
    }
}
