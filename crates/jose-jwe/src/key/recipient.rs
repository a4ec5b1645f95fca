use std::{fmt, num::NonZeroU32, ops::Deref, sync::Arc};

use jose_core::{Error, ErrorCode, internal};
use jose_keys::{
    Sensitive,
    encryption::{Algorithm, BoundKey, Curve, Encryption, Family, Key, Password},
};
use zeroize::Zeroizing;

use super::secret::{self, Direct};
use crate::{
    error::usage,
    kdf::{self, Parties},
    parameters::Written,
    provider::{AgreeOnce, Backend, Gcm, Wrap},
};

/// A key to encrypt to, prepared once for one algorithm. Clones share the prepared key.
#[derive(Clone)]
pub struct Recipient {
    backend: Arc<dyn Backend>,
    method: Arc<Method>,
    algorithm: Algorithm,
    /// The one `enc` that the key's JWK allows.
    only: Option<Encryption>,
    /// As it is, and as JSON.
    key_id: Option<(String, String)>,
}

/// A [`Recipient`], or anything that dereferences to one, as each backend's `EncryptingKey` does.
pub trait AsRecipient {
    /// The prepared key.
    fn as_recipient(&self) -> &Recipient;
}

impl AsRecipient for Recipient {
    fn as_recipient(&self) -> &Recipient {
        self
    }
}

impl<T: Deref<Target: AsRecipient>> AsRecipient for T {
    fn as_recipient(&self) -> &Recipient {
        T::Target::as_recipient(self)
    }
}

enum Method {
    Direct(Direct),
    AesWrap(Sensitive),
    GcmWrap(Box<dyn Gcm>),
    Wrap(Box<dyn Wrap>),
    Agree(Box<dyn AgreeOnce>, Curve),
    Password(Password),
}

/// What one JWE asks of each of its recipients.
pub(crate) struct Terms<'a> {
    pub(crate) encryption: Encryption,
    pub(crate) parties: &'a Parties,
    pub(crate) iterations: NonZeroU32,
}

impl Recipient {
    /// Prepares a public key or a secret on a backend that is chosen at run time.
    ///
    /// # Errors
    ///
    /// Returns `key` if the key does not fit `algorithm` or is marked for another use, and
    /// `unsupported` if the backend cannot use it.
    pub fn new(backend: Arc<dyn Backend>, key: &Key, algorithm: Algorithm) -> Result<Self, Error> {
        let key = BoundKey::for_encrypting(key, algorithm)?;
        secret::check_key_wrap(&*backend, algorithm)?;
        let method = match algorithm.family() {
            Family::Direct => Method::Direct(Direct::new(&*backend, key.secret()?)?),
            Family::AesKw(_) => Method::AesWrap(Sensitive::new(key.secret()?)),
            Family::AesGcmKw(_) => Method::GcmWrap(backend.gcm(key.secret()?)?),
            Family::RsaOaep(_) => Method::Wrap(backend.oaep_public(&key)?),
            Family::Ecdh(_) => Method::Agree(backend.ecdh_public(&key)?, key.curve()?),
            _ => return Err(key.unsupported()),
        };
        Ok(Self { only: key.encryption(), ..Self::with(backend, algorithm, method) }
            .named(key.key_id()))
    }

    /// Like [`new`](Self::new), for a password.
    ///
    /// # Errors
    ///
    /// Returns `key` if `algorithm` is not one of PBES2, and `unsupported` if the backend lacks it.
    pub fn from_password(
        backend: Arc<dyn Backend>,
        password: &Password,
        algorithm: Algorithm,
    ) -> Result<Self, Error> {
        secret::check_takes_password(&*backend, algorithm)?;
        Ok(Self::with(backend, algorithm, Method::Password(password.clone())))
    }

    /// Makes a recipient from a key that is kept elsewhere, such as in an HSM. `key` encrypts the
    /// content key, and `backend` encrypts the content.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is neither AES key wrap nor RSA-OAEP.
    pub fn from_wrapper(
        backend: Arc<dyn Backend>,
        key: impl Wrap + 'static,
        algorithm: Algorithm,
    ) -> Result<Self, Error> {
        match algorithm.family() {
            Family::AesKw(_) | Family::RsaOaep(_) => {
                Ok(Self::with(backend, algorithm, Method::Wrap(Box::new(key))))
            }
            _ => Err(usage(format_args!("{algorithm} does more than wrap a key"))),
        }
    }

