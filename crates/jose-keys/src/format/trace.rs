//! Signs that some bytes have a key in them, whether or not it can be read.

use base64ct::{Base64Unpadded, Encoding};
use zeroize::Zeroizing;

use super::base64;
use crate::{parts::ec, text::decode_text};

/// What gives a key away inside anything else, even when it is too mangled to load. The shortest
/// has 40 bits, so that fewer than one in a hundred million random secrets of 64 bytes has any.
const TRACES: [(&str, &[&[u8]]); 5] = [
    ("a PEM key", &[b"-----BEGIN"]),
    (
        "a JWK",
        &[
            b"\"kty\"",
            b"'kty'",
            b"\"kty\\",
            b"%22kty%22",
            b"&quot;kty",
            b"\\u0022kty",
            b"kty: ",
            b"kty:\"",
            b"kty:'",
            b"\"AQAB\"",
        ],
    ),
    ("an XML key", &[b"Modulus>", b"KeyValue>", b"\"Modulus\""]),
    ("an SSH key", &[b"\0\0\0\x07ssh-", b"\0\0\0\x0bssh-", b"\0\0\0\x13ecdsa-"]),
    // The identifiers of RSA, EC, Ed25519 and ML-DSA keys, and the exponent that ends a PKCS#1 one.
    (
        "something with a key in it",
        &[
            b"\x2a\x86\x48\x86\xf7\x0d\x01\x01",
            b"\x2a\x86\x48\xce\x3d\x02\x01",
            b"\x30\x05\x06\x03\x2b\x65",
            b"\x30\x0b\x06\x09\x60\x86\x48\x01\x65\x03\x04\x03",
            b"\x02\x03\x01\x00\x01",
        ],
    ),
];

/// Looks at the bytes, and at all their base64 and hex digits from each place where a key may start.
pub(super) fn trace(bytes: &[u8]) -> Option<&'static str> {
    let text =
        Zeroizing::new(decode_text(bytes).unwrap_or_else(|| String::from_utf8_lossy(bytes).into()));
    let digits = |pick: fn(char) -> Option<char>| {
        let mut digits = Zeroizing::new(String::with_capacity(text.len()));
        digits.extend(text.chars().filter_map(pick));
        digits
    };
    let (in_base64, in_hex) =
        (digits(base64::digit), digits(|c| c.is_ascii_hexdigit().then_some(c)));
    let from_base64 =
        (0..4).filter_map(|start| Base64Unpadded::decode_vec(groups(&in_base64, start, 4)?).ok());
    let from_hex =
        (0..2).filter_map(|start| base16ct::mixed::decode_vec(groups(&in_hex, start, 2)?).ok());
    let exact = base64::decode(&text).map(|decoded| decoded.bytes.expose().to_vec());

    let mut readings = from_base64.chain(from_hex).chain(exact).map(Zeroizing::new);
    (named_trace(bytes).or_else(|| named_trace(text.as_bytes())))
        .or_else(|| readings.find_map(|reading| named_trace(&reading)))
}

fn named_trace(bytes: &[u8]) -> Option<&'static str> {
    let has = |trace: &&[u8]| bytes.windows(trace.len()).any(|window| window == *trace);
    // A compressed point cannot be told from a random secret.
    let is_point = |curve| bytes.first() == Some(&4) && ec::public(curve, bytes).is_ok();
    let named = TRACES.iter().find(|(_, traces)| traces.iter().any(has)).map(|(name, _)| *name);
    named.or_else(|| ec::CURVES.into_iter().any(is_point).then_some("an EC public key"))
}

/// The whole groups of `len` digits from `start`.
fn groups(digits: &str, start: usize, len: usize) -> Option<&str> {
    let rest = digits.get(start..)?;
    rest.get(..rest.len() - rest.len() % len)
}
