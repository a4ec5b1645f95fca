use crate::Dir;

#[test]
fn every_form_gives_back_the_exact_bytes() {
    let (dir, payload) = (Dir::new(), b"\0\xff\x1b line\r\n".repeat(40_000));
    dir.write("payload", &payload);
    for format in ["compact", "flat", "general"] {
        dir.write(
            "jws",
            dir.ok(&format!("jws sign --secret-file secret --format {format} payload"), ""),
        );
        assert_eq!(dir.run("jws verify --secret-file secret jws", "").stdout, payload);
        dir.fails(2, "usage", "jws verify --secret-file secret --payload payload jws", "");

        dir.write(
            "jws",
            dir.ok(
                &format!(
                    "jws sign --secret-file secret --format {format} --detached --unencoded payload"
                ),
                "",
            ),
        );
        assert_eq!(dir.ok("jws verify --secret-file secret --payload payload jws", ""), "");
        dir.fails(1, "signature", "jws verify --secret-file secret --payload - jws", "other");
        dir.fails(2, "usage", "jws verify --secret-file secret jws", "");
    }
}

#[test]
fn several_keys_sign_and_nothing_unverified_is_printed() {
    let dir = Dir::new();
    ["a", "b", "c"]
        .iter()
        .for_each(|name| drop(dir.ok(&format!("keygen --alg ES256 --out {name}"), "")));
    dir.fails(2, "usage", "jws sign --key a --key b --format compact", "x");
    dir.fails(2, "usage", "jws sign --secret-file secret --alg HS256 --key a --alg ES256", "x");
    let jws = dir.ok("jws sign --key a --key b --secret-file secret", "x");
    for key in ["--key a", "--key b", "--secret-file secret"] {
        assert_eq!(dir.ok(&format!("jws verify {key}"), &jws), "x");
    }
    dir.fails(1, "signature", "jws verify --key c", &jws);
}

#[test]
#[cfg(target_os = "linux")]
fn endless_input_is_refused_within_bounded_memory() {
    let dir = Dir::new();
    dir.ok("keygen --alg EdDSA --out key", "");
    for (words, refusal) in [
        ("jws verify --key key /dev/zero", "error[too_large]"),
        ("jws sign --key key /dev/zero", "error[too_large]"),
        ("jws sign --key key --detached /dev/zero", "error[too_large]"),
        ("verify --key key @/dev/zero", "error[too_large]"),
        ("verify --jwks /dev/zero a.b.c", "error[key]"),
        ("pubkey --key /dev/zero", "error[key]"),
    ] {
        let done = std::process::Command::new("sh")
            .args(["-c", r#"ulimit -d 196608 && exec "$@""#, "sh", env!("CARGO_BIN_EXE_josectl")])
            .args(words.split(' '))
            .current_dir(&dir.dir)
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&done.stderr);
        assert!(message.starts_with(refusal), "{words}: {message}");
    }
}

#[test]
fn of_several_keys_each_must_have_signed() {
    let dir = Dir::new();
    dir.ok("keygen --alg ES256 --out old", "");
    dir.ok("keygen --alg ML-DSA-65 --out new", "");
    dir.write("public", dir.ok("pubkey --key new --format jwk", ""));
    dir.write("file", "content");
    let both = "jws verify --key old --key public";
    assert_eq!(dir.ok(both, dir.ok("jws sign --key new --key old file", "")), "content");
    let detached = format!("{both} --payload file");
    dir.ok(&detached, dir.ok("jws sign --key old --key new --detached file", ""));
    dir.fails(1, "unknown_key", both, dir.ok("jws sign --key old --key old file", ""));
    dir.fails(1, "algorithm", &detached, dir.ok("jws sign --key new --detached file", ""));
    dir.fails(2, "usage", &format!("{both} --jwks public"), "");
}