    /// Returns the algorithm that this key was prepared for.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// Returns the `kid` that is written in each JWE. By default it is the `kid` of the key's JWK,
    /// or else the thumbprint of a key pair.
    pub fn key_id(&self) -> Option<&str> {
        self.key_id.as_ref().map(|(plain, _)| plain.as_str())
    }

    /// Sets the `kid` that is written in each JWE.
    #[must_use]
    pub fn with_key_id(self, key_id: impl Into<String>) -> Self {
        self.named(Some(key_id.into()))
    }

    /// Writes no `kid`.
    #[must_use]
    pub fn without_key_id(self) -> Self {
        self.named(None)
    }

    pub(crate) fn backend(&self) -> &dyn Backend {
        &*self.backend
    }

    pub(crate) fn write_names(&self, with_key_id: bool, out: &mut Written) {
        out.name("alg", self.algorithm.name());
        if let Some((_, json)) = self.key_id.as_ref().filter(|_| with_key_id) {
            out.json("kid", &[json]);
        }
    }

    /// `wanted` if the key allows it, or else the usual one for this key.
    pub(crate) fn encryption(&self, wanted: Option<Encryption>) -> Result<Encryption, Error> {
        let Method::Direct(direct) = &*self.method else { return Ok(wanted.unwrap_or_default()) };
        let fits = |it: &Encryption| direct.fits(*it) && self.only.is_none_or(|only| only == *it);
        let usual = Encryption::ALL.iter().copied().find(fits).unwrap_or_default();
        match wanted {
            Some(wanted) if !fits(&wanted) => {
                Err(Error::new(ErrorCode::Key, format_args!("this `dir` key is not for {wanted}"))
                    .with_help(format_args!("use {usual}")))
            }
            _ => Ok(wanted.unwrap_or(usual)),
        }
    }

    /// The content key, if it is this key itself.
    pub(crate) fn direct(&self) -> Option<(&[u8], Option<&dyn Gcm>)> {
        match &*self.method {
            Method::Direct(Direct { key, gcm }) => Some((key.expose(), gcm.as_deref())),
            _ => None,
        }
    }

    /// Returns the encrypted key. Direct agreement replaces `content_key` instead.
    pub(crate) fn enclose(
        &self,
        content_key: &mut [u8],
        terms: &Terms<'_>,
        out: &mut Written,
    ) -> Result<Vec<u8>, Error> {
        let backend = self.backend();
        match &*self.method {
            Method::Direct(_) => Ok(Vec::new()),
            Method::AesWrap(key) => backend.aes_wrap(key.expose(), content_key),
            Method::Wrap(key) => key.wrap(content_key),
            Method::GcmWrap(key) => {
                let (mut iv, mut wrapped) = ([0; 12], Zeroizing::new(content_key.to_vec()));
                backend.random(&mut iv)?;
                out.bytes("iv", &iv);
                out.bytes("tag", &key.seal(&iv, &[], &mut wrapped)?);
                Ok(std::mem::take(&mut wrapped))
            }
            Method::Agree(key, curve) => {
                let (agreed, Parties { producer, recipient }) = (key.agree_once()?, terms.parties);
                out.ephemeral_key(*curve, &agreed.point);
                for (name, party) in [("apu", producer), ("apv", recipient)] {
                    if !party.is_empty() {
                        out.bytes(name, party);
                    }
                }
                let key = kdf::concat(
                    backend,
                    agreed.secret.expose(),
                    (self.algorithm, terms.encryption),
                    terms.parties,
                )?;
                if self.algorithm != Algorithm::EcdhEs {
                    return backend.aes_wrap(key.expose(), content_key);
                }
                content_key.copy_from_slice(key.expose());
                Ok(Vec::new())
            }
            Method::Password(password) => {
                let mut salt = [0; 16];
                backend.random(&mut salt)?;
                out.bytes("p2s", &salt);
                out.json("p2c", &[&terms.iterations.to_string()]);
                let salt = kdf::pbes2_salt(self.algorithm, &salt);
                let key =
                    secret::stretch(backend, self.algorithm, password, &salt, terms.iterations)?;
                backend.aes_wrap(key.expose(), content_key)
            }
        }
    }

    fn with(backend: Arc<dyn Backend>, algorithm: Algorithm, method: Method) -> Self {
        Self { backend, method: Arc::new(method), algorithm, only: None, key_id: None }
    }

    fn named(self, key_id: Option<String>) -> Self {
        Self { key_id: key_id.map(|plain| (plain.clone(), internal::quote(&plain))), ..self }
    }
}

impl fmt::Debug for Recipient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recipient")
            .field("algorithm", &self.algorithm)
            .field("key_id", &self.key_id())
            .finish_non_exhaustive()
    }
}
