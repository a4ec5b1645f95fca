//! The platform's clock, where it has one.

use core::time::Duration;

use crate::Error;

/// There, `SystemTime::now` panics.
pub(crate) const IS_BARE_WASM: bool = cfg!(all(target_family = "wasm", target_os = "unknown"));

/// Whether `NumericDate::now` exists, and yet has no clock to read.
pub(crate) const IS_MISSING: bool = IS_BARE_WASM && cfg!(all(feature = "std", not(feature = "js")));

#[inline]
pub(crate) fn since_1970() -> Result<Duration, Error> {
    read().ok_or_else(missing)?.ok_or_else(|| Error::usage("the system's clock is set before 1970"))
}

#[cold]
pub(crate) fn missing() -> Error {
    Error::usage("there is no clock").with_help(match IS_BARE_WASM {
        true => "turn on the cargo feature `js`, or set one with `Policy::clock`",
        false => "set one with `Policy::clock`",
    })
}

#[cfg(all(feature = "js", target_family = "wasm", target_os = "unknown"))]
fn read() -> Option<Option<Duration>> {
    Some(Duration::try_from_secs_f64(js_sys::Date::now() / 1000.0).ok())
}

#[cfg(not(all(feature = "js", target_family = "wasm", target_os = "unknown")))]
#[inline]
fn read() -> Option<Option<Duration>> {
    #[cfg(feature = "std")]
    if !IS_BARE_WASM {
        return Some(std::time::UNIX_EPOCH.elapsed().ok());
    }
    None
}
