//! Help that names an option or a command is followed, and must make the refusal go away.

use std::{fs, path::Path};

use jose_tests::{SECRET, b64, hs256};

use crate::Dir;

/// A command, what its help says, and the command that follows that help. `+` stands for the first one.
const ADVICE: &[(&str, &str, &str)] = &[
    ("sign --key ec --sub a", "pass --exp 15m, or --no-exp", "+ --no-exp"),
    ("sign --key ec", "options such as --sub", "+ --sub a --exp 1m"),
    ("sign --sub a --exp 1m", "pass --key, --secret-file or --secret-env", "+ --key ec"),
    (
        "sign --key ec --sub a --exp -1h",
        "sign with an earlier --now",
        "sign --key ec --sub a --exp 1h --now 2020-01-01T00:00:00Z",
    ),
    ("sign --secret-file short --sub a --exp 1m", "or pass --allow-weak-key", "+ --allow-weak-key"),
    (
        "sign --key secret --sub a --exp 1m",
        "--secret-file",
        "sign --secret-file secret --sub a --exp 1m",
    ),
    (
        "sign --key aes --sub a --exp 1m",
        "pass a secret with --secret-file",
        "sign --secret-file aes --sub a --exp 1m",
    ),
    (
        "sign --key long --sub a --exp 1m",
        "if it is an HMAC secret, pass it with --secret-file",
        "sign --secret-file long --sub a --exp 1m",
    ),
    (
        "sign --secret-file ec --sub a --exp 1m",
        "pass it with --key",
        "sign --key ec --sub a --exp 1m",
    ),
    ("sign --ring keys --sub a --exp 1m", "`josectl ring rotate`", "ring rotate keys --every 1d"),
    ("ring revoke keys --all", "pass --yes", "+ --yes"),
    ("keygen --alg ES256", "pass --out PATH, or --key", "+ --out made"),
    ("verify @token", "pass --key, --secret-file, --secret-env, --jwks or --ca", "+ --key ec"),
    ("verify --key set @token", "`verify` takes a set as --jwks", "verify --jwks set @token"),
    ("verify --key ec @for-orders", "pass --aud AUDIENCE, or --any-aud", "+ --any-aud"),
    ("verify --key ec @endless", "pass --no-exp to accept that", "+ --no-exp"),
    ("verify --key ec @critical", "if you act on it, pass --crit NAME", "+ --crit x"),
    ("verify --key rsa @pss", "name it with --alg", "+ --alg PS256"),
    (
        "verify --jwks set @nameless",
        "pass the signer's own key with --key",
        "verify --key ec @nameless",
    ),
    (
        "verify --secret-file hex --no-exp @hmac",
        "it matches with --secret-encoding",
        "+ --secret-encoding hex",
    ),
    (
        "verify --secret-file secret --no-exp @zipped",
        "`josectl jws verify` prints its bytes",
        "jws verify --secret-file secret zipped",
    ),
    (
        "verify --key ec @huge",
        "`josectl jws verify` reads a larger one",
        "jws verify --key ec huge",
    ),
    ("verify --key ec @flat", "`josectl jws verify` reads it", "jws verify --key ec flat"),
    (
        "verify --key ec @sealed",
        "open it with `josectl decrypt`",
        "decrypt --secret-file aes sealed",
    ),
    (
        "verify --key ec @sealed-flat",
        "`josectl decrypt` reads it",
        "decrypt --secret-file aes sealed-flat",
    ),
    ("verify --ca cert @certified", "pass --cert-name DNS", "+ --any-cert"),
    ("decode @token", "`josectl inspect` shows it unchecked", "inspect @token"),
    ("encode", "`josectl sign` makes a token", "sign --key ec --sub a --exp 1m"),
    (
        "jws sign --key ec --key rsa --format flat short",
        "pass --format general",
        "jws sign --key ec --key rsa --format general short",
    ),
    ("jws sign --key ec --unencoded token", "pass --format flat, or --detached", "+ --format flat"),
    ("jws sign --key ec enormous", "pass --detached", "+ --detached"),
    ("jws verify --key ec detached", "pass --payload FILE", "+ --payload short"),
    ("jws verify --key ec flat --payload short", "leave out --payload", "jws verify --key ec flat"),
    ("jws verify --key ec critical", "if you act on it, pass --crit NAME", "+ --crit x"),
    ("encrypt --key set short", "name one with --kid", "+ --kid b"),
    (
        "encrypt --secret-file short short",
        "a password belongs in --password-file",
        "encrypt --password-file short --p2c 1000 short",
    ),
    ("decrypt --secret-file aes direct", "allow it with --alg dir", "+ --alg dir"),
    (
        "decrypt --secret-file aes --enc A128GCM sealed",
        "allow it with --enc A256GCM",
        "+ --enc A256GCM",
    ),
    (
        "decrypt --secret-file aes-hex --alg dir direct",
        "check --secret-encoding; some senders",
        "+ --secret-encoding hex",
    ),
    (
        "decrypt --key inbox locked",
        "pass --password-file in place",
        "decrypt --password-file short locked",
    ),
    (
        r#"sign --key ec --sub a --exp 1m --header jwk={"kty":"oct","k":"AA"}"#,
        "from `josectl pubkey --format jwk`",
        "pubkey --key ec --format jwk",
    ),
    ("decrypt --key inbox named", "pass it as --kid", "+ --kid published"),
];

