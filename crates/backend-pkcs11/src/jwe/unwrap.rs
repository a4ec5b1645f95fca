//! Telling a bad JWE from a failing device, which modules report with the same codes.

use std::time::Instant;

use cryptoki::error::RvError;
use cryptoki_sys::CKA_KEY_TYPE;
use jose_backend_rustcrypto::Backend as Host;
use jose_core::{Error, ErrorCode};
use jose_jwe::backend::{Backend, BoundKey, Request, undecryptable};
use jose_keys::{Sensitive, backend::PublicParts};
use subtle::ConstantTimeEq;

use super::{
    calls::{self, Verdict},
    kind::Kind,
    token_key::TokenKey,
};
use crate::{
    device::Lease,
    sys::{self, Fault, Handle},
};

/// What a module's error points to: the input, the device, or either.
#[derive(PartialEq)]
enum Blame {
    Input,
    Either,
    Token,
}

impl TokenKey {
    pub(super) fn answer(&self, request: &Request, deadline: Instant) -> Result<Sensitive, Error> {
        let modulus = self.public.as_ref().and_then(|key| match key.public_parts()? {
            PublicParts::Rsa { n, .. } => Some(n),
            _ => None,
        });
        match (request, self.kind) {
            (Request::Agree(point), Kind::Curve(curve)) => {
                self.run(deadline, |lease, key| calls::agree(lease, key, curve, point))
            }
            // RFC 8017 §5.1.2 and §7.1.2. These checks use only public values, so the host can make
            // them without leaking anything.
            (Request::Unwrap(wrapped), _)
                if modulus.is_some_and(|n| wrapped.len() != n.len() || wrapped >= n) =>
            {
                Err(undecryptable())
            }
            (Request::Unwrap(wrapped), Kind::Aes(_) | Kind::Rsa) if !wrapped.is_empty() => {
                self.run(deadline, |lease, key| self.unwrap(lease, key, wrapped))
            }
            _ => Err(undecryptable()),
        }
    }

    /// Encrypts a random value for the key, and has the key decrypt it. That proves its public
    /// half, shows that the device has the algorithm, and leaves an input that is known to be good.
    pub(super) fn prove(&self) -> Result<(), Error> {
        let (mut secret, deadline) = ([0; 32], self.options.deadline());
        Host.random(&mut secret)?;
        let public = self
            .public
            .as_ref()
            .map(|key| BoundKey::for_encrypting(key, self.algorithm))
            .transpose()?;
        let holds = |found: &Sensitive, expected: &[u8]| bool::from(found.expose().ct_eq(expected));
        let mismatch = || {
            Error::new(
                ErrorCode::Key,
                format_args!("the key {} does not decrypt what is encrypted to it", self.uri),
            )
        };
        let wrapped = match (self.kind, public) {
            (Kind::Curve(curve), Some(public)) => {
                let sent = Host.ecdh_public(&public)?.agree_once()?;
                let found =
                    self.run(deadline, |lease, key| calls::agree(lease, key, curve, &sent.point))?;
                return holds(&found, sent.secret.expose()).then_some(()).ok_or_else(mismatch);
            }
            (Kind::Rsa, Some(public)) => Host.oaep_public(&public)?.wrap(&secret)?,
            (Kind::Aes(_), _) if self.can_wrap => {
                match self.run(deadline, |lease, key| calls::wrap(lease, key, &secret)) {
                    // A device that takes no key from the host can still unwrap.
                    Err(error) if error.code() == ErrorCode::Unsupported => return Ok(()),
                    wrapped => wrapped?,
                }
            }
            _ => return Ok(()),
        };
        let found =
            self.run(deadline, |lease, key| match self.attempt(lease, key, &wrapped)? {
                verdict if blame(&verdict) == Some(Blame::Input) => Err(mismatch().into()),
                verdict => Ok(verdict?),
            })?;
        holds(&found, &secret).then(|| _ = self.known_good.set(wrapped)).ok_or_else(mismatch)
    }

    /// A refusal leaves the session as it was, so that no recovery starts.
    fn unwrap(&self, lease: &Lease<'_>, key: Handle, wrapped: &[u8]) -> Result<Sensitive, Fault> {
        let mut verdict = self.attempt(lease, key, wrapped)?;
        if blame(&verdict) == Some(Blame::Either) {
            self.check_health(lease, key)?;
            // The device works now, but may not have a moment ago.
            verdict = self.attempt(lease, key, wrapped)?;
        }
        match blame(&verdict) {
            Some(Blame::Input | Blame::Either) => Err(undecryptable().into()),
            _ => Ok(verdict.inspect(|_| _ = self.known_good.get_or_init(|| wrapped.into()))?),
        }
    }

    fn check_health(&self, lease: &Lease<'_>, key: Handle) -> Result<(), Fault> {
        match self.known_good.get() {
            Some(good) => self.attempt(lease, key, good)?.map(drop)?,
            None => lease.api.attribute(lease.session, key, CKA_KEY_TYPE).map(drop)?,
        }
        Ok(())
    }

    fn attempt(&self, lease: &Lease<'_>, key: Handle, wrapped: &[u8]) -> Result<Verdict, Fault> {
        match self.kind {
            Kind::Aes(_) => calls::unwrap(lease, key, wrapped),
            _ => calls::decrypt(lease, key, self.algorithm, self.always_authenticate, wrapped),
        }
    }
}

fn blame(verdict: &Verdict) -> Option<Blame> {
    use RvError::*;

    verdict.is_err().then(|| match sys::rv(verdict) {
        Some(
            EncryptedDataInvalid | EncryptedDataLenRange | WrappedKeyInvalid | WrappedKeyLenRange,
        ) => Blame::Input,
        Some(
            GeneralError | DeviceError | FunctionFailed | ArgumentsBad | DataInvalid | DataLenRange
            | KeySizeRange,
        ) => Blame::Either,
        _ => Blame::Token,
    })
}
