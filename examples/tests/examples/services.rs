use std::{
    collections::HashSet,
    fs::{self, File},
    process::Command,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use jose_tests::{
    http::{Reply, Server},
    process::Daemon,
    rig::{self, SoftHsm},
};
use reqwest::{Client, StatusCode};

const SECRET: &str = "0123456789abcdef0123456789abcdef";
const OTHER: &str = "fedcba9876543210fedcba9876543210";

#[test]
#[ignore = "needs an HSM: cargo xtask test-hsm"]
fn no_request_fails_while_the_issuer_rotates() {
    rig::isolated(|| {
        let (_issuer, issuer) = Daemon::serving(
            Command::new(env!("CARGO_BIN_EXE_issuer")).env("TOKEN_URI", SoftHsm::new().uri("")),
        );
        let (_api, api) =
            Daemon::serving(Command::new(env!("CARGO_BIN_EXE_api")).env("ISSUER_URL", &issuer));
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let (client, done) =
                (Client::builder().no_proxy().build().unwrap(), Arc::new(AtomicBool::new(false)));
            let users: Vec<_> = (0..4)
                .map(|_| {
                    tokio::spawn(load(client.clone(), issuer.clone(), api.clone(), done.clone()))
                })
                .collect();
            for _ in 0..2 {
                assert_eq!(
                    client.post(format!("{issuer}/rotate")).send().await.unwrap().status(),
                    StatusCode::OK
                );
            }
            done.store(true, SeqCst);
            for user in users {
                assert_eq!(user.await.unwrap().len(), 3);
            }
            assert_eq!(
                client.get(format!("{api}/orders")).send().await.unwrap().status(),
                StatusCode::UNAUTHORIZED
            );
        });
    });
}

/// Returns the key ids that it saw.
async fn load(
    client: Client,
    issuer: String,
    api: String,
    done: Arc<AtomicBool>,
) -> HashSet<String> {
    let (mut key_ids, mut oldest) = (HashSet::new(), None);
    loop {
        let is_last = done.load(SeqCst);
        let token =
            client.post(format!("{issuer}/token")).send().await.unwrap().text().await.unwrap();
        key_ids.insert(jose::Token::parse(&token).unwrap().header().key_id().unwrap().into());
        for token in [&token, &*oldest.get_or_insert(token.clone())] {
            let response =
                client.get(format!("{api}/orders")).bearer_auth(token).send().await.unwrap();
            assert_eq!(response.text().await.unwrap(), "no orders for alice");
        }
        if is_last {
            return key_ids;
        }
    }
}

fn report(url: &str, in_file: Option<&str>, in_env: Option<&str>) -> bool {
    let config = tempfile::NamedTempFile::new().unwrap();
    let secret = in_file.map(|secret| format!("  secret: {secret}\n")).unwrap_or_default();
    fs::write(&config, format!("status_dashboard:\n  url: {url}\n{secret}")).unwrap();
    let mut reporter = Command::new(env!("CARGO_BIN_EXE_reporter"));
    reporter
        .arg(config.path())
        .env("NO_PROXY", "127.0.0.1")
        .env_remove("MP_STATUS_DASHBOARD__SECRET");
    reporter
        .envs(in_env.map(|secret| ("MP_STATUS_DASHBOARD__SECRET", secret)))
        .output()
        .unwrap()
        .status
        .success()
}

#[test]
fn the_dashboard_takes_the_right_token_and_logs_the_rest() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut dashboard = Command::new(env!("CARGO_BIN_EXE_dashboard"));
    let (_dashboard, url) = Daemon::serving(
        dashboard.env("DASHBOARD_SECRET", SECRET).stderr(File::create(&log).unwrap()),
    );

    assert!(report(&url, Some(SECRET), None));
    assert!(report(&url, Some(OTHER), Some(SECRET)));
    assert!(!report(&url, Some(SECRET), Some(OTHER)));
    assert!(!report(&url, None, None));

    let log = fs::read_to_string(log).unwrap();
    assert_eq!(log.matches("received").count(), 4);
    assert!(log.contains(r#"code="signature""#) && log.contains(r#"code="no_token""#), "{log}");
    assert!(!log.contains("eyJ"), "{log}");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_reporter_sends_one_token_or_no_header() {
    let server = Server::http().await;
    server.serve("/v1/component_status", Reply::ok(""));
    assert!(report(&server.url(""), None, None) && report(&server.url(""), Some(SECRET), None));

    let requests = server.requests();
    assert!(
        requests[0].starts_with("POST /v1/component_status ")
            && !requests[0].contains("authorization")
    );
    let token = jose_tests::hs256_with(
        SECRET.as_bytes(),
        r#"{"alg":"HS256","typ":"JWT"}"#,
        r#"{"stackmon":"dummy"}"#,
    );
    assert!(
        requests[2..]
            .iter()
            .all(|request| request.contains(&format!("authorization: Bearer {token}\r\n")))
    );
    assert_eq!(requests.len(), 4);
}
