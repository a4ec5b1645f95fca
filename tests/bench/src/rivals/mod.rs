//! The two fastest other libraries. Both run on AWS-LC, and are compared with us on AWS-LC.

pub mod jose4rs;
pub mod oxitoken;

use jose_core::Algorithm;
use jose_keys::Key;
use jose_tests::SECRET;

use crate::{report::Target, work::Contestant};

/// Each rival that has `algorithm`, and our speed over it that we aim at, verifying and signing.
pub fn all(algorithm: Algorithm) -> Vec<(Contestant, [Target; 2])> {
    let jwk = match jose_tests::key(algorithm) {
        Key::Private(key) => key.to_private_jwk(),
        Key::Secret(secret) => secret.to_private_jwk(),
        _ => unreachable!("the test keys can sign"),
    };
    let jose4rs = jose4rs::contestant(algorithm.name(), jwk.expose());
    match algorithm {
        Algorithm::Hs256 => vec![
            (oxitoken::contestant(SECRET), [Target::AtLeast(1.1), Target::AtLeast(0.95)]),
            (jose4rs, [Target::None; 2]),
        ],
        _ => vec![(jose4rs, [Target::AtLeast(0.95); 2])],
    }
}
