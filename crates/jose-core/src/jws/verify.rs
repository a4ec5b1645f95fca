use alloc::vec::Vec;
use core::{fmt, ops::Deref};

use super::{Encoding, Payload, Unverified, parse::Entry, signing_input};
use crate::{
    Error, ErrorClass, ErrorCode, Header, Verifier, VerifierStore, base64url,
    signer::check_algorithm,
};

impl Unverified<'_> {
    /// Accepts the JWS if at least one signature is valid. `keys` is one key or a store of keys.
    ///
    /// # Errors
    ///
    /// Returns `malformed` if the JWS has no payload. If no signature is valid, it returns the most
    /// useful of their errors. A failure of a device comes first, then `signature`, `critical`,
    /// `algorithm` and `unknown_key`.
    pub fn verify<K: VerifierStore + ?Sized>(&self, keys: &K) -> Result<Verified, Error> {
        self.attached(|payload| self.any(keys, payload))
    }

    /// Accepts the JWS only if every one of `keys` has signed it. Further signatures are ignored.
    ///
    /// # Errors
    ///
    /// Returns the error that [`verify`](Self::verify) gives for the first key that has not signed.
    /// Returns `usage` if `keys` is empty.
    pub fn verify_all(&self, keys: &[&dyn Verifier]) -> Result<Verified, Error> {
        self.attached(|payload| self.all(keys, payload))
    }

    /// Does what [`verify`](Self::verify) does, for a payload that is not inside the JWS. The
    /// payload is read once, and in constant memory if the keys can verify a stream.
    ///
    /// # Errors
    ///
    /// Returns `io` if reading fails, and `malformed` if the JWS has a payload of its own. If no
    /// signature is valid, it chooses the error as [`verify`](Self::verify) does.
    #[cfg(feature = "std")]
    pub fn verify_detached<K: VerifierStore + ?Sized>(
        &self,
        keys: &K,
        mut payload: impl std::io::Read,
    ) -> Result<Signatures, Error> {
        self.any(keys, self.detached(&mut payload)?)
    }

    /// Like [`verify_all`](Self::verify_all) for a detached payload.
    ///
    /// # Errors
    ///
    /// Returns the errors of [`verify_all`](Self::verify_all) and of
    /// [`verify_detached`](Self::verify_detached).
    #[cfg(feature = "std")]
    pub fn verify_all_detached(
        &self,
        keys: &[&dyn Verifier],
        mut payload: impl std::io::Read,
    ) -> Result<Signatures, Error> {
        self.all(keys, self.detached(&mut payload)?)
    }

    fn attached(
        &self,
        check: impl FnOnce(Payload<'_>) -> Result<Signatures, Error>,
    ) -> Result<Verified, Error> {
        let text =
            self.payload.as_deref().ok_or_else(|| Error::malformed("the JWS has no payload"))?;
        let payload = match self.encoding {
            Encoding::Base64 => base64url::decode("payload", text)?,
            Encoding::Unencoded => text.into(),
        };
        Ok(Verified { signatures: check(Payload::Whole(text.as_bytes()))?, payload })
    }

    #[cfg(feature = "std")]
    fn detached<'r>(&self, reader: &'r mut dyn std::io::Read) -> Result<Payload<'r>, Error> {
        match self.is_detached() {
            true => Ok(Payload::Stream(reader)),
            false => Err(Error::malformed("expected a detached JWS; this one has a payload")),
        }
    }

    fn any<K: VerifierStore + ?Sized>(
        &self,
        keys: &K,
        payload: Payload<'_>,
    ) -> Result<Signatures, Error> {
        let chosen: Vec<_> =
            self.entries.iter().map(|entry| keys.verifier(&entry.joined)).collect();
        let trials = self.entries.iter().zip(&chosen).map(|(entry, key)| match key {
            Ok(key) => Ok((entry, key as &dyn Verifier)),
            Err(error) => Err(error.clone()),
        });
        let verdicts = self.try_each(trials, payload)?;
        Ok(self.signatures(holding(&verdicts)?))
    }

    fn all(&self, keys: &[&dyn Verifier], payload: Payload<'_>) -> Result<Signatures, Error> {
        if keys.is_empty() {
            return Err(Error::usage("no keys were given to verify with"));
        }
        let trials = keys.iter().flat_map(|key| {
            self.entries.iter().map(|entry| key.verifier(&entry.joined).map(|_| (entry, *key)))
        });
        let mut held = Vec::new();
        for verdicts in self.try_each(trials, payload)?.chunks(self.entries.len()) {
            held.extend(holding(verdicts)?);
        }
        held.sort_unstable();
        held.dedup();
        Ok(self.signatures(held))
    }

    /// Gives a verdict on each pair of signature and key, in one pass over the payload.
    fn try_each<'t>(
        &self,
        trials: impl Iterator<Item = Result<Trial<'t>, Error>>,
        payload: Payload<'_>,
    ) -> Result<Vec<Result<(), Error>>, Error> {
        let understood =
            |name: &str| name == "b64" || self.options.critical.iter().any(|known| known == name);
        let trials = trials.map(|trial| {
            let (entry, key) = trial?;
            check_algorithm(&entry.joined, key.algorithm())?;
            entry.joined.check_critical(understood).map(|()| (entry, key))
        });
        match payload {
            Payload::Whole(bytes) => {
                let verify = |(entry, key): Trial<'t>| {
                    key.verify(&signing_input(&entry.encoded, bytes), &entry.signature)
                };
                Ok(trials.map(|trial| trial.and_then(verify)).collect())
            }
            #[cfg(feature = "std")]
            Payload::Stream(reader) => self.stream_each(trials, reader),
        }
    }

    #[cfg(feature = "std")]
    fn stream_each<'t>(
        &self,
        trials: impl Iterator<Item = Result<Trial<'t>, Error>>,
        reader: &mut dyn std::io::Read,
    ) -> Result<Vec<Result<(), Error>>, Error> {
        let budget = super::feed::Budget::new(&self.options.limits);
        let start = |(entry, key): Trial<'t>| {
            let mut stream = super::feed::verify_stream(key, &budget)?;
            stream.update(&signing_input(&entry.encoded, &[]))?;
            Ok((entry, stream))
        };
        let mut streams: Vec<Result<_, Error>> =
            trials.map(|trial| trial.and_then(start)).collect();

        if streams.iter().any(Result::is_ok) {
            super::feed::pump(reader, self.encoding, |piece| {
                for slot in &mut streams {
                    if let Ok((_, stream)) = slot
                        && let Err(error) = stream.update(piece)
                    {
                        *slot = Err(error);
                    }
                }
                // Stop reading once nothing can hold any more.
                holding(&streams).map(drop)
            })?;
        }
        Ok(streams
            .into_iter()
            .map(|slot| slot.and_then(|(entry, stream)| stream.finish(&entry.signature)))
            .collect())
    }

    fn signatures(&self, indices: Vec<usize>) -> Signatures {
        let signature = |index: usize| {
            let Entry { protected, unprotected, .. } = &self.entries[index];
            VerifiedSignature {
                index,
                protected: protected.clone(),
                unprotected: unprotected.clone(),
            }
        };
        Signatures(indices.into_iter().map(signature).collect())
    }
}

