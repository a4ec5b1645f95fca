use std::{fmt, num::NonZeroU32};

use jose_core::{Error, Header, Quoted, internal};
use jose_keys::encryption::{Encryption, Family};
use zeroize::Zeroizing;

use super::encrypted::{Encrypted, Entry};
use crate::{
    content::Cipher,
    error::usage,
    kdf::Parties,
    key::{AsRecipient, Recipient, Terms},
    parameters::{RESERVED, Written},
};

/// As OWASP advises for PBKDF2 with SHA-256.
const USUAL_ITERATIONS: u32 = 600_000;
/// RFC 7518 §4.8.1.2.
const MIN_ITERATIONS: u32 = 1000;

/// Makes a JWE. One builder can encrypt any number of plaintexts.
///
/// If there is one recipient, its `alg` and `kid` go into the protected header. If there are
/// several, each has an unprotected header of its own.
///
/// ```
/// # use jose_jwe::{Builder, Encryption, Recipient};
/// # fn seal(alice: &Recipient, bob: &Recipient) -> Result<String, jose_core::Error> {
/// let builder = Builder::new().encryption(Encryption::A128CbcHs256).recipient(alice).recipient(bob);
/// Ok(builder.encrypt(b"for both")?.to_general())
/// # }
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Builder<'a> {
    recipients: Vec<(&'a Recipient, Option<Box<Header>>)>,
    encryption: Option<Encryption>,
    protected: Option<Box<Header>>,
    unprotected: Option<Box<Header>>,
    aad: &'a [u8],
    parties: Parties,
    iterations: Option<u32>,
}

impl<'a> Builder<'a> {
    /// Returns a builder that has no recipient yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a recipient.
    pub fn recipient(mut self, key: &'a impl AsRecipient) -> Self {
        self.recipients.push((key.as_recipient(), None));
        self
    }

    /// Adds a recipient with header members of its own. They are not protected, so anyone can
    /// change them.
    pub fn recipient_with(mut self, key: &'a impl AsRecipient, header: Header) -> Self {
        self.recipients.push((key.as_recipient(), Some(header.into())));
        self
    }

    /// Chooses the content encryption, `enc`. The default is A256GCM, or the one that a `dir` key
    /// is for.
    pub fn encryption(self, encryption: Encryption) -> Self {
        Self { encryption: Some(encryption), ..self }
    }

    /// Sets further members of the protected header, such as `cty`.
    pub fn protected(self, header: Header) -> Self {
        Self { protected: Some(header.into()), ..self }
    }

    /// Sets header members that all recipients share. They are not protected, so anyone can change
    /// them.
    pub fn unprotected(self, header: Header) -> Self {
        Self { unprotected: Some(header.into()), ..self }
    }

    /// Adds data that is authenticated and not encrypted. Only the JSON forms have room for it.
    pub fn aad(self, aad: &'a [u8]) -> Self {
        Self { aad, ..self }
    }

    /// Sets `apu` and `apv`, which ECDH mixes into its key.
    pub fn parties(self, producer: impl Into<Vec<u8>>, recipient: impl Into<Vec<u8>>) -> Self {
        Self { parties: Parties { producer: producer.into(), recipient: recipient.into() }, ..self }
    }

