//! A token issuer for the tests of an application. It needs no socket and no file.
//!
//! ```
//! let issuer = jose_testing::TestIssuer::new("orders");
//! let issuers = issuer.issuers(); // for your BearerLayer or Guard
//! let authorization = issuer.token().subject("alice").scope("orders:read").bearer();
//! ```
//!
//! Its functions panic where the other crates would return an error, so that a test needs no
//! `unwrap`.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]
#![expect(clippy::expect_used, reason = "a fixture that fails should fail its test")]

mod client;
mod token;

mod issuer;

pub use crate::{client::TestClient, issuer::TestIssuer, token::TestToken};
