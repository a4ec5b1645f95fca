//! An ES256 DPoP request through the layer, with the replay store in memory.

use std::{convert::Infallible, hint::black_box, time::Duration};

use http::{Request, Response};
use jose_backend_aws_lc::{Backend, SigningKey, VerifyingKey};
use jose_cache::TokenCache;
use jose_core::{Algorithm::Es256, Issuers, Policy};
use jose_keys::{JwkSet, KeySet, PrivateKey};
use jose_oauth::{
    Binding, Confirmation,
    dpop::{NewProof, ProofChecker},
};
use jose_tower::BearerLayer;
use serde::Deserialize;
use tokio::runtime::Runtime;
use tower::{Layer, Service, ServiceExt, service_fn};

use crate::{
    race::{ROUNDS, race},
    report::{Report, Target},
    work::{Claims, ISSUER, KID, our_keys, policy},
};

/// A proof is good once, so the layer is made anew when all are spent.
const PROOFS: usize = 20_000;

#[derive(Deserialize)]
#[expect(dead_code, reason = "they are only read")]
struct ProofClaims {
    jti: String,
    htm: String,
    htu: String,
    iat: u64,
    ath: String,
}

pub fn run(report: &mut Report) {
    eprintln!("dpop");
    let (runtime, client) = (Runtime::new().unwrap(), PrivateKey::generate(Es256).unwrap());
    let mut claims = serde_json::to_value(Claims::new(0)).unwrap();
    claims["cnf"] = serde_json::to_value(Confirmation::key(client.public_key())).unwrap();
    let token = jose_core::sign(&claims, &our_keys(&Backend, Es256).0).unwrap();
    let (proof, signer) = (
        NewProof::new("GET", "https://api.example/orders").access_token(&token),
        SigningKey::new(&client, Es256).unwrap(),
    );
    let proofs: Vec<_> = (0..PROOFS).map(|_| proof.sign(&signer).unwrap()).collect();
    let authorization = format!("DPoP {token}");
    let request = |call: usize| {
        let request = Request::get("/orders").header("authorization", &authorization);
        request.header("dpop", &proofs[call % PROOFS]).body(()).unwrap()
    };

    let jwks =
        JwkSet::from_iter([jose_tests::key(Es256).public_key().unwrap().clone().with_key_id(KID)]);
    let (holder, proof_policy) = (
        VerifyingKey::new(client.public_key(), Es256).unwrap(),
        Policy::new().allow_missing_expiry(),
    );
    let (bare, cached) = (
        KeySet::new(&jwks, &Backend),
        KeySet::new(&jwks, &TokenCache::new(1 << 20).backend(Backend)),
    );
    for (name, keys, is_cached) in [
        ("two bare verifies", &bare, false),
        ("one bare verify, with the token cached", &cached, true),
    ] {
        let new_layer = || {
            let checker = ProofChecker::new("https://api.example", Backend)
                .unwrap()
                .window(Duration::from_secs(3600));
            let layer =
                BearerLayer::<Claims>::new(Issuers::new().trust(ISSUER, keys.clone(), policy()));
            layer.binding(Binding::dpop(checker)).layer(service_fn(async |_| Ok(Response::new(()))))
        };
        let (mut ours, mut spent, token_policy) = (new_layer(), 0, policy());
        let mut direct = service_fn(async |request: Request<()>| {
            if !is_cached {
                black_box(jose_core::verify::<Claims>(&token, &bare, &token_policy)).unwrap();
            }
            let proof = request.headers()["dpop"].to_str().unwrap();
            black_box(jose_core::verify::<ProofClaims>(proof, &holder, &proof_policy)).unwrap();
            Ok(Response::new(()))
        });
        let times = race(
            &mut [
                Box::new(|_| {
                    spent += 1;
                    if spent % PROOFS == 0 {
                        ours = new_layer();
                    }
                    send(&runtime, &mut ours, request(spent));
                }),
                Box::new(|call| send(&runtime, &mut direct, request(call))),
            ],
            3 * ROUNDS,
        );
        report.add(
            format!("DPoP layer, ES256: time over {name}"),
            times[0].over(&times[1]),
            Target::AtMost(1.15),
        );
    }
}

fn send(
    runtime: &Runtime,
    service: &mut impl Service<Request<()>, Response = Response<()>, Error = Infallible>,
    request: Request<()>,
) {
    assert_eq!(runtime.block_on(service.oneshot(request)).unwrap().status(), 200);
}
