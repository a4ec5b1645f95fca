//! One exact key in a service, and the proof that it is the one that signs.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use jose_backend_rustcrypto::VerifyingKey;
use jose_core::{Algorithm, Error, ErrorCode, Family, Quoted, Signature, ecdsa};
use jose_keys::{PublicKey, backend::PublicParts};

use crate::{
    options::Options,
    retry::retry,
    runtime::Task,
    service::{Description, Service},
};

pub(crate) struct Pinned<S> {
    service: S,
    pub(crate) description: Description,
    pub(crate) verifier: VerifyingKey,
    pub(crate) options: Options,
    is_proven: AtomicBool,
}

impl<S: Service> Pinned<S> {
    pub(crate) fn open(
        client: &S::Client,
        name: &str,
        options: &Options,
    ) -> Result<Task<Self>, Error> {
        let (service, options) = (S::new(client, name)?, options.clone());
        Task::spawn(options.timeout, async move {
            let found = retry(options.timeout, || service.describe(&options.keys)).await?;
            let algorithm = options.algorithm.unwrap_or(found.public_key.default_algorithm());
            // Another version may be of another type, or be fixed to another algorithm.
            let mark = |key: PublicKey| {
                let own = key.default_algorithm();
                key.clone().with_algorithm(algorithm).or_else(|_| key.with_algorithm(own))
            };
            let description = Description {
                exact_name: found.exact_name,
                public_key: found.public_key.with_algorithm(algorithm)?,
                other_versions: found
                    .other_versions
                    .into_iter()
                    .map(mark)
                    .collect::<Result<_, _>>()?,
            };
            let verifier = VerifyingKey::new(&description.public_key, algorithm)?;
            Ok(Self { service, description, verifier, options, is_proven: AtomicBool::new(false) })
        })
    }

    /// Starts to sign a digest, or a message that the algorithm needs whole.
    pub(crate) fn request(self: &Arc<Self>, input: &[u8]) -> Result<Task<Signature>, Error> {
        let (key, input) = (Arc::clone(self), input.to_vec());
        Task::spawn(self.options.timeout, async move {
            retry(key.options.timeout, || key.ask(&input)).await
        })
    }

    async fn ask(&self, input: &[u8]) -> Result<Signature, Error> {
        let answer = self.service.sign(&self.description.exact_name, self.algorithm(), input).await;
        // What comes back after a failure may be another key.
        answer.and_then(|it| self.to_jose(it)).inspect_err(|_| self.is_proven.store(false, Relaxed))
    }
}

impl<S> Pinned<S> {
    pub(crate) fn algorithm(&self) -> Algorithm {
        self.verifier.algorithm()
    }

    pub(crate) fn needs_proof(&self) -> bool {
        self.options.check_every_signature || !self.is_proven.load(Relaxed)
    }

    /// Takes the host's verdict on a signature from the service.
    pub(crate) fn prove(&self, verdict: Result<(), Error>) -> Result<(), Error> {
        self.is_proven.store(verdict.is_ok(), Relaxed);
        verdict.map_err(|_| {
            let name = Quoted::whole(&self.description.exact_name);
            let message =
                format!("the service's signature does not match the public half of {name}");
            Error::new(ErrorCode::Key, message).with_help("if the key was replaced, open it again")
        })
    }

    fn to_jose(&self, answer: Vec<u8>) -> Result<Signature, Error> {
        let algorithm = self.algorithm();
        let expected = match self.description.public_key.parts() {
            PublicParts::Rsa { n, .. } => Some(n.len()),
            _ => algorithm.signature_len(),
        };
        let signature = match algorithm.family() {
            Family::Ecdsa(curve) => ecdsa::canonical(curve, answer).ok(),
            _ => (Some(answer.len()) == expected).then(|| answer.into()),
        };
        signature.ok_or_else(|| {
            let message = format!("its answer is not a signature for {algorithm}");
            Error::new(ErrorCode::Unavailable, message)
        })
    }
}