type Trial<'t> = (&'t Entry<'t>, &'t dyn Verifier);

/// The places of the good verdicts, or the most telling error if there are none.
fn holding<T>(verdicts: &[Result<T, Error>]) -> Result<Vec<usize>, Error> {
    let held: Vec<usize> = (0..verdicts.len()).filter(|&index| verdicts[index].is_ok()).collect();
    if !held.is_empty() {
        return Ok(held);
    }
    let rank = |error: &&Error| match (error.class(), error.code()) {
        (ErrorClass::Unavailable | ErrorClass::Setup, _) | (_, ErrorCode::TooLarge) => 0,
        (_, ErrorCode::Signature) => 1,
        (_, ErrorCode::Critical) => 2,
        (_, ErrorCode::Algorithm) => 3,
        _ => 4,
    };
    let errors = verdicts.iter().filter_map(|verdict| verdict.as_ref().err());
    Err(errors.min_by_key(rank).cloned().unwrap_or_else(Error::bad_signature))
}

/// A verified payload, with the signatures that were valid.
#[derive(Clone)]
pub struct Verified {
    payload: Vec<u8>,
    signatures: Signatures,
}

impl Verified {
    /// Returns the payload.
    pub fn payload(&self) -> &[u8] {
        &self.payload
    }

    /// Takes the payload out.
    pub fn into_payload(self) -> Vec<u8> {
        self.payload
    }

    /// Returns the signatures that were valid.
    pub fn signatures(&self) -> &Signatures {
        &self.signatures
    }
}

impl fmt::Debug for Verified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Verified").field("signatures", &self.signatures).finish_non_exhaustive()
    }
}

/// The valid signatures of a JWS. There is at least one.
///
/// Do not count them to count signers, because a JWS can repeat a signature. To demand several
/// signers, use [`Unverified::verify_all`].
#[derive(Clone, Debug)]
pub struct Signatures(Vec<VerifiedSignature>);

impl Deref for Signatures {
    type Target = [VerifiedSignature];

    fn deref(&self) -> &[VerifiedSignature] {
        &self.0
    }
}

/// One valid signature.
#[derive(Clone, Debug)]
pub struct VerifiedSignature {
    index: usize,
    protected: Header,
    unprotected: Header,
}

impl VerifiedSignature {
    /// Returns its position among the signatures of the JWS, from zero.
    pub fn index(&self) -> usize {
        self.index
    }

    /// Returns the header members that the signature covers.
    pub fn protected(&self) -> &Header {
        &self.protected
    }

    /// Returns the header members that the signature does not cover. Anyone could have changed
    /// them.
    pub fn unprotected(&self) -> &Header {
        &self.unprotected
    }
}
