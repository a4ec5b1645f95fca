//! The worked examples of the RFCs, on every software backend.

use jose_core::NumericDate;
use jose_jwe::{Algorithm::Dir, backend::DecryptingKey};
use jose_keys::{PrivateKey, PublicKey};
use jose_oauth::{Request, dpop::ProofChecker, internal};
use jose_tests::{
    BACKENDS, Pair, assert_fails,
    encryption::backends,
    rfc::{self, rfc7638, rfc8037},
};

#[test]
fn signatures_are_those_of_rfc_7515_and_rfc_8037() {
    for backend in BACKENDS {
        rfc::signatures(|key, algorithm| Pair::new(backend, key, algorithm));
    }
}

#[test]
fn key_management_is_that_of_rfc_7516_rfc_7518_and_rfc_8037() {
    for backend in backends() {
        rfc::key_management(|key, algorithm| {
            DecryptingKey::with_backend(backend.clone(), key, algorithm).unwrap()
        });
    }
    assert_fails(jose_jwe::Key::parse(rfc8037::X448_KEY), "unsupported", "X448");
}

#[test]
fn content_encryption_is_that_of_rfc_7518() {
    for backend in backends() {
        rfc::content_encryption(|key| {
            DecryptingKey::with_backend(backend.clone(), key, Dir).unwrap()
        });
    }
}

#[test]
fn thumbprints_are_those_of_rfc_7638_and_rfc_8037() {
    assert_eq!(PublicKey::parse(rfc7638::KEY).unwrap().thumbprint(), rfc7638::THUMBPRINT);
    let private = PrivateKey::parse(rfc8037::KEY).unwrap();
    assert_eq!(private.public_key().thumbprint(), rfc8037::THUMBPRINT);
}

/// The header of every proof in RFC 9449, and the thumbprint of its key, from §6.1.
const PROOF_HEADER: &str = concat!(
    "eyJ0eXAiOiJkcG9wK2p3dCIsImFsZyI6IkVTMjU2IiwiandrIjp7Imt0eSI6IkVDIiwieCI6Imw4dEZyaHgtMzR0VjNo",
    "UklDUkRZOXpDa0RscEJoRjQyVVFVZldWQVdCRnMiLCJ5IjoiOVZFNGpmX09rX282NHpiVFRsY3VOSmFqSG10NnY5VERW",
    "clUwQ2R2R1JEQSIsImNydiI6IlAtMjU2In19.",
);
const PROOF_THUMBPRINT: &str = "0ZcOCORZNYy-DWpqq30jZyJGHTN0d2HglBV3uiguA4I";

fn checkers(url: &str, now: i64) -> [ProofChecker; 3] {
    [
        ProofChecker::new(url, jose_backend_rustcrypto::Backend),
        ProofChecker::new(url, jose_backend_openssl::Backend),
        ProofChecker::new(url, jose_backend_aws_lc::Backend),
    ]
    .map(|checker| checker.unwrap().clock(move || NumericDate::from_unix(now)))
}

#[tokio::test]
async fn the_token_requests_of_rfc_9449_pass_once() {
    let first = concat!(
        "eyJqdGkiOiItQndDM0VTYzZhY2MybFRjIiwiaHRtIjoiUE9TVCIsImh0dSI6Imh0dHBzOi8vc2VydmVyLmV4YW1wbGUu",
        "Y29tL3Rva2VuIiwiaWF0IjoxNTYyMjYyNjE2fQ.",
        "2-GxA6T8lP4vfrg8v-FdWP0A0zdrj8igiMLvqRMUvwnQg4PtFLbdLXiOSsX0x7NVY-FNyJK70nfbV37xRZT3Lg",
    );
    let refresh = concat!(
        "eyJqdGkiOiItQndDM0VTYzZhY2MybFRjIiwiaHRtIjoiUE9TVCIsImh0dSI6Imh0dHBzOi8vc2VydmVyLmV4YW1wbGUu",
        "Y29tL3Rva2VuIiwiaWF0IjoxNTYyMjY1Mjk2fQ.",
        "pAqut2IRDm_De6PR93SYmGBPXpwrAk90e8cP2hjiaG5QsGSuKDYW7_X620BxqhvYC8ynrrvZLTk41mSRroapUA",
    );
    for (rest, now) in [(first, 1_562_262_616), (refresh, 1_562_265_296)] {
        let proof = [PROOF_HEADER, rest].concat();
        let request = Request::new("POST", "/token", [("DPoP", proof.as_bytes())]);
        for checker in checkers("https://server.example.com", now) {
            let proof = checker.check_token_request(&request).await.unwrap();
            assert_eq!(proof.confirmation().key_thumbprint(), Some(PROOF_THUMBPRINT));
            let refusal = checker.check_token_request(&request).await.unwrap_err();
            assert_eq!(
                (refusal.status(), refusal.oauth_error()),
                (400, Some("invalid_dpop_proof"))
            );
        }
    }
}

/// The access token of §7.1 is not a JWT, so no guard could take it. Only its proof is checked.
#[test]
fn the_resource_request_of_rfc_9449_is_tied_to_its_access_token() {
    let rest = concat!(
        "eyJqdGkiOiJlMWozVl9iS2ljOC1MQUVCIiwiaHRtIjoiR0VUIiwiaHR1IjoiaHR0cHM6Ly9yZXNvdXJjZS5leGFtcGxl",
        "Lm9yZy9wcm90ZWN0ZWRyZXNvdXJjZSIsImlhdCI6MTU2MjI2MjYxOCwiYXRoIjoiZlVIeU8ycjJaM0RaNTNFc05yV0Ji",
        "MHhXWG9hTnk1OUlpS0NBcWtzbVFFbyJ9.",
        "2oW9RP35yRqzhrtNP86L-Ey71EOptxRimPPToA1plemAgR6pxHF8y6-yqyVnmcw6Fy1dqd-jfxSYoMxhAJpLjA",
    );
    let proof = [PROOF_HEADER, rest].concat();
    let request = Request::new("GET", "/protectedresource", [("DPoP", proof.as_bytes())]);
    for checker in checkers("https://resource.example.org", 1_562_262_618) {
        let check = |token| internal::check_proof_without_state(&checker, &request, Some(token));
        let proof = check("Kz~8mXK1EalYznwH-LC-1fBAo.4Ljp~zsPE_NeO.gxU").unwrap();
        assert_eq!(proof.key_thumbprint(), PROOF_THUMBPRINT);
        assert_fails(check("another"), "binding", "ath");
    }
}
