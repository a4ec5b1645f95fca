use core::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, de};

/// Whole seconds since 1970 (RFC 7519 §2). It reads any finite JSON number, rounding down and
/// saturating, and is written as an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
pub struct NumericDate(i64);

impl NumericDate {
    /// The date at `seconds` after 1970.
    pub const fn from_unix(seconds: i64) -> Self {
        Self(seconds)
    }

    /// The seconds since 1970.
    pub const fn as_unix(self) -> i64 {
        self.0
    }

    /// The system's time.
    #[cfg(feature = "std")]
    pub fn now() -> Self {
        std::time::SystemTime::now().into()
    }

    /// The date `duration` later.
    #[must_use]
    pub const fn saturating_add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add_unsigned(duration.as_secs()))
    }
}

#[cfg(feature = "std")]
impl From<std::time::SystemTime> for NumericDate {
    fn from(time: std::time::SystemTime) -> Self {
        match time.duration_since(std::time::UNIX_EPOCH) {
            Ok(after) => Self(0).saturating_add(after),
            Err(before) => Self(0_i64.saturating_sub_unsigned(before.duration().as_secs())),
        }
    }
}

impl<'de> Deserialize<'de> for NumericDate {
    #[expect(clippy::cast_possible_truncation, reason = "the cast saturates, as documented")]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = serde_json::Number::deserialize(deserializer)?;
        let rounded = || {
            let exact = number.as_f64()?;
            Some((exact as i64).saturating_sub(i64::from(exact < (exact as i64) as f64)))
        };
        number.as_i64().or_else(rounded).map(Self).ok_or_else(|| de::Error::custom("not a date"))
    }
}
