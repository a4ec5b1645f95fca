use jose_tests::{hs256, unb64};
use serde_json::json;

use crate::Dir;

const HEADER: &str = r#"{"alg":"HS256"}"#;
const SIGN: &str = "sign --secret-file secret";
const VERIFY: &str = "verify --secret-file secret";

fn part(token: &str, index: usize) -> String {
    String::from_utf8(unb64(token.trim().split('.').nth(index).unwrap())).unwrap()
}

#[test]
fn claims_keep_their_order_and_their_numbers() {
    let (dir, claims) = (
        Dir::new(),
        r#"{"z":1.10,"a":{"y":123456789012345678901234567890,"b":[" \" ,",{}]},"exp":9e9}"#,
    );
    let token = dir.ok(SIGN, format!("\u{feff}{}\r\n", claims.replace(':', " :\r\n ")));
    assert_eq!(part(&token, 1), claims);
    assert_eq!(
        dir.ok(VERIFY, token).split_whitespace().collect::<String>(),
        claims.replace(' ', "")
    );
}

#[test]
fn options_set_claims_and_headers_without_reading_standard_input() {
    let dir = Dir::new();
    let options =
        "--iss i --aud a --aud b --claim n=7 --claim s=007 --header x=[1] --kid k --typ at+jwt";
    let token = dir.ok(&format!("{SIGN} {options} --no-exp"), "not json");
    assert_eq!(part(&token, 0), r#"{"alg":"HS256","kid":"k","typ":"at+jwt","x":[1]}"#);
    assert_eq!(part(&token, 1), r#"{"iss":"i","aud":["a","b"],"n":7,"s":"007"}"#);

    let claims = dir.json(VERIFY, dir.ok(&format!("{SIGN} --exp 15m"), r#"{"exp":1}"#));
    assert_eq!(claims["exp"].as_i64().unwrap() - claims["iat"].as_i64().unwrap(), 900);
}

#[test]
fn times_count_from_now_and_ids_are_random() {
    let dir = Dir::new();
    let claims = |options: &str| -> serde_json::Value {
        serde_json::from_str(&part(
            &dir.ok(&format!("{SIGN} --now 2000000000 --exp 1m {options}"), ""),
            1,
        ))
        .unwrap()
    };
    assert_eq!(
        claims("--iat=-1m --nbf 5"),
        json!({ "iat": 1_999_999_940, "nbf": 2_000_000_005, "exp": 2_000_000_060 })
    );
    assert_eq!(claims("--claim iat=7"), json!({ "iat": 7, "exp": 2_000_000_060 }));
    let ids = [0; 2].map(|_| unb64(claims("--jti")["jti"].as_str().unwrap()));
    assert!(ids[0] != ids[1] && ids[0].len() == 16);
}

#[test]
fn a_likely_slip_is_signed_with_a_warning() {
    let dir = Dir::new();
    for (options, says) in [
        ("--claim exp=3600", "lifetime"),
        ("--claim exp=1800000000000", "milliseconds"),
        ("--exp 1m --claim acl={paths:1}", "not valid JSON"),
        ("--exp 1m --claim a=1 --claim a=2", "twice"),
        ("--exp 1m --sub a --claim sub=b", "twice"),
        ("--exp 1m --claim exp=2000000000", "twice"),
        ("--exp 1m --claim a=[1] --claim iat=1", ""),
    ] {
        let done = dir.run(&format!("{SIGN} {options}"), "");
        let said = String::from_utf8(done.stderr).unwrap();
        assert!(
            done.status.success()
                && said.contains(says)
                && said.starts_with("warning") != says.is_empty(),
            "{options}: {said}"
        );
    }
}

#[test]
fn claims_that_would_make_a_bad_token_are_refused() {
    let dir = Dir::new();
    for claims in [
        "",
        "[1]",
        "{}",
        r#"{"exp":1 2}"#,
        r#"{"exp":"soon"}"#,
        r#"{"exp":1,"aud":5}"#,
        r#"{"exp":1,"exp":2}"#,
    ] {
        dir.fails(2, "usage", SIGN, claims);
    }
    dir.fails(2, "usage", &format!("{SIGN} --header alg=none --sub a --no-exp"), "");
    dir.fails(2, "usage", "sign --secret-file - --no-exp", "");
    for lifetime in ["1798000000", "15M"] {
        assert_eq!(dir.run(&format!("{SIGN} --sub a --exp {lifetime}"), "").status.code(), Some(2));
    }
}

#[test]
fn each_check_has_its_option() {
    let (dir, token) = (
        Dir::new(),
        hs256(
            r#"{"alg":"HS256","crit":["x"],"x":1}"#,
            r#"{"iat":0,"exp":100,"aud":"a","iss":"i"}"#,
        ),
    );
    let good = format!("{VERIFY} --crit x --aud a --now 110 --leeway 11s");
    dir.ok(&good, &token);
    for (words, code) in [
        (good.replace("11s", "10"), "expired"),
        (good.replace("--aud a", ""), "audience"),
        (good.replace("--crit x", ""), "critical"),
        (format!("{good} --iss j"), "issuer"),
        (format!("{good} --sub s"), "missing_claim"),
        (format!("{good} --require y"), "missing_claim"),
        (format!("{good} --typ t"), "type"),
        (format!("{good} --max-age 1m"), "too_old"),
        (format!("{good} --alg HS384 --alg ES256"), "algorithm"),
    ] {
        dir.fails(1, code, &words, &token);
    }
    dir.ok(&format!("{} --any-aud --alg HS384 --alg HS256", good.replace("--aud a", "")), &token);
}

#[test]
fn a_token_may_be_pasted_with_its_surroundings() {
    let (dir, token) = (Dir::new(), hs256(HEADER, r#"{"exp":9e9}"#));
    let utf16 = format!("\u{feff}{token}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        format!("authorization:  BEARER {token}\n"),
        format!("\"Bearer {token}\""),
        token.replace('.', ".\r\n  "),
        format!("b'{token}\\n'"),
        format!("Authorization: Bearer b'{token}'"),
        json!({ "token": format!("Bearer {token}") }).to_string(),
        format!("Bearer%20{}", token.replace('.', "%2E")),
        jose_tests::forms::std64(format!("{token}\n")),
        format!("{:#}", json!({ "access_token": token, "refresh_token": hs256(HEADER, "{}") })),
        format!("access_token={token}&token_type=bearer"),
    ];
    for pasted in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        dir.write("token", &pasted);
        assert_eq!(dir.ok(VERIFY, &pasted), dir.ok(&format!("{VERIFY} @token"), ""));
    }
    dir.ok(&format!("{VERIFY} {token}"), "");
    dir.fails(2, "usage", &format!("{VERIFY} token"), "");
    dir.fails(
        1,
        "malformed",
        VERIFY,
        format!("access_token={token}&access_token={}", hs256(HEADER, "{}")),
    );
    dir.fails(1, "too_large", VERIFY, "a".repeat(4 << 20));
}

#[test]
fn inspect_warns_and_keeps_control_characters_from_the_terminal() {
    let (dir, claims) = (
        Dir::new(),
        json!({ "iat": 86_400, "nbf": 1_800_000_000_000_u64, "exp": 1, "x": "\u{1b}[2J\u{9b}\u{202e}\u{7f}" }),
    );
    let token = hs256(r#"{"alg":"none"}"#, claims.to_string());
    let done = dir.run("inspect", &token);
    let shown = String::from_utf8([done.stdout, done.stderr].concat()).unwrap();
    for expected in [
        "1970-01-02T00:00:00Z",
        "nothing was verified",
        "not signed",
        "milliseconds",
        "has expired",
    ] {
        assert!(shown.contains(expected), "{shown}");
    }
    assert!(shown.bytes().all(|byte| byte == b'\n' || (b' '..=b'~').contains(&byte)), "{shown}");
    assert_eq!(
        dir.json("inspect --json", token),
        json!({ "header": { "alg": "none" }, "claims": claims })
    );
}

#[cfg(feature = "remote")]
#[test]
fn keys_come_from_a_server() {
    use jose_tests::http::{Reply, Server};

    let (dir, runtime) = (Dir::new(), tokio::runtime::Runtime::new().unwrap());
    let server = runtime.block_on(Server::http());
    let (issuer, jwks) = (server.url(""), server.url("/keys"));
    dir.ok("keygen --alg ES256 --out key", "");
    let token = |iss: &str| dir.ok(&format!("sign --key key --exp 1m --iss {iss}"), "");
    dir.fails(3, "unavailable", &format!("verify --jwks {jwks}"), token("a"));

    server.serve("/keys", Reply::ok(dir.ok("jwks --key key", "")));
    server.serve(
        "/.well-known/openid-configuration",
        Reply::ok(json!({ "issuer": issuer, "jwks_uri": jwks }).to_string()),
    );
    dir.ok(&format!("verify --jwks {jwks}"), token("a"));
    dir.ok(&format!("verify --oidc {issuer}"), token(&issuer));
    dir.fails(1, "issuer", &format!("verify --oidc {issuer} --iss {issuer} --iss a"), token("a"));
}

#[cfg(feature = "remote")]
#[test]
fn plain_http_needs_no_system_roots_and_off_loopback_an_opt_in() {
    use jose_tests::http::{Reply, Server};

    let (mut dir, runtime) = (Dir::new(), tokio::runtime::Runtime::new().unwrap());
    let server = runtime.block_on(Server::http());
    dir.ok("keygen --alg ES256 --out key", "");
    // The other machine exists only as a name that the loopback proxy answers for.
    let (token, elsewhere) = (
        dir.ok("sign --key key --exp 1m --claim groups=[1,2]", ""),
        "http://keycloak.invalid/keys",
    );
    ["/keys", elsewhere]
        .iter()
        .for_each(|path| server.serve(path, Reply::ok(dir.ok("jwks --key key", ""))));
    let nowhere = dir.dir.path().join("absent").display().to_string();
    dir.env = vec![("SSL_CERT_FILE", nowhere.clone()), ("SSL_CERT_DIR", nowhere)];
    dir.env.extend(["HTTP_PROXY", "http_proxy"].map(|name| (name, server.url(""))));
    dir.env.extend(["NO_PROXY", "no_proxy"].map(|name| (name, String::new())));

    let verify = format!("verify --jwks {}", server.url("/keys"));
    dir.ok(&format!("{verify} --claim groups=2"), &token);
    dir.fails(1, "invalid_claim", &format!("{verify} --claim groups=3"), &token);
    assert!(
        dir.fails(2, "usage", &format!("verify --jwks {elsewhere}"), &token)
            .contains("--allow-http")
    );
    dir.ok(&format!("verify --jwks {elsewhere} --allow-http"), &token);
}
