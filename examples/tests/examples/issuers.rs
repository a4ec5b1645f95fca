//! Three `issuer` processes on one SoftHSM token, behind a load balancer, and two `api` processes.

use std::{
    collections::{HashSet, VecDeque},
    process::Command,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderMap, StatusCode},
};
use jose_tests::{
    process::Daemon,
    rig::{self, SoftHsm},
};
use reqwest::Client;
use tokio::{net::TcpListener, sync::RwLock, task::block_in_place};

const ROTATIONS: usize = 20;
const REQUESTS: usize = 20_000;

struct Site {
    client: Client,
    url: String,
    ring: String,
    /// Locked for writing during a restart, which drains the instance first.
    issuers: [RwLock<Option<(Daemon, String)>>; 3],
    turn: AtomicUsize,
    requests: AtomicUsize,
    key_ids: Mutex<HashSet<String>>,
}

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn no_request_is_refused_through_rotations_and_restarts() {
    rig::isolated(|| {
        tokio::runtime::Runtime::new().unwrap().block_on(run(SoftHsm::new().uri("object=jwt")))
    });
}

async fn run(ring: String) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let site = Arc::new(Site {
        client: Client::builder().no_proxy().build().unwrap(),
        url: format!("http://{}", listener.local_addr().unwrap()),
        ring,
        issuers: Default::default(),
        turn: AtomicUsize::new(0),
        requests: AtomicUsize::new(0),
        key_ids: Mutex::default(),
    });
    let balancer = Router::new().fallback(relay).with_state(site.clone());
    tokio::spawn(async { axum::serve(listener, balancer).await });
    for at in 0..3 {
        site.restart(at).await;
    }
    let apis = [(); 2].map(|()| {
        Daemon::serving(Command::new(env!("CARGO_BIN_EXE_api")).env("ISSUER_URL", &site.url))
    });
    let users =
        [0, 1, 0, 1].map(|at| tokio::spawn(load(site.clone(), format!("{}/orders", apis[at].1))));

    let mut restarts = 0;
    while !users.iter().any(|user| user.is_finished()) {
        tokio::time::sleep(Duration::from_secs(3)).await;
        site.restart(restarts % 3).await;
        restarts += 1;
    }
    for user in users {
        user.await.unwrap();
    }
    let published =
        site.client.get(format!("{}/keys", site.url)).send().await.unwrap().text().await.unwrap();
    let (published, seen) =
        (jose::JwkSet::parse(published).unwrap(), site.key_ids.lock().unwrap().clone());
    let pruned = seen.iter().filter(|kid| published.get(kid).is_err()).count();
    println!(
        "{:?} requests, {} keys, {pruned} pruned, {restarts} restarts",
        site.requests,
        seen.len()
    );
    assert!(pruned >= 5 && restarts >= 3);
    let refused = site.client.get(format!("{}/orders", apis[0].1)).send().await.unwrap();
    assert_eq!(refused.status(), StatusCode::UNAUTHORIZED);
}

impl Site {
    /// The old process is killed, wherever it is.
    async fn restart(&self, at: usize) {
        let mut slot = self.issuers[at].write().await;
        let mut issuer = Command::new(env!("CARGO_BIN_EXE_issuer"));
        issuer
            .env("RING_URI", &self.ring)
            .env("ISSUER_URL", &self.url)
            .env("CLOCK_LAG_MS", (400 * at).to_string());
        block_in_place(|| {
            *slot = None;
            *slot = Some(Daemon::serving(&mut issuer));
        });
    }
}

async fn relay(State(site): State<Arc<Site>>, request: Request) -> (StatusCode, HeaderMap, String) {
    let mut slots = site.issuers.iter().cycle().skip(site.turn.fetch_add(1, SeqCst) % 3);
    let slot = slots.find_map(|slot| slot.try_read().ok()).unwrap();
    let url = format!("{}{}", slot.as_ref().unwrap().1, request.uri());
    let answer = site.client.request(request.method().clone(), url).send().await.unwrap();
    (answer.status(), answer.headers().clone(), answer.text().await.unwrap())
}

/// Shows each token when it is new, and again until it is some seconds old.
async fn load(site: Arc<Site>, api: String) {
    let mut tokens = VecDeque::new();
    while site.requests.load(SeqCst) < REQUESTS || site.key_ids.lock().unwrap().len() <= ROTATIONS {
        let (asked, answer) =
            (Instant::now(), site.client.post(format!("{}/token", site.url)).send().await.unwrap());
        let token = answer.error_for_status().unwrap().text().await.unwrap();
        site.key_ids
            .lock()
            .unwrap()
            .insert(jose::Token::parse(&token).unwrap().header().key_id().unwrap().into());
        tokens.push_back((asked, token));
        tokens.retain(|(asked, _)| asked.elapsed() < Duration::from_secs(3));
        for (_, token) in tokens.iter().take(4).chain(tokens.back()) {
            let answer = site.client.get(&api).bearer_auth(token).send().await.unwrap();
            assert_eq!(answer.text().await.unwrap(), "no orders for alice");
            site.requests.fetch_add(1, SeqCst);
        }
    }
}
