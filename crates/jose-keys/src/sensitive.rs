use std::fmt;

use zeroize::Zeroizing;

/// Bytes that are wiped on drop and never shown by `Debug`.
#[derive(Clone)]
pub struct Sensitive(Zeroizing<Vec<u8>>);

impl Sensitive {
    /// Takes over `bytes`.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Self {
        Self(Zeroizing::new(bytes.into()))
    }

    /// The bytes.
    pub fn expose(&self) -> &[u8] {
        &self.0
    }

    /// Text as a file holds it, less a byte-order mark and one final line end. UTF-16 becomes
    /// UTF-8; bytes that are not text stay as they are.
    #[doc(hidden)]
    #[must_use]
    pub fn to_line(&self) -> Self {
        let decoded = crate::text::decode_marked(self.expose()).map(Self::new);
        let bytes = decoded.as_ref().unwrap_or(self).expose();
        Self::new(
            [&b"\r\n"[..], b"\n", b"\r"]
                .iter()
                .find_map(|end| bytes.strip_suffix(*end))
                .unwrap_or(bytes),
        )
    }
}

impl fmt::Debug for Sensitive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<redacted>")
    }
}