/// Help that this file cannot follow, because that takes a device, a server, a chain or another build.
const OUT_OF_REACH: &[&str] = &[
    "--allow-final-pin-try",
    "--allow-http",
    "as --ca",
    "--exportable",
    "--oaep-hash",
    "--for-unwrap",
    "--features",
    "--jwks URL",
    "--module",
    "--oidc",
    "josectl hsm",
    "josectl wrap",
    "that the token has",
    "such as HS256 or A256KW",
    "`josectl ring revoke`",
];

/// Help that nothing follows yet. Shorten this list, and do not lengthen it.
const NOT_FOLLOWED: &[&str] = &[
    "give each key with --key",
    "leave out --key and --alg",
    "write it to one with `josectl pubkey`",
    "for a file, pass --out PATH",
    "pass --allow-padding",
    "use it with `verify --jwks`",
    "check where it is kept",
];

fn prepare() -> Dir {
    let dir = Dir::new();
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    for (name, content) in [
        ("secret", SECRET.to_vec()),
        ("short", b"short".to_vec()),
        ("aes", vec![0xfe; 32]),
        ("long", vec![0xfe; 200]),
        ("hex", hex(SECRET).into()),
        ("aes-hex", hex(&[0xfe; 32]).into()),
        ("big", vec![b'a'; 1 << 20]),
        ("enormous", vec![b'a'; 17 << 20]),
        ("hmac", hs256(r#"{"alg":"HS256"}"#, "{}").into()),
        ("zipped", hs256(r#"{"alg":"HS256","zip":"DEF"}"#, b64("not JSON")).into()),
    ] {
        dir.write(name, content);
    }
    for (name, algorithm) in [
        ("ec", "ES256"),
        ("other", "ES256"),
        ("rsa", "RS256"),
        ("inbox", "ECDH-ES+A256KW --format jwk"),
        ("outbox", "ECDH-ES+A256KW --format jwk"),
    ] {
        dir.ok(&format!("keygen --alg {algorithm} --out {name}"), "");
    }
    let sign = "sign --key ec --sub a --exp 1h";
    for (name, command) in [
        (
            "set",
            "jwks --key ec --key other --key inbox --key outbox --kid x --kid y --kid a --kid b",
        ),
        ("token", &format!("{sign} --kid x")),
        ("nameless", &format!("{sign} --no-kid")),
        ("for-orders", &format!("{sign} --aud orders")),
        ("endless", "sign --key ec --sub a --no-exp"),
        ("critical", &format!(r#"{sign} --header x=1 --header crit=["x"]"#)),
        ("pss", "sign --key rsa --alg PS256 --sub a --exp 1h"),
        ("cert", "cert --key ec --subject CN=a"),
        ("certified", &format!("{sign} --cert cert --x5c")),
        ("huge", "jws sign --key ec big"),
        ("flat", "jws sign --key ec --format flat short"),
        ("detached", "jws sign --key ec --detached short"),
        ("sealed", "encrypt --secret-file aes short"),
        ("sealed-flat", "encrypt --secret-file aes --format flat short"),
        ("direct", "encrypt --secret-file aes --alg dir short"),
        ("locked", "encrypt --password-file short --p2c 1000 short"),
        ("named", "encrypt --key inbox --kid published short"),
    ] {
        dir.write(name, dir.ok(command, ""));
    }
    dir
}

#[test]
fn following_the_help_removes_the_refusal() {
    let (dir, mut faults) = (prepare(), Vec::new());
    for (command, help, remedy) in ADVICE {
        let (refused, followed) =
            (dir.run(command, ""), dir.run(&remedy.replace('+', command), ""));
        let said = String::from_utf8_lossy(&refused.stderr);
        if refused.status.success() || !said.contains(help) || !followed.status.success() {
            faults.push(format!(
                "{command}\n{said}then: {}",
                String::from_utf8_lossy(&followed.stderr)
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn new_help_must_be_added_to_this_file() {
    let mut texts = Vec::new();
    literals(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &mut texts);
    let is_advice = |text: &String| {
        ["pass --", "with --", "out --", "as --", "check --", "`josectl ", "`verify"]
            .iter()
            .any(|it| text.contains(it))
            && !["Example", "note:", "warning:", "`exp` looks", "has replaced", "is encrypted"]
                .iter()
                .any(|it| text.contains(it))
    };
    texts.retain(is_advice);
    assert!(texts.len() > 50, "the search has found only {} texts", texts.len());
    let known = || ADVICE.iter().map(|it| &it.1).chain(OUT_OF_REACH).chain(NOT_FOLLOWED);
    // A bare option would match any text, so only whole phrases count as followed.
    texts.retain(|text| {
        !known().any(|it| text.contains(it) && (it.contains(' ') || OUT_OF_REACH.contains(it)))
    });
    assert_eq!(texts, [""; 0]);
}

/// The string literals of every source file, roughly.
fn literals(path: &Path, found: &mut Vec<String>) {
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .for_each(|entry| literals(&entry.unwrap().path(), found));
    }
    let source = fs::read_to_string(path).unwrap().replace("\\\n", "").replace("\\\"", "'");
    let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    found.extend(code.flat_map(|line| line.split('"').skip(1).step_by(2).map(String::from)));
}
