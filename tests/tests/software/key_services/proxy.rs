//! A loopback proxy that spoils the next requests as it is told to.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use axum::{
    Router,
    body::to_bytes,
    extract::{Request, State},
    http::StatusCode,
};
use tokio::{net::TcpListener, runtime::Runtime};

#[derive(Clone)]
pub enum Fault {
    Answer(u16, String),
    Hang,
    /// The service's answer to the request before this one.
    Replay,
}

#[derive(Default)]
struct Script {
    upstream: String,
    faults: VecDeque<Fault>,
    requests: usize,
    last_answer: String,
}

pub struct Proxy {
    pub url: String,
    script: Arc<Mutex<Script>>,
    _runtime: Runtime,
}

impl Proxy {
    pub fn new(upstream: String) -> Self {
        let script = Arc::new(Mutex::new(Script { upstream, ..Script::default() }));
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let app = Router::new().fallback(relay).with_state(script.clone());
        runtime.spawn(async { axum::serve(listener, app).await });
        Self { url, script, _runtime: runtime }
    }

    /// Runs `work` with these faults ahead. Also returns how many requests it made.
    pub fn with<T>(&self, faults: &[Fault], work: impl FnOnce() -> T) -> (T, usize) {
        let mut script = self.script.lock().unwrap();
        (script.faults, script.requests) = (faults.iter().cloned().collect(), 0);
        drop(script);
        let outcome = work();
        (outcome, self.script.lock().unwrap().requests)
    }
}

async fn relay(State(script): State<Arc<Mutex<Script>>>, request: Request) -> (StatusCode, String) {
    let (head, body) = request.into_parts();
    let body = to_bytes(body, usize::MAX).await.unwrap();
    let (fault, url) = {
        let mut script = script.lock().unwrap();
        script.requests += 1;
        (script.faults.pop_front(), format!("{}{}", script.upstream, head.uri))
    };
    match fault {
        Some(Fault::Answer(status, body)) => (status.try_into().unwrap(), body),
        Some(Fault::Hang) => std::future::pending().await,
        Some(Fault::Replay) => (StatusCode::OK, script.lock().unwrap().last_answer.clone()),
        None => {
            let client = reqwest::Client::builder().no_proxy().build().unwrap();
            let request = client.request(head.method, url).headers(head.headers).body(body);
            let answer = request.send().await.unwrap();
            let (status, text) = (answer.status(), answer.text().await.unwrap());
            script.lock().unwrap().last_answer.clone_from(&text);
            (status, text)
        }
    }
}
