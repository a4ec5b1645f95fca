//! From a parsed JWE to a decrypted one.

use jose_core::{Error, ErrorClass, ErrorCode, Header, Quoted, internal};
use jose_keys::{
    Sensitive,
    encryption::{Encryption, Family},
};
use miniz_oxide::inflate::{TINFLStatus, decompress_to_vec_with_limit};
use smallvec::SmallVec;
use zeroize::Zeroizing;

use super::{
    decrypted::Decrypted,
    options::Options,
    parse::{Entry, Parsed},
};
use crate::{
    content::{Cipher, Sealed},
    error::{too_large, undecryptable},
    key::{AsyncDecrypter, Decrypter, DecrypterStore, Recovery, Request},
    parameters::{self, RESERVED},
    provider::Backend,
};

/// The recipients that the caller has a key for, each with its place in the JWE.
type Candidates<'a, K> = SmallVec<[(usize, Recovery<'a, K>); 1]>;

impl Parsed<'_> {
    /// Decrypts the JWE with a key or a store of keys. It tries each recipient that it has a key
    /// for, until one works.
    ///
    /// # Errors
    ///
    /// Before a key is used, it returns `unknown_key` if there is no key for any recipient,
    /// `algorithm` if `alg`, `enc` or `zip` is not accepted, `critical` for an extension that is
    /// not understood, `malformed` for a bad header parameter, and `too_large` for too many
    /// password iterations.
    ///
    /// After that it returns `decrypt` if the JWE is damaged or is for another key, and `too_large`
    /// if compressed content inflates past its limit.
    ///
    /// An error whose class is not [`ErrorClass::Rejected`] means that the key could not be used.
    /// The JWE may be good.
    pub fn decrypt<S: DecrypterStore + ?Sized>(mut self, keys: &S) -> Result<Decrypted, Error> {
        let (at, plaintext) = self.open(keys)?;
        Ok(self.into_decrypted(at, plaintext))
    }

    /// Like [`decrypt`](Self::decrypt), without blocking on a device.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`decrypt`](Self::decrypt).
    pub async fn decrypt_async<S>(mut self, keys: &S) -> Result<Decrypted, Error>
    where
        S: DecrypterStore<Key: AsyncDecrypter> + ?Sized,
    {
        let mut found = Candidates::new();
        let mut attempts = self.plan(keys, &mut found)?;
        for (at, recovery) in &found {
            let opened = match attempts.prepared(recovery) {
                Some(cipher) => attempts.open_with(recovery.key.backend(), cipher).ok(),
                None => attempts.open(recovery, recovery.key.answer_async(&recovery.request).await),
            };
            if let Some(content) = opened {
                let at = *at;
                drop(found);
                let plaintext = self.inflate(at, content)?;
                return Ok(self.into_decrypted(at, plaintext));
            }
        }
        Err(attempts.into_error())
    }

    /// The place of the recipient that a key opens, and the plaintext.
    pub(crate) fn open<S: DecrypterStore + ?Sized>(
        &mut self,
        keys: &S,
    ) -> Result<(usize, Vec<u8>), Error> {
        let mut found = Candidates::new();
        let mut attempts = self.plan(keys, &mut found)?;
        for (at, recovery) in &found {
            let opened = match attempts.prepared(recovery) {
                Some(cipher) => attempts.open_with(recovery.key.backend(), cipher).ok(),
                None => attempts.open(recovery, recovery.key.answer(&recovery.request)),
            };
            if let Some(content) = opened {
                let (at, family) = (*at, recovery.key.algorithm().family());
                drop(found);
                // Other headers never repeat, or could have been written by anyone.
                if self.is_compact() && matches!(family, Family::Direct | Family::AesKw(_)) {
                    internal::remember_header(&self.entries[at].header, &self.authenticated);
                }
                return Ok((at, self.inflate(at, content)?));
            }
        }
        Err(attempts.into_error())
    }

    #[inline]
    fn inflate(&self, at: usize, content: Vec<u8>) -> Result<Vec<u8>, Error> {
        if internal::header_json(&self.entries[at].header, "zip").is_none() {
            return Ok(content);
        }
        let limit = self.options.limits.inflated_bytes;
        let content = Zeroizing::new(content);
        decompress_to_vec_with_limit(&content, limit).map_err(|error| {
            match error.status {
                TINFLStatus::HasMoreOutput => {
                    too_large(format_args!("the content inflates to more than {limit} bytes"))
                }
                // The tag has held, so this tells an attacker nothing about the key.
                _ => Error::new(
                    ErrorCode::Decrypt,
                    "the key is right, but the content is not raw DEFLATE",
                )
                .with_help(match content.first() {
                    Some(0x78) => {
                        "it looks like zlib; the sender must leave out zlib's header and checksum"
                    }
                    _ => "the sender must compress as RFC 1951 says, or leave out `zip`",
                }),
            }
        })
    }

    fn into_decrypted(mut self, at: usize, plaintext: Vec<u8>) -> Decrypted {
        Decrypted { header: self.entries.swap_remove(at).header, extra: self.extra, plaintext }
    }

    /// Everything that is decided before a key is used. It fills `found`, which is dear to move.
    fn plan<'a, S: DecrypterStore + ?Sized>(
        &'a mut self,
        keys: &'a S,
        found: &mut Candidates<'a, S::Key>,
    ) -> Result<Attempts<'a>, Error> {
        let Self { authenticated, entries, sealed, options, .. } = self;
        let encryption = check_content(entries.first().ok_or_else(undecryptable)?, options)?;
        sealed.check_lengths(encryption)?;
        let (mut refusal, mut iterations) = (None::<Error>, 0_u64);
        for (at, Entry { header, encrypted_key }) in entries.iter_mut().enumerate() {
            let key = keys.decrypter(header).and_then(|key| check_key(key, header, encryption));
            match key.and_then(|key| Recovery::new(key, header, encryption, encrypted_key)) {
                Ok(recovery) => {
                    if let Request::Stretch { iterations: count, .. } = recovery.request {
                        iterations += u64::from(count.get());
                    }
                    found.push((at, recovery));
                }
                Err(error)
                    if refusal.as_ref().is_none_or(|old| relevance(&error) > relevance(old)) =>
                {
                    refusal = Some(error)
                }
                Err(_) => {}
            }
        }
        let limit = options.limits.password_iterations;
        match refusal {
            _ if iterations > limit.into() => {
                Err(too_large(format_args!("`p2c` asks for more than {limit} iterations")))
            }
            Some(error) if found.is_empty() => Err(error),
            refusal => {
                let fault = refusal.filter(|it| it.class() != ErrorClass::Rejected);
                Ok(Attempts { authenticated, sealed, encryption, left: found.len(), fault })
            }
        }
    }
}

