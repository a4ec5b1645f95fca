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
