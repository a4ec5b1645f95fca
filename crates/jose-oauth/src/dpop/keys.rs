//! The keys that clients put in their proofs.

use std::{collections::BTreeMap, sync::Arc};

use jose_core::{
    Algorithm, Error, ErrorClass, Token,
    token::{Unverified, Verified},
};
use jose_keys::{
    PublicKey,
    backend::{Backend, VerifyingKey},
};
use quick_cache::sync::Cache;
use serde_json::Value;

use crate::confirmation::unproven;

/// How many clients' keys stay prepared.
const KEPT: usize = 4096;
/// A longer `jwk` is prepared anew each time, so that padding cannot swell the cache.
const MAX_KEPT_BYTES: usize = 1024;

const PUBLIC_MEMBERS: [&str; 7] = ["kty", "crv", "x", "y", "n", "e", "pub"];
const PRIVATE_MEMBERS: [&str; 9] = ["d", "p", "q", "dp", "dq", "qi", "oth", "k", "priv"];

pub(super) struct ClientKey {
    verifier: VerifyingKey<dyn Backend>,
    pub(super) thumbprint: String,
}

pub(super) struct ClientKeys {
    pub(super) backend: Box<dyn Backend>,
    /// The prepared keys, indexed by the text of their `jwk`.
    known: Cache<String, Arc<ClientKey>>,
}

impl ClientKeys {
    pub(super) fn new(backend: impl Backend + 'static) -> Self {
        Self { backend: Box::new(backend), known: Cache::new(KEPT) }
    }

    /// Verifies a proof with the key in its own header.
    pub(super) fn verify(
        &self,
        proof: Token<Unverified<'_>>,
        algorithm: Algorithm,
    ) -> Result<(Token<Verified>, Arc<ClientKey>), Error> {
        let jwk = proof.header().jwk().ok_or_else(|| unproven("its header has no `jwk`"))?;
        if let Some(key) = self.known.get(jwk).filter(|it| it.verifier.algorithm() == algorithm) {
            return Ok((proof.verify(&key.verifier)?, key));
        }
        // Whatever is wrong with a client's key is the client's fault.
        let key = Arc::new(self.prepare(jwk, algorithm).map_err(|error| match error.class() {
            ErrorClass::Unavailable => error,
            _ => unproven(format_args!("its `jwk` cannot be used: {}", error.message())),
        })?);
        let name = (jwk.len() <= MAX_KEPT_BYTES).then(|| jwk.to_owned());
        let verified = proof.verify(&key.verifier)?;
        if let Some(name) = name {
            self.known.insert(name, Arc::clone(&key));
        }
        Ok((verified, key))
    }

    fn prepare(&self, jwk: &str, algorithm: Algorithm) -> Result<ClientKey, Error> {
        let members: BTreeMap<String, Value> =
            serde_json::from_str(jwk).map_err(|_| unproven("it is not a JSON object"))?;
        if PRIVATE_MEMBERS.iter().any(|name| members.contains_key(*name)) {
            return Err(unproven("it holds a private key"));
        }
        let key = PublicKey::parse(public_part(members, algorithm).to_string())?;
        let verifier = VerifyingKey::with_backend(&*self.backend, &key, algorithm)?;
        Ok(ClientKey { verifier, thumbprint: key.thumbprint() })
    }
}

/// Keeps only the members that make up the key. The key parser would read much more, such as `x5c`.
pub(super) fn public_part(mut members: BTreeMap<String, Value>, algorithm: Algorithm) -> Value {
    members.retain(|name, value| PUBLIC_MEMBERS.contains(&name.as_str()) && value.is_string());
    // An ML-DSA key is not complete without its algorithm.
    if members.contains_key("pub") {
        members.insert("alg".into(), algorithm.name().into());
    }
    Value::from_iter(members)
}
