//! A request through the bearer layer: RS256, a named issuer, remote keys and a required scope.

use std::{convert::Infallible, hint::black_box};

use http::{Request, Response};
use jose_backend_aws_lc::Backend;
use jose_core::{Algorithm::Rs256, Issuers};
use jose_keys::{JwkSet, KeySet};
use jose_remote::RemoteKeys;
use jose_tests::http::{Reply, Server};
use jose_tower::BearerLayer;
use tokio::runtime::Runtime;
use tower::{Layer, Service, ServiceExt, service_fn};
use tower_oauth2_resource_server::{
    server::OAuth2ResourceServer, tenant::TenantConfiguration, validation::ClaimsValidationSpec,
};

use crate::{
    race::{ROUNDS, race},
    report::{Report, Target},
    work::{AUDIENCE, Claims, ISSUER, KID, our_keys, policy},
};

const SCOPE: &str = "orders:read";

pub fn run(report: &mut Report) {
    eprintln!("layer");
    let runtime = Runtime::new().unwrap();
    let _inside = runtime.enter();
    let jwks =
        JwkSet::from_iter([jose_tests::key(Rs256).public_key().unwrap().clone().with_key_id(KID)]);
    let server = runtime.block_on(Server::http());
    server.serve("/keys", Reply::ok(jwks.to_json()));

    let keys = RemoteKeys::jwks(server.url("/keys")).build(Backend).unwrap();
    let ours = BearerLayer::<Claims>::new(Issuers::new().trust(ISSUER, keys, policy()));
    let mut ours = ours.require_scope(SCOPE).unwrap().layer(service_fn(async |_| answer(true)));

    let checks = ClaimsValidationSpec::new().iss(ISSUER).aud(&vec![AUDIENCE.into()]).exp(true);
    let tenant = TenantConfiguration::static_builder(jwks.to_json())
        .claims_validation(checks)
        .build()
        .unwrap();
    let peer = runtime
        .block_on(OAuth2ResourceServer::<Claims>::builder().add_tenant(tenant).build())
        .unwrap();
    // It leaves scopes to the handler.
    let mut peer = peer.into_layer().layer(service_fn(async |request: Request<()>| {
        answer(
            request
                .extensions()
                .get::<Claims>()
                .unwrap()
                .scope
                .split(' ')
                .any(|scope| scope == SCOPE),
        )
    }));

    let (bare, policy, signer) =
        (KeySet::new(&jwks, &Backend), policy(), our_keys(&Backend, Rs256).0);
    let header = |claims: &Claims| format!("Bearer {}", jose_core::sign(claims, &signer).unwrap());
    let good = Claims::new(0);
    for (claims, status) in [
        (good.clone(), 200),
        (Claims { iss: "x".into(), ..good.clone() }, 401),
        (Claims { aud: "x".into(), ..good.clone() }, 401),
        (Claims { scope: "x".into(), ..good }, 403),
    ] {
        assert_eq!(
            [
                send(&runtime, &mut ours, &header(&claims)),
                send(&runtime, &mut peer, &header(&claims))
            ],
            [status; 2]
        );
    }

    let headers: Vec<String> = (0..256).map(|id| header(&Claims::new(id))).collect();
    let header = |call: usize| &headers[call % headers.len()];
    let mut direct = service_fn(async |request: Request<()>| {
        let token = &request.headers()["authorization"].to_str().unwrap()["Bearer ".len()..];
        answer(black_box(jose_core::verify::<Claims>(token, &bare, &policy)).is_ok())
    });
    let times = race(
        &mut [
            Box::new(|call| assert_eq!(send(&runtime, &mut ours, header(call)), 200)),
            Box::new(|call| assert_eq!(send(&runtime, &mut direct, header(call)), 200)),
            Box::new(|call| assert_eq!(send(&runtime, &mut peer, header(call)), 200)),
        ],
        // All three spend nine tenths of their time in the same arithmetic.
        7 * ROUNDS,
    );
    report.add(
        "Bearer layer, RS256: time over a bare verify",
        times[0].over(&times[1]),
        Target::AtMost(1.08),
    );
    report.add(
        "Bearer layer, RS256: speed over tower-oauth2-resource-server",
        times[2].over(&times[0]),
        Target::AtLeast(1.30),
    );
}

fn answer(is_allowed: bool) -> Result<Response<()>, Infallible> {
    Ok(Response::builder().status(if is_allowed { 200 } else { 403 }).body(()).unwrap())
}

fn send(
    runtime: &Runtime,
    service: &mut impl Service<Request<()>, Response = Response<()>, Error = Infallible>,
    authorization: &str,
) -> u16 {
    let request = Request::get("/").header("authorization", authorization).body(()).unwrap();
    runtime.block_on(service.oneshot(request)).unwrap().status().as_u16()
}
