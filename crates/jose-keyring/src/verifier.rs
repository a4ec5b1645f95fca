use std::{collections::HashMap, fmt, sync::Arc};

use jose_core::{Error, ErrorCode, Header, Quoted, Verifier, VerifierStore};
use jose_keys::backend::{Backend, BoundKey};
use parking_lot::RwLock;

use crate::{key::RingKey, ring::Ring};

/// Verifies the tokens of one [`Ring`], and follows its rotations and revocations. Get one from
/// [`Ring::verifier`], and pass it wherever a verifying key is expected. Clones share it.
#[derive(Clone)]
pub struct RingVerifier(Arc<Shared>);

struct Shared {
    ring: Ring,
    backend: Box<dyn Backend>,
    prepared: RwLock<Prepared>,
}

/// The public keys of one snapshot of the ring.
#[derive(Default)]
struct Prepared {
    generation: u64,
    by_key_id: HashMap<String, Vec<Arc<dyn Verifier>>>,
}

impl Ring {
    /// Returns a verifier for this ring's tokens. `backend` checks the signatures with the public
    /// keys, so verifying never calls the ring's HSM.
    ///
    /// ```
    /// # use jose_core::{Claims, Error, Policy};
    /// # fn check(jwt: &str, ring: &jose_keyring::Ring, backend: impl jose_keys::backend::Backend + 'static) -> Result<Claims, Error> {
    /// let keys = ring.verifier(backend);
    /// jose_core::verify(jwt, &keys, &Policy::new().audience("orders"))
    /// # }
    /// ```
    pub fn verifier(&self, backend: impl Backend + 'static) -> RingVerifier {
        let (ring, backend) = (self.clone(), Box::new(backend));
        RingVerifier(Arc::new(Shared { ring, backend, prepared: RwLock::default() }))
    }
}

impl VerifierStore for RingVerifier {
    fn verifier<'a>(&'a self, header: &'a Header) -> Result<impl Verifier, Error> {
        let generation = self.0.ring.view.current.read().generation;
        if self.0.prepared.read().generation < generation {
            self.0.prepare()?;
        }
        let prepared = self.0.prepared.read();
        let Some(keys) = header.key_id().and_then(|key_id| prepared.by_key_id.get(key_id)) else {
            // An empty ring is a fault of ours, and not of the token.
            return self.check_usable().and(Err(unknown(header.key_id())));
        };
        // One key may be in the ring twice, under two algorithms.
        let name = header.algorithm().unwrap_or_default();
        Ok(Arc::clone(keys.iter().find(|key| key.algorithm().has_name(name)).unwrap_or(&keys[0])))
    }

    fn check_usable(&self) -> Result<(), Error> {
        let current = self.0.ring.view.current.read();
        if current.schedule.keys().is_empty() { Err(self.0.ring.no_key(&current)) } else { Ok(()) }
    }
}

impl Shared {
    fn prepare(&self) -> Result<(), Error> {
        let current = self.ring.view.current.read();
        let generation = current.generation;
        let public: Vec<_> = current.schedule.keys().iter().map(RingKey::public_key).collect();
        drop(current);

        let mut by_key_id: HashMap<_, Vec<_>> = HashMap::new();
        for key in &public {
            let bound = BoundKey::for_verifying(key, key.default_algorithm())?;
            let key_id = key.key_id().map_or_else(|| key.thumbprint(), String::from);
            by_key_id.entry(key_id).or_default().push(self.backend.verifier(&bound)?.into());
        }
        let mut prepared = self.prepared.write();
        if prepared.generation < generation {
            *prepared = Prepared { generation, by_key_id };
        }
        Ok(())
    }
}

impl fmt::Debug for RingVerifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RingVerifier").field(&self.0.ring).finish()
    }
}

fn unknown(key_id: Option<&str>) -> Error {
    let message = match key_id.map(Quoted::new) {
        Some(key_id) => format!("no key of the ring has the `kid` {key_id}"),
        None => "the token has no `kid`, and a ring's tokens always have one".into(),
    };
    Error::new(ErrorCode::UnknownKey, message)
}
