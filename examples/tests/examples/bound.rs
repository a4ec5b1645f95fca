use std::{path::Path, process::Command};

use jose_oauth::dpop::NewProof;
use jose_testing::TestClient;
use jose_tests::process::{Daemon, command, output};
use reqwest::Client;
use serde_json::Value;

const PUBLIC_URL: &str = "https://api.example";

fn start(dir: &Path, redis: Option<&str>) -> (Daemon, String) {
    let key = dir.join("key.pem");
    if !key.exists() {
        output(command("openssl genpkey -algorithm ed25519 -out").arg(&key));
    }
    let mut server = Command::new(env!("CARGO_BIN_EXE_bound"));
    server.env("SIGNING_KEY", key).env("PUBLIC_URL", PUBLIC_URL).env_remove("REDIS_URL");
    Daemon::serving(
        server.envs(redis.map(|url| ("REDIS_URL", url))).stderr(std::process::Stdio::null()),
    )
}

struct Session {
    http: Client,
    client: TestClient,
    token: String,
}

impl Session {
    async fn begin(server: &str) -> Self {
        let (http, client) = (Client::builder().no_proxy().build().unwrap(), TestClient::new());
        let proof =
            NewProof::new("POST", format!("{PUBLIC_URL}/token")).sign(client.signer()).unwrap();
        let answer =
            http.post(format!("{server}/token")).header("dpop", proof).send().await.unwrap();
        let answer: Value = serde_json::from_slice(&answer.bytes().await.unwrap()).unwrap();
        Self { http, client, token: answer["access_token"].as_str().unwrap().into() }
    }

    fn prove(&self, method: &str, path: &str) -> [(&'static str, String); 2] {
        self.client.headers(method, &format!("{PUBLIC_URL}{path}"), &self.token)
    }

    async fn send(&self, method: &str, url: String, headers: &[(&str, String)]) -> u16 {
        let request = self.http.request(method.parse().unwrap(), url);
        let request =
            headers.iter().fold(request, |request, (name, value)| request.header(*name, value));
        request.send().await.unwrap().status().as_u16()
    }

    async fn orders(&self, server: &str, headers: &[(&str, String)]) -> u16 {
        self.send("GET", format!("{server}/orders"), headers).await
    }
}

#[tokio::test]
async fn a_token_serves_its_holder_until_it_is_revoked() {
    let dir = tempfile::tempdir().unwrap();
    let (_server, url) = start(dir.path(), None);
    let session = Session::begin(&url).await;
    let proof = session.prove("GET", "/orders");
    assert_eq!(
        [session.orders(&url, &proof).await, session.orders(&url, &proof).await],
        [200, 401]
    );
    let stolen = TestClient::new().headers("GET", &format!("{PUBLIC_URL}/orders"), &session.token);
    assert_eq!(session.orders(&url, &stolen).await, 401);
    assert_eq!(session.send("POST", format!("{url}/token"), &[]).await, 400);

    assert_eq!(
        session.send("POST", format!("{url}/logout"), &session.prove("POST", "/logout")).await,
        200
    );
    assert_eq!(session.orders(&url, &session.prove("GET", "/orders")).await, 401);
}

mod real_redis {
    use std::net::{TcpListener, TcpStream};

    use jose_tests::process::wait_until;

    use super::*;

    #[tokio::test]
    #[ignore = "needs Redis: cargo xtask test-oidc"]
    async fn two_instances_accept_each_proof_once_and_outlive_an_outage() {
        let dir = tempfile::tempdir().unwrap();
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let start_redis = || {
            let mut server =
                command(&format!("redis-server --bind 127.0.0.1 --port {}", address.port()));
            let server = Daemon::start(server.current_dir(&dir));
            wait_until("Redis listens", || TcpStream::connect(address).is_ok());
            server
        };
        let redis = start_redis();
        let [(_a, a), (_b, b)] =
            [(); 2].map(|()| start(dir.path(), Some(&format!("redis://{address}"))));
        let session = Session::begin(&a).await;
        let both = async || {
            let proof = session.prove("GET", "/orders");
            let (first, second) =
                tokio::join!(session.orders(&a, &proof), session.orders(&b, &proof));
            [first.min(second), first.max(second)]
        };
        for _ in 0..1000 {
            assert_eq!(both().await, [200, 401]);
        }
        let stored = output(&mut command(&format!(
            "redis-cli -h 127.0.0.1 -p {} randomkey",
            address.port()
        )));
        assert_eq!(stored.trim().strip_prefix("jose:replay:1:").map(str::len), Some(43));

        output(&mut command(&format!(
            "redis-cli -h 127.0.0.1 -p {} client kill type normal",
            address.port()
        )));
        assert_eq!(both().await, [200, 401]);
        drop(redis);
        assert_eq!([both().await, both().await], [[503, 503]; 2]);
        let _redis = start_redis();
        assert_eq!(both().await, [200, 401]);
    }
}
