//! What the backends share when they explain a failed request.

use std::{error::Error as StdError, iter::successors};

use jose_core::{Error, ErrorCode, Quoted};

/// Explains why `service` was not reached. A refused TLS handshake is a fault in the set-up, so it
/// is not retried. `authority` and `identity` tell the user how to set the two sides of TLS.
pub fn unreached(
    service: &str,
    error: &(dyn StdError + 'static),
    authority: &str,
    identity: &str,
) -> Error {
    // The outer errors only repeat the URL. rustls's own type is hidden inside an `io::Error`.
    let cause =
        successors(Some(error), |&cause| cause.source()).last().unwrap_or(error).to_string();
    let has = |texts: &[&str]| texts.iter().any(|text| cause.contains(text));
    let help = if has(&["CaUsedAsEndEntity"]) {
        "the server presents a CA's certificate as its own, as a plain `openssl req -x509` makes; \
         give it a certificate with basicConstraints=CA:FALSE"
    } else if has(&["certificate expired", "not valid yet", "Expired", "NotValidYet"]) {
        "check this machine's clock, and the dates of the certificates on both sides"
    } else if has(&["invalid peer certificate"]) {
        authority
    } else if has(&["received corrupt message"]) {
        "the server does not speak TLS at this address; check the scheme and the port"
    } else if has(&["received fatal alert", "peer is incompatible"]) && !has(&["InternalError"]) {
        identity
    } else {
        let message = format!("cannot reach {service}: {}", Quoted::whole(&cause));
        return Error::new(ErrorCode::Unavailable, message);
    };
    let message = format!("the TLS handshake with {service} failed: {}", Quoted::whole(&cause));
    Error::new(ErrorCode::Usage, message).with_help(help)
}

/// Returns a server's error code if it looks like one. Anything else could be an echoed credential.
pub fn error_name(code: &str) -> &str {
    let is_word = code.len() <= 48 && code.bytes().all(|byte| byte.is_ascii_alphabetic());
    if is_word { code } else { "" }
}
