use std::fmt;

use zeroize::Zeroizing;

/// Secret bytes. They are wiped from memory on drop, and `Debug` never shows them.
#[derive(Clone)]
pub struct Sensitive(Zeroizing<Vec<u8>>);

impl Sensitive {
    /// Wraps `bytes`. A `Vec` or a `String` is moved in without a copy.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Self {
        Self(Zeroizing::new(bytes.into()))
    }

    /// Returns the secret bytes.
    pub fn expose(&self) -> &[u8] {
        &self.0
    }

    /// Returns the contents of a text file without a byte-order mark or one final line ending.
    /// UTF-16 with a byte-order mark is converted to UTF-8. Other bytes are not converted.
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
