use crate::Dir;

#[test]
fn a_ring_rotates_signs_publishes_and_prunes() {
    let dir = Dir::new();
    for early in ["ring prune keys --keep 1d", "ring list keys", "jwks --ring keys"] {
        assert!(dir.fails(2, "key_not_found", early, "").contains("no ring at \"keys\""));
    }
    assert_eq!(dir.ok("ring rotate keys --alg EdDSA --now 0", ""), "jwt-19700101T000000Z-EdDSA\n");
    assert_eq!(dir.ok("ring rotate keys --every 1h --announce 1m --now 3539", ""), "");
    assert_eq!(
        dir.ok("ring rotate keys --every 1h --announce 1m --now 3540", ""),
        "jwt-19700101T010000Z-EdDSA\n"
    );

    let token = dir.ok("sign --ring keys --sub a --no-exp --now 3599", "");
    let listed = dir.json("ring list keys --json --now 3599", "");
    assert_eq!(dir.json("inspect --json", &token)["header"]["kid"], listed[0]["kid"]);
    assert_eq!(
        (&listed[1]["state"], &listed[1]["signs_from"]),
        (&"announced".into(), &3600.into())
    );
    dir.write("before", dir.ok("jwks --ring keys", ""));
    assert_eq!(dir.ok("ring prune keys --keep 1d", ""), "jwt-19700101T000000Z-EdDSA\n");
    dir.write("after", dir.ok("jwks --ring keys", ""));
    dir.ok("verify --jwks before --no-exp", &token);
    dir.fails(1, "unknown_key", "verify --jwks after --no-exp", &token);

    for wrong in [
        "ring rotate keys --alg HS256",
        "ring rotate keys --bits 3072",
        "jwks --ring keys --key secret",
        "ring rotate pkcs:token=a;object=b",
        "ring rotate env:RING",
        "ring rotate -",
        "ring prune keys --keep 7",
        "sign --ring keys --header kid=x --sub a --no-exp",
    ] {
        dir.fails(2, "usage", wrong, "");
    }
    assert!(
        !dir.fails(2, "usage", "ring rotate pkcs:object=a?pin-value=4711", "").contains("4711")
    );
}

fn warnings(dir: &Dir, words: &str) -> String {
    let done = dir.run(words, "");
    assert!(done.status.success(), "{words}: {done:?}");
    String::from_utf8(done.stderr).unwrap()
}

#[test]
fn whatever_can_lose_a_key_gets_a_warning() {
    let dir = Dir::new();
    assert!(warnings(&dir, "ring rotate keys").contains("new ring"));
    assert!(
        warnings(&dir, "ring rotate keys --now 4000000000").contains("ahead of the real clock")
    );
    assert!(warnings(&dir, "ring rotate keys --every 90d").contains("far in the future"));
    assert!(dir.fails(2, "usage", "ring rotate keys --now 0", "").contains("josectl ring revoke"));

    let dry_run = "ring prune keys --keep 90 --now 5000000000 --dry-run";
    let said = warnings(&dir, dry_run);
    assert!(said.contains("ahead of the real clock") && said.contains("90 seconds"), "{said}");
    assert_eq!(dir.ok(dry_run, "").lines().count(), 1);
    assert!(warnings(&dir, "ring prune keys --keep 5m").contains("under an hour"));
    assert_eq!(warnings(&dir, "ring prune keys --keep 7d"), "");

    dir.ok("keygen --alg ES256 --out keys/jwt-20270101T000000Z-ES256.pem", "");
    assert!(warnings(&dir, "ring list keys").contains("ES256.pem\" is not part of the ring"));
    dir.ok("ring import keys keys/jwt-20270101T000000Z-ES256.pem", "");
    assert_eq!(dir.json("ring list keys --json", "")[1]["state"], "announced");
}

#[test]
fn revoking_needs_a_ring_and_a_yes_and_then_refuses_the_old_tokens() {
    let dir = Dir::new();
    dir.fails(2, "key_not_found", "ring revoke keys --all --yes", "");
    let name = dir.ok("ring rotate keys", "");
    let token = dir.ok("sign --ring keys --sub a --exp 1h", "");
    dir.fails(2, "usage", "ring revoke keys --yes", "");
    dir.fails(2, "usage", "ring revoke keys --all", "");
    dir.fails(2, "key_not_found", "ring revoke keys --kid -typo --yes", "");
    assert_eq!(dir.ok("ring revoke keys --all --yes --dry-run", ""), name);
    dir.ok("verify --ring keys", &token);

    let report = dir.ok("ring revoke keys --all --yes", "");
    assert!(report.starts_with("made jwt-") && report.ends_with(&format!("destroyed {name}")));
    dir.fails(1, "unknown_key", "verify --ring keys", &token);
    dir.ok("verify --ring keys", dir.ok("sign --ring keys --sub a --exp 1h", ""));
}
