//! A list of verifiers as a store.

use alloc::{boxed::Box, vec::Vec};

use crate::{Algorithm, Error, ErrorCode, Header, Quoted, Verifier, VerifierStore, VerifyStream};

/// Tries each key that has the token's algorithm, unless the key and the token have different `kid`s.
/// A forged token costs a check with every such key, so use a map or a `KeySet` for more than a few.
impl<V: Verifier> VerifierStore for [V] {
    fn verifier<'a>(&'a self, header: &'a Header) -> Result<impl Verifier, Error> {
        let at =
            self.iter().position(|key| fits(key, header)).ok_or_else(|| none_fits(self, header))?;
        // A key that is tied to an issuer must be the one that verified.
        let is_tied = self.iter().any(|key| key.key_issuer().is_some());
        let others = if is_tied { &[] } else { &self[at + 1..] };
        Ok(AnyOf { first: &self[at], others, header })
    }

    fn check_usable(&self) -> Result<(), Error> {
        match self {
            [] => Err(Error::new(ErrorCode::KeyNotFound, "the list of keys is empty")),
            _ => Ok(()),
        }
    }
}

/// Behaves as the slice does.
impl<V: Verifier> VerifierStore for Vec<V> {
    fn verifier<'a>(&'a self, header: &'a Header) -> Result<impl Verifier, Error> {
        self.as_slice().verifier(header)
    }

    fn check_usable(&self) -> Result<(), Error> {
        self.as_slice().check_usable()
    }
}

struct AnyOf<'a, V> {
    first: &'a V,
    others: &'a [V],
    header: &'a Header,
}

impl<V: Verifier> AnyOf<'_, V> {
    fn others(&self) -> impl Iterator<Item = &V> {
        self.others.iter().filter(|key| fits(*key, self.header))
    }
}

impl<V: Verifier> Verifier for AnyOf<'_, V> {
    fn algorithm(&self) -> Algorithm {
        self.first.algorithm()
    }

    fn key_issuer(&self) -> Option<&str> {
        self.first.key_issuer()
    }

    fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        let mut refusal = Error::bad_signature();
        for key in [self.first].into_iter().chain(self.others()) {
            match key.verify(message, signature) {
                Ok(()) => return Ok(()),
                // The key that could not be asked may be the right one.
                Err(error) if error.code() != ErrorCode::Signature => refusal = error,
                Err(_) => {}
            }
        }
        Err(refusal)
    }

    fn verify_stream(&self) -> Result<Option<Box<dyn VerifyStream + '_>>, Error> {
        if self.others().next().is_some() { Ok(None) } else { self.first.verify_stream() }
    }
}

fn fits(key: &impl Verifier, header: &Header) -> bool {
    key.algorithm().has_name(header.algorithm().unwrap_or_default())
        && key.key_id().zip(header.key_id()).is_none_or(|(ours, theirs)| ours == theirs)
}

#[cold]
fn none_fits(keys: &[impl Verifier], header: &Header) -> Error {
    let name = header.algorithm().unwrap_or_default();
    let (quoted, key_id) = (Quoted::new(name), Quoted::new(header.key_id().unwrap_or_default()));
    match keys.iter().any(|key| key.algorithm().has_name(name)) {
        true => Error::new(
            ErrorCode::UnknownKey,
            format_args!("no key for {quoted} has the `kid` {key_id}"),
        ),
        false => Error::new(
            ErrorCode::Algorithm,
            format_args!("no key is for the token's algorithm, {quoted}"),
        ),
    }
}
