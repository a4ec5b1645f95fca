use std::{
    fs::{self, File},
    process::Command,
};

use jose_tests::{
    http::{Reply, Server},
    process::Daemon,
};

const SECRET: &str = "0123456789abcdef0123456789abcdef";
const OTHER: &str = "fedcba9876543210fedcba9876543210";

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
