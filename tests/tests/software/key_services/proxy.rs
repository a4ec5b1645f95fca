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
    response::{IntoResponse, Response},
};
use tokio::{net::TcpListener, runtime::Runtime};

#[derive(Clone)]
pub enum Fault {
    Answer(u16, String),
    Hang,
    /// Status 429 with this `Retry-After`.
    RetryAfter(&'static str),
    /// The service's own answer, with one member changed.
    #[cfg(feature = "clouds")]
    Damage(&'static str, serde_json::Value),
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

async fn relay(State(script): State<Arc<Mutex<Script>>>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let body = to_bytes(body, usize::MAX).await.unwrap();
    let (fault, url) = {
        let mut script = script.lock().unwrap();
        script.requests += 1;
        (script.faults.pop_front(), format!("{}{}", script.upstream, head.uri))
    };
    let forward = async || {
        let client = reqwest::Client::builder().no_proxy().build().unwrap();
        let answer =
            client.request(head.method, url).headers(head.headers).body(body).send().await.unwrap();
        let (status, mut headers) = (answer.status(), answer.headers().clone());
        headers.remove("content-length");
        headers.remove("transfer-encoding");
        (status, headers, answer.text().await.unwrap())
    };
    match fault {
        Some(Fault::Answer(status, body)) => {
            (StatusCode::from_u16(status).unwrap(), body).into_response()
        }
        Some(Fault::Hang) => std::future::pending().await,
        Some(Fault::RetryAfter(delay)) => {
            (StatusCode::TOO_MANY_REQUESTS, [("retry-after", delay)], "{}").into_response()
        }
        Some(Fault::Replay) => script.lock().unwrap().last_answer.clone().into_response(),
        #[cfg(feature = "clouds")]
        Some(Fault::Damage(member, value)) => {
            let mut answer: serde_json::Value = serde_json::from_str(&forward().await.2).unwrap();
            answer[member] = value;
            answer.to_string().into_response()
        }
        None => {
            let answer = forward().await;
            script.lock().unwrap().last_answer.clone_from(&answer.2);
            answer.into_response()
        }
    }
}
