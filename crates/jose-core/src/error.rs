use alloc::{
    borrow::Cow,
    boxed::Box,
    string::{String, ToString},
    sync::Arc,
};
use core::fmt::{self, Write};

/// The error type of every crate in this library. It has a stable [code](Self::code), a message,
/// and often some [help](Self::help).
///
/// Messages are safe to log. They hold no secret, and text from a token is escaped and shortened.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    code: ErrorCode,
    message: Cow<'static, str>,
    help: Option<String>,
    source: Option<Arc<dyn core::error::Error + Send + Sync>>,
}

impl Error {
    /// Makes an error, for a signer or a store of your own. Wrap untrusted text in [`Quoted`].
    #[cold]
    pub fn new(code: ErrorCode, message: impl fmt::Display) -> Self {
        Self::with_message(code, message.to_string().into())
    }

    /// Returns the error that a [`Verifier`](crate::Verifier) gives for a wrong signature.
    #[cold]
    pub fn bad_signature() -> Self {
        // Anyone can cause this one at will, so it is not formatted.
        let message = "the signature does not match the content and the key";
        Self::with_message(ErrorCode::Signature, message.into())
    }

    /// Adds advice on what to do about the error.
    #[must_use]
    pub fn with_help(mut self, help: impl fmt::Display) -> Self {
        self.0.help = Some(help.to_string());
        self
    }

    /// Records the underlying cause.
    #[must_use]
    pub fn with_source(mut self, source: impl core::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    /// Returns what went wrong. Match on this, because the text of a message may change in any
    /// release.
    pub fn code(&self) -> ErrorCode {
        self.0.code
    }

    /// Returns whether the token, the set-up or an outage is at fault.
    pub fn class(&self) -> ErrorClass {
        self.0.code.class()
    }

    /// Returns the message, which says what was expected and what was found.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Returns advice on what to do, if there is any.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    #[cold]
    pub(crate) fn malformed(message: impl fmt::Display) -> Self {
        Self::new(ErrorCode::Malformed, message)
    }

    #[cold]
    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self::new(ErrorCode::Usage, message)
    }

    fn with_message(code: ErrorCode, message: Cow<'static, str>) -> Self {
        Self(Box::new(Details { code, message, help: None, source: None }))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())?;
        self.help().map_or(Ok(()), |help| write!(f, " ({help})"))
    }
}

impl core::error::Error for Error {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}

#[cfg(feature = "std")]
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(ErrorCode::Io, &error).with_source(error)
    }
}

/// Whose fault an [`Error`] is. There will only ever be these three.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ErrorClass {
    /// The token is at fault. A web service answers 401.
    Rejected,
    /// The caller's keys or configuration are at fault. A web service answers 500.
    Setup,
    /// An HSM or a network failed, and a later try may succeed. A web service answers 503.
    Unavailable,
}

macro_rules! codes {
    ($($class:ident { $($(#[$doc:meta])* $code:ident = $name:literal,)* })*) => {
        /// The stable identity of an [`Error`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum ErrorCode {
            $($($(#[$doc])* $code,)*)*
        }

        impl ErrorCode {
            /// The code as logs and `josectl` show it, such as `not_yet_valid`.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $($(Self::$code => $name,)*)*
                }
            }

            /// Returns whether the token, the set-up or an outage is at fault.
            pub const fn class(self) -> ErrorClass {
                match self {
                    $($(Self::$code)|* => ErrorClass::$class,)*
                }
            }
        }
    };
}

codes! {
    Rejected {
        /// The text is not a well-formed token.
        Malformed = "malformed",
        /// The token exceeds one of the [`Limits`](crate::Limits).
        TooLarge = "too_large",
        /// `alg` is not the key's algorithm.
        Algorithm = "algorithm",
        /// The header's `crit` lists an extension that the caller does not understand.
        Critical = "critical",
        /// No usable key has the token's `kid`.
        UnknownKey = "unknown_key",
        /// The signature is wrong.
        Signature = "signature",
        /// `exp` has passed.
        Expired = "expired",
        /// `nbf` is still in the future.
        NotYetValid = "not_yet_valid",
        /// `iat` is further back than the maximum age.
        TooOld = "too_old",
        /// `aud` does not name this service, so the token is meant for someone else.
        Audience = "audience",
        /// `iss` is not accepted.
        Issuer = "issuer",
        /// `sub` is not accepted.
        Subject = "subject",
        /// `typ` is not accepted.
        Type = "type",
        /// A required claim is absent.
        MissingClaim = "missing_claim",
        /// A claim has the wrong type or value.
        InvalidClaim = "invalid_claim",
    }
    Setup {
        /// A call or an option was used wrongly.
        Usage = "usage",
        /// Reading or writing failed.
        Io = "io",
        /// The key is unreadable, or unfit for this use.
        Key = "key",
        /// The key is too short.
        WeakKey = "weak_key",
        /// The backend or the device cannot do this.
        Unsupported = "unsupported",
        /// The PIN is missing, wrong or locked.
        Pin = "pin",
        /// The key that the caller named does not exist.
        KeyNotFound = "key_not_found",
        /// Several different keys have the same name.
        AmbiguousKey = "ambiguous_key",
    }
    Unavailable {
        /// An HSM or a server did not answer.
        Unavailable = "unavailable",
    }
    // New codes go last, so that a cast of an old one keeps its number.
    Rejected {
        /// The JWE is damaged, or was encrypted for another key. The error does not say which,
        /// because that would help an attacker (RFC 7516 §11.5).
        Decrypt = "decrypt",
    }
    Setup {
        /// A key service refuses the credentials, or they lack a permission.
        Denied = "denied",
    }
    Rejected {
        /// The chain in `x5c` is absent, or one of its certificates fails a check.
        Certificate = "certificate",
        /// The request does not prove that it holds the key or the certificate that the token is bound to.
        Binding = "binding",
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// Shows untrusted text in a message: quoted, escaped and shortened.
///
/// ```
/// assert_eq!(jose_core::Quoted::new("a\nb").to_string(), r#""a\nb""#);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Quoted<'a> {
    text: &'a str,
    max_chars: usize,
}

impl<'a> Quoted<'a> {
    /// Enough for an issuer URL with a tenant id in it.
    const MAX_CHARS: usize = 96;

    /// Wraps `text`.
    pub fn new(text: &'a str) -> Self {
        Self { text, max_chars: Self::MAX_CHARS }
    }

    /// Wraps `text` without shortening it. Use it for the program's own settings, and not for text
    /// from a token.
    pub fn whole(text: &'a str) -> Self {
        Self { text, max_chars: usize::MAX }
    }
}

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut chars = self.text.chars();
        f.write_char('"')?;
        for c in chars.by_ref().take(self.max_chars) {
            match c {
                '\'' => f.write_char(c)?,
                _ => write!(f, "{}", c.escape_debug())?,
            }
        }
        f.write_str(if chars.next().is_some() { "\"..." } else { "\"" })
    }
}