    /// Sets `p2c`, the number of PBKDF2 iterations for a password. The default is 600,000, and the
    /// minimum is 1,000.
    pub fn iterations(self, iterations: u32) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    /// Encrypts `plaintext` under a new content key.
    ///
    /// # Errors
    ///
    /// Returns `usage` if there is no recipient or if settings contradict each other, `key` if a
    /// `dir` key is not for the chosen `enc`, and `unavailable` if the system gives no random
    /// bytes.
    pub fn encrypt(&self, plaintext: &[u8]) -> Result<Encrypted, Error> {
        let (first, terms) = self.check()?;
        // The IV and the content key in one call, which costs as much as either.
        let (backend, mut random) = (first.backend(), Zeroizing::new([0; 16 + 64]));
        let key_len = if first.direct().is_some() { 0 } else { terms.encryption.key_len() };
        backend.random(&mut random[..16 + key_len])?;
        let mut iv = [0; 16];
        iv.copy_from_slice(&random[..16]);
        let content_key = &mut random[16..16 + key_len];

        let mut protected = Written(Vec::with_capacity(320));
        let mut entries = Vec::with_capacity(self.recipients.len());
        for (key, header) in &self.recipients {
            let mut own = Written::default();
            let out = if self.recipients.len() == 1 { &mut protected } else { &mut own };
            let mut headers = [&self.protected, &self.unprotected, header].into_iter().flatten();
            key.write_names(headers.all(|header| header.names().all(|name| name != "kid")), out);
            let encrypted_key = key.enclose(content_key, &terms, out)?;
            header.iter().for_each(|header| own.header(header));
            entries.push(Entry { header: own.into_object(), encrypted_key });
        }
        protected.name("enc", terms.encryption.name());
        self.protected.iter().for_each(|header| protected.header(header));

        // RFC 7516 §5.1, step 14.
        let mut authenticated = Vec::new();
        internal::encode(&protected.into_object(), &mut authenticated);
        let protected_len = authenticated.len();
        if !self.aad.is_empty() {
            authenticated.push(b'.');
            internal::encode(self.aad, &mut authenticated);
        }
        let key = first.direct().unwrap_or((content_key, None));
        let sealed = Cipher::with(backend, terms.encryption, key, |cipher| {
            cipher.seal(backend, &iv, &authenticated, plaintext)
        })?;
        let mut unprotected = Written::default();
        self.unprotected.iter().for_each(|header| unprotected.header(header));
        let is_password =
            |it: &&(&Recipient, _)| matches!(it.0.algorithm().family(), Family::Pbes2(..));
        let passwords = self.recipients.iter().filter(is_password).count() as u64;
        let jwe = Encrypted {
            iterations: passwords * u64::from(terms.iterations.get()),
            authenticated,
            protected_len,
            unprotected: unprotected.into_object(),
            entries,
            sealed,
        };
        // Its reader may have raised the limits, so this is no error.
        if let Err(error) = jwe.check_limits(&jose_core::Limits::default()) {
            tracing::warn!("{}", error.message());
        }
        Ok(jwe)
    }

    fn check(&self) -> Result<(&Recipient, Terms<'_>), Error> {
        let (first, _) =
            self.recipients.first().ok_or_else(|| usage("the JWE has no recipient"))?;
        for (key, header) in &self.recipients {
            if self.recipients.len() > 1
                && matches!(key.algorithm().family(), Family::Direct | Family::Ecdh(None))
            {
                return Err(usage(format_args!("{} is for one recipient alone", key.algorithm()))
                    .with_help("use a key wrap, such as A256KW or ECDH-ES+A256KW"));
            }
            if self.protected.is_some() || self.unprotected.is_some() || header.is_some() {
                self.check_headers(header.as_deref()).map_err(|error| usage(error.message()))?;
            }
        }
        let shared = [&self.protected, &self.unprotected];
        if self.recipients.len() > 1
            && shared.into_iter().flatten().any(|header| header.key_id().is_some())
        {
            return Err(usage("a `kid` names one key, and this header is for several"));
        }
        let has_parties = !(self.parties.producer.is_empty() && self.parties.recipient.is_empty());
        if has_parties
            && !self
                .recipients
                .iter()
                .any(|(key, _)| matches!(key.algorithm().family(), Family::Ecdh(_)))
        {
            return Err(usage("`apu` and `apv` are only for ECDH-ES"));
        }
        let iterations = NonZeroU32::new(self.iterations.unwrap_or(USUAL_ITERATIONS))
            .filter(|it| it.get() >= MIN_ITERATIONS);
        let iterations = iterations
            .ok_or_else(|| usage(format_args!("`p2c` must be {MIN_ITERATIONS} or more")))?;
        Ok((
            first,
            Terms {
                encryption: first.encryption(self.encryption)?,
                parties: &self.parties,
                iterations,
            },
        ))
    }

    /// Refuses to write what every reader would refuse.
    fn check_headers(&self, own: Option<&Header>) -> Result<(), Error> {
        let protected = self.protected.as_deref().cloned().unwrap_or_default();
        let mut others = self.unprotected.as_deref().into_iter().chain(own);
        let joined =
            others.try_fold(protected, |joined, header| internal::join(&joined, header))?;
        match joined.names().find(|name| RESERVED.contains(name)) {
            Some("zip") => Err(usage(
                "`zip` is never written: the length of compressed text gives its content away",
            )),
            Some(name) => Err(usage(format_args!(
                "{} is written by encrypting, and cannot be set",
                Quoted::new(name)
            ))),
            None => internal::check_critical(&joined, |_| true),
        }
    }
}

impl fmt::Debug for Builder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("recipients", &self.recipients)
            .field("encryption", &self.encryption)
            .finish_non_exhaustive()
    }
}
