use core::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::{Error, clock};

/// A time, in whole seconds since 1970 (RFC 7519 §2).
///
/// It is written as an integer. It is read from any finite JSON number: a fraction is rounded down,
/// and a number that is out of range becomes the nearest date in range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NumericDate(i64);

impl NumericDate {
    /// What `now` gives where there is no clock. Like a NaN, it is an error wherever it ends up.
    const UNKNOWN: Self = Self(i64::MIN);

    /// The date at `seconds` after 1970.
    pub const fn from_unix(seconds: i64) -> Self {
        Self(seconds)
    }

    /// The seconds since 1970.
    pub const fn as_unix(self) -> i64 {
        self.0
    }

    /// The system's time.
    ///
    /// On wasm32-unknown-unknown the clock needs the cargo feature `js`. Without that feature,
    /// signing this date or checking a token against it returns `usage`.
    #[cfg(feature = "std")]
    pub fn now() -> Self {
        match clock::IS_BARE_WASM {
            true => {
                clock::since_1970().map_or(Self::UNKNOWN, |since| Self(0).saturating_add(since))
            }
            false => std::time::SystemTime::now().into(),
        }
    }

    /// Returns the date `duration` later, or the latest possible date if that would overflow.
    #[must_use]
    pub const fn saturating_add(self, duration: Duration) -> Self {
        if self.is_unknown() {
            self
        } else {
            Self(self.0.saturating_add_unsigned(duration.as_secs()))
        }
    }

    #[inline]
    pub(crate) fn known(self) -> Result<i64, Error> {
        if self.is_unknown() { Err(clock::missing()) } else { Ok(self.0) }
    }

    /// With room for a caller's own arithmetic.
    const fn is_unknown(self) -> bool {
        clock::IS_MISSING && self.0 < Self::UNKNOWN.0 / 2
    }
}

impl Serialize for NumericDate {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_i64(self.known().map_err(ser::Error::custom)?)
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