/// What all recipients have in common: `crit` and `zip` are protected, and they agree on `enc`.
fn check_content(entry: &Entry, options: &Options) -> Result<Encryption, Error> {
    let understood = |name: &str| {
        !RESERVED.contains(&name) && options.critical.iter().any(|known| known == name)
    };
    internal::check_critical(&entry.header, understood)?;
    if let Some(other) = parameters::string(&entry.header, "zip")?.filter(|name| *name != "DEF") {
        return Err(refuse(format_args!(
            "the compression {} is not supported",
            Quoted::new(other)
        )));
    }
    let is_allowed =
        |it: &Encryption| options.encryptions.as_ref().is_none_or(|allowed| allowed.contains(it));
    let encryption = entry.encryption().parse().ok().filter(is_allowed);
    encryption.ok_or_else(|| {
        refuse(format_args!("the `enc` {} is not allowed", Quoted::new(entry.encryption())))
    })
}

fn check_key<'a, K: Decrypter + ?Sized>(
    key: &'a K,
    header: &Header,
    encryption: Encryption,
) -> Result<&'a K, Error> {
    let (ours, theirs) = (key.algorithm(), header.algorithm().unwrap_or_default());
    if ours.name() != theirs {
        let error =
            refuse(format_args!("the key is for {ours}; the JWE says {}", Quoted::new(theirs)));
        return Err(match theirs {
            "RSA1_5" => error.with_help(
                "RSA1_5 is unsafe and is not supported: have the sender use RSA-OAEP-256",
            ),
            _ => error,
        });
    }
    if key.allows(encryption) {
        Ok(key)
    } else {
        Err(refuse(format_args!("the key is not for {encryption}")))
    }
}

/// Of several recipients' refusals, the one that came closest to the key says most.
fn relevance(error: &Error) -> u8 {
    match (error.class(), error.code()) {
        (_, ErrorCode::UnknownKey) => 0,
        (_, ErrorCode::Algorithm) => 1,
        (ErrorClass::Rejected, _) => 2,
        _ => 3,
    }
}

#[cold]
fn refuse(message: std::fmt::Arguments<'_>) -> Error {
    Error::new(ErrorCode::Algorithm, message)
}

/// Tries content keys on the content.
struct Attempts<'a> {
    authenticated: &'a str,
    sealed: &'a mut Sealed,
    encryption: Encryption,
    left: usize,
    /// A failure that was not the JWE's, which may well be good.
    fault: Option<Error>,
}

impl Attempts<'_> {
    /// A `dir` key that is already set up for this content.
    fn prepared<'k, K: Decrypter + ?Sized>(
        &self,
        recovery: &Recovery<'k, K>,
    ) -> Option<Cipher<'k>> {
        recovery.key.direct_gcm().filter(|_| self.encryption.mac().is_none()).map(Cipher::Gcm)
    }

    fn open<K: Decrypter + ?Sized>(
        &mut self,
        recovery: &Recovery<'_, K>,
        answer: Result<Sensitive, Error>,
    ) -> Option<Vec<u8>> {
        let backend = recovery.key.backend();
        let outcome = recovery.finish(answer).and_then(|key| {
            Cipher::with(backend, self.encryption, (key.expose(), None), |cipher| {
                self.open_with(backend, cipher)
            })
        });
        match outcome {
            Ok(content) => return Some(content),
            Err(error) if error.class() != ErrorClass::Rejected => self.fault = Some(error),
            Err(_) => {}
        }
        None
    }

    fn open_with(&mut self, backend: &dyn Backend, cipher: Cipher<'_>) -> Result<Vec<u8>, Error> {
        self.left -= 1;
        // Decryption is in place, so all but the last attempt need a copy.
        let Sealed { iv, ciphertext, tag } = self.sealed;
        let data = if self.left == 0 { std::mem::take(ciphertext) } else { ciphertext.clone() };
        cipher.open(backend, self.authenticated.as_bytes(), [iv, tag], data)
    }

    fn into_error(self) -> Error {
        self.fault.unwrap_or_else(undecryptable)
    }
}
