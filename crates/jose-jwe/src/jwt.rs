//! Claims in a JWE (RFC 7519 §7).

use jose_core::{Error, Header, Policy, Signer, Token, VerifierStore, internal, token::Validated};
use serde::{Serialize, de::DeserializeOwned};
use zeroize::Zeroizing;

use crate::{
    error::{malformed, usage},
    form::{Builder, Options, Parsed},
    key::{AsRecipient, DecrypterStore, SharedKey, SharedSecret},
};

/// Signs `claims`, and encrypts that JWT as a compact JWE with `"cty":"JWT"`.
///
/// ```
/// # use {jose_core::{Claims, Error, Signer}, jose_jwe::Recipient};
/// # fn issue(signer: &dyn Signer, recipient: &Recipient) -> Result<String, Error> {
/// jose_jwe::sign_and_encrypt(&Claims::new().subject("alice"), signer, recipient)
/// # }
/// ```
///
/// # Errors
///
/// Returns the errors of [`jose_core::sign`] and of [`encrypt`](crate::encrypt).
pub fn sign_and_encrypt<C, S>(
    claims: &C,
    signer: &S,
    recipient: &impl AsRecipient,
) -> Result<String, Error>
where
    C: Serialize + ?Sized,
    S: Signer + ?Sized,
{
    seal(&Zeroizing::new(jose_core::sign(claims, signer)?.into_bytes()), "cty", recipient)
}

/// Decrypts a nested JWT, verifies the signed JWT inside it, and applies `policy`. The policy's
/// limits apply to both layers.
///
/// ```
/// # use {jose_core::{Claims, Error, Policy, Verifier}, jose_jwe::Decrypter};
/// # fn check(text: &str, ours: &impl Decrypter, theirs: &dyn Verifier) -> Result<Claims, Error> {
/// Ok(jose_jwe::decrypt_and_verify(text, ours, theirs, &Policy::new())?.into_claims())
/// # }
/// ```
///
/// # Errors
///
/// Returns `malformed` if the text is not a compact JWE. Otherwise it returns the errors of
/// [`Parsed::decrypt`] and of [`Decrypted::verify`](crate::Decrypted::verify).
pub fn decrypt_and_verify<C: DeserializeOwned>(
    jwe: &str,
    decrypters: &(impl DecrypterStore + ?Sized),
    verifiers: &(impl VerifierStore + ?Sized),
    policy: &Policy,
) -> Result<Token<Validated<C>>, Error> {
    let options = Options::new().limits(internal::reading_rules(policy).0);
    compact(Parsed::parse_with(jwe, &options)?)?.decrypt(decrypters)?.verify(verifiers, policy)
}

/// Encrypts `claims` with no signature, as a compact JWE with `"typ":"JWT"`.
///
/// ```
/// # use {jose_core::{Claims, Error}, jose_jwe::backend::SharedKey};
/// # fn cookie<B>(key: &SharedKey<B>) -> Result<String, Error> {
/// jose_jwe::encrypt_claims(&Claims::new().subject("alice"), key)
/// # }
/// ```
///
/// # Errors
///
/// Returns `usage` if the claims do not serialize as a JSON object, and otherwise the same errors
/// as [`encrypt`](crate::encrypt).
pub fn encrypt_claims<C: Serialize + ?Sized, B>(
    claims: &C,
    key: &SharedKey<B>,
) -> Result<String, Error> {
    let mut json = Zeroizing::new(Vec::with_capacity(1024));
    internal::write_json(claims, &mut json)?;
    match json.starts_with(b"{") {
        true => seal(&json, "typ", key.recipient()),
        false => Err(usage("claims must be a JSON object")),
    }
}

/// Decrypts claims that have no signature, and applies `policy`.
///
/// `keys` must be a `SharedKey` or a store of them. Anyone can encrypt to a public key, so only a
/// shared secret shows who wrote the claims.
///
/// ```
/// # use {jose_core::{Claims, Error, Policy}, jose_jwe::SharedSecret};
/// # fn session(cookie: &str, key: &impl SharedSecret) -> Result<Claims, Error> {
/// jose_jwe::decrypt_claims(cookie, key, &Policy::new())
/// # }
/// ```
///
/// # Errors
///
/// Returns `malformed` if the text is not a compact JWE, the errors of [`Parsed::decrypt`], or the
/// code of the first check of the policy that fails.
pub fn decrypt_claims<C: DeserializeOwned>(
    jwe: &str,
    keys: &(impl DecrypterStore<Key: SharedSecret> + ?Sized),
    policy: &Policy,
) -> Result<C, Error> {
    let (limits, critical) = internal::reading_rules(policy);
    let options = critical.iter().fold(Options::new().limits(limits), Options::critical);
    Parsed::parse_with(jwe, &options)?.decrypt_claims(keys, policy)
}

impl Parsed<'_> {
    /// Does what [`decrypt_claims`] does. Use it to limit `enc` with [`Options`], or to read the
    /// header first.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`decrypt_claims`].
    pub fn decrypt_claims<C: DeserializeOwned>(
        self,
        keys: &(impl DecrypterStore<Key: SharedSecret> + ?Sized),
        policy: &Policy,
    ) -> Result<C, Error> {
        let decrypted = compact(self)?.decrypt(keys)?;
        internal::apply(policy, decrypted.protected(), decrypted.plaintext())
    }
}

/// `member` is the one that says "JWT".
fn seal(content: &[u8], member: &str, recipient: &impl AsRecipient) -> Result<String, Error> {
    let mut header = Header::new();
    header.set(member, "JWT")?;
    Builder::new().recipient(recipient).protected(header).encrypt(content)?.to_compact()
}

/// RFC 7519 §1: a JWT is always compact.
fn compact(parsed: Parsed<'_>) -> Result<Parsed<'_>, Error> {
    if parsed.is_compact() {
        Ok(parsed)
    } else {
        Err(malformed("this is a JWE in JSON, not a compact token"))
    }
}
