use base64ct::{Base64, Base64UrlUnpadded, Encoding};
use jose_core::{Error, ErrorCode, Header, Quoted, Signer, Token, token::Unsigned};
use jose_keys::{
    KeyOptions, PublicKey,
    backend::{Backend, BoundKey},
    key_pair::{KeyPairSigner, require_public_key},
};
use sha2::Digest;

use crate::certificate::{Certificate, current};

/// The message that `for_signer` signs. It has no dot, so it is not the signing input of any token.
const PROBE: &[u8] = b"which certificate is yours?";

/// A signer's certificate and its issuers, ready to be named in the headers of tokens.
///
/// By default it writes only the certificate's SHA-256 thumbprint, as `x5t#S256`.
///
/// ```
/// # use jose_core::{Claims, Error, Signer};
/// # use jose_x509::{Certificate, Certified};
/// # fn issue(pem: &str, key: &jose_keys::PublicKey, signer: &dyn Signer)
/// #     -> Result<String, Error> {
/// let certified = Certified::new(&Certificate::parse_all(pem)?, key)?.with_x5c();
/// Ok(certified.token(Claims::new().subject("alice"))?.sign(signer)?.into_string())
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Certified {
    own: Certificate,
    chain: Vec<Certificate>,
    has_x5c: bool,
    has_x5t: bool,
}

impl Certified {
    /// Finds the certificate for `key`, the signer's public key, among `certificates`, and finds
    /// its issuers among the rest.
    ///
    /// If several certificates are for that key, it prefers one that is valid now, and then the one
    /// that expires last. It does not refuse a certificate because of its dates.
    ///
    /// # Errors
    ///
    /// Returns `key` if no certificate is for `key`.
    pub fn new(certificates: &[Certificate], key: &PublicKey) -> Result<Self, Error> {
        Self::find(certificates, |its| its.parts() == key.parts())
    }

    /// Like [`new`](Self::new), but takes the public key from `signer`. Nothing is signed.
    ///
    /// # Errors
    ///
    /// Returns `key` if the signer has no public key, or if no certificate is for that key.
    pub fn for_key_pair(
        certificates: &[Certificate],
        signer: &(impl KeyPairSigner + ?Sized),
    ) -> Result<Self, Error> {
        Self::new(certificates, &require_public_key(signer)?)
    }

    /// Like [`new`](Self::new), for a signer that cannot provide its public key. It signs one test
    /// message, and uses `backend` to find the certificate whose key verifies it.
    ///
    /// # Errors
    ///
    /// Returns `key` if no certificate is for the signer's key, and the signer's error if signing
    /// fails.
    pub fn for_signer(
        certificates: &[Certificate],
        signer: &dyn Signer,
        backend: &dyn Backend,
    ) -> Result<Self, Error> {
        let signature = signer.sign(PROBE)?;
        Self::find(certificates, |its| {
            BoundKey::for_verifying(its, signer.algorithm())
                .and_then(|key| backend.verifier(&key)?.verify(PROBE, signature.as_bytes()))
                .is_ok()
        })
    }

    /// Also writes the certificate chain to headers, as `x5c`.
    #[must_use]
    pub fn with_x5c(self) -> Self {
        Self { has_x5c: true, ..self }
    }

    /// Also writes the SHA-1 thumbprint to headers, as `x5t`. Older servers use it to find the
    /// certificate.
    #[must_use]
    pub fn with_x5t(self) -> Self {
        Self { has_x5t: true, ..self }
    }

    /// Returns the signer's own certificate.
    pub fn certificate(&self) -> &Certificate {
        &self.own
    }

    /// Starts a token whose header names the certificate.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`write_to`](Self::write_to).
    pub fn token<C>(&self, claims: C) -> Result<Token<Unsigned<C>>, Error> {
        let mut token = Token::new(claims);
        self.write_to(token.header_mut()).map(|()| token)
    }

    /// Names the certificate in any header, such as the protected header of a JWS.
    ///
    /// # Errors
    ///
    /// Passes on any `usage` error from [`Header::set`]. The values that it writes do not cause
    /// one.
    pub fn write_to(&self, header: &mut Header) -> Result<(), Error> {
        let der = self.own.as_der();
        header.set("x5t#S256", &self.thumbprint())?;
        if self.has_x5t {
            header.set("x5t", &Base64UrlUnpadded::encode_string(&sha1::Sha1::digest(der)))?;
        }
        if self.has_x5c {
            header.set("x5c", &self.x5c())?;
        }
        Ok(())
    }

    /// Returns `key` with the certificate attached, so that its JWK has `x5c` and `x5t#S256`. Use
    /// it to publish the key in a JWKS.
    ///
    /// # Errors
    ///
    /// Returns `key` if the certificate is for another key.
    pub fn publish(&self, key: PublicKey) -> Result<PublicKey, Error> {
        Self::new(std::slice::from_ref(&self.own), &key)?;
        Ok(key.with_published_chain(&self.x5c(), self.thumbprint()))
    }

    /// Returns the signer's certificate, followed by those of its issuers that were supplied.
    pub fn chain(&self) -> &[Certificate] {
        &self.chain
    }

    fn thumbprint(&self) -> String {
        Base64UrlUnpadded::encode_string(&sha2::Sha256::digest(self.own.as_der()))
    }

    /// RFC 7515 §4.1.6: base64, not base64url.
    fn x5c(&self) -> Vec<String> {
        self.chain.iter().map(|it| Base64::encode_string(it.as_der())).collect()
    }

    fn find(
        certificates: &[Certificate],
        is_own: impl Fn(&PublicKey) -> bool,
    ) -> Result<Self, Error> {
        // Whether the key is strong enough was settled when the signer was made.
        let options = KeyOptions::new().allow_weak();
        let own = current(
            certificates.iter().filter(|it| it.public_key(&options).is_ok_and(|key| is_own(&key))),
        );
        let own = own.ok_or_else(|| {
            let first = Quoted::new(certificates.first().map_or("", Certificate::subject));
            let message = format!("no certificate is for the signing key; the first is {first}");
            Error::new(ErrorCode::Key, message)
        })?;
        let chain = own.with_issuers(certificates).into_iter().cloned().collect();
        Ok(Self { own: own.clone(), chain, has_x5c: false, has_x5t: false })
    }
}
