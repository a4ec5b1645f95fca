//! What our imitations of the clouds share. They sign with OpenSSL and the ml-dsa crate.

use std::sync::{Arc, Mutex, MutexGuard};

use axum::{
    Router,
    body::to_bytes,
    extract::Request,
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
};
use jose_core::{Algorithm, Family};
use ml_dsa::{ExpandedSigningKey, MlDsa65};
use openssl::{
    ec::{EcGroup, EcKey},
    md::Md,
    nid::Nid,
    pkey::{PKey, Private},
    pkey_ctx::PkeyCtx,
    rsa::{Padding, Rsa},
    sign::{RsaPssSaltlen, Signer},
};
use serde_json::Value;
use tokio::{net::TcpListener, runtime::Runtime};

/// A loopback server whose `answer` sees the state, the head of a request and its JSON.
pub struct Imitation<S> {
    pub url: String,
    state: Arc<Mutex<S>>,
    _runtime: Runtime,
}

impl<S: Send + 'static> Imitation<S> {
    pub fn start(state: S, answer: fn(&mut S, &Parts, Value) -> Response) -> Self {
        let (state, runtime) = (Arc::new(Mutex::new(state)), Runtime::new().unwrap());
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let (url, shared) = (format!("http://{}", listener.local_addr().unwrap()), state.clone());
        let app = Router::new().fallback(async move |request: Request| {
            let (head, body) = request.into_parts();
            let body = serde_json::from_slice(&to_bytes(body, usize::MAX).await.unwrap());
            answer(&mut shared.lock().unwrap(), &head, body.unwrap_or_default())
        });
        runtime.spawn(async { axum::serve(listener, app).await });
        Self { url, state, _runtime: runtime }
    }

    pub fn state(&self) -> MutexGuard<'_, S> {
        self.state.lock().unwrap()
    }
}

pub fn reply(status: u16, body: Value) -> Response {
    (StatusCode::from_u16(status).unwrap(), axum::Json(body)).into_response()
}

pub fn query<'a>(head: &'a Parts, name: &str) -> Option<&'a str> {
    head.uri.query()?.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}

pub fn generate(algorithm: Algorithm) -> PKey<Private> {
    let on = |curve| {
        PKey::from_ec_key(EcKey::generate(&EcGroup::from_curve_name(curve).unwrap()).unwrap())
    };
    match algorithm {
        Algorithm::Es256 => on(Nid::X9_62_PRIME256V1),
        Algorithm::Es384 => on(Nid::SECP384R1),
        Algorithm::Es512 => on(Nid::SECP521R1),
        Algorithm::Es256K => on(Nid::SECP256K1),
        Algorithm::EdDsa | Algorithm::MlDsa65 => PKey::generate_ed25519(),
        _ => PKey::from_rsa(Rsa::generate(2048).unwrap()),
    }
    .unwrap()
}

/// For ML-DSA, the bytes of an Ed25519 key serve as the seed.
pub fn ml_dsa(key: &PKey<Private>) -> ExpandedSigningKey<MlDsa65> {
    ExpandedSigningKey::from_seed(key.raw_private_key().unwrap().as_slice().try_into().unwrap())
}

pub fn sign_mu(key: &PKey<Private>, mu: &[u8]) -> Vec<u8> {
    ml_dsa(key).sign_mu_deterministic(mu.try_into().unwrap()).encode().to_vec()
}

/// Signs a digest, or a whole message where the algorithm has no hash. ECDSA comes as DER.
pub fn sign(key: &PKey<Private>, algorithm: Algorithm, input: &[u8]) -> Option<Vec<u8>> {
    let digest = match algorithm.family().hash().map(|hash| hash.output_len()) {
        Some(length) if length != input.len() => return None,
        Some(32) => Md::sha256(),
        Some(48) => Md::sha384(),
        Some(_) => Md::sha512(),
        None if algorithm == Algorithm::MlDsa65 => {
            return Some(ml_dsa(key).sign_deterministic(input, &[]).ok()?.encode().to_vec());
        }
        None => return Signer::new_without_digest(key).ok()?.sign_oneshot_to_vec(input).ok(),
    };
    let (mut context, mut signature) = (PkeyCtx::new(key).ok()?, Vec::new());
    context.sign_init().ok()?;
    context.set_signature_md(digest).ok()?;
    if matches!(algorithm.family(), Family::RsaPss(_)) {
        context.set_rsa_padding(Padding::PKCS1_PSS).ok()?;
        context.set_rsa_pss_saltlen(RsaPssSaltlen::DIGEST_LENGTH).ok()?;
    }
    context.sign_to_vec(input, &mut signature).ok().map(|_| signature)
}
