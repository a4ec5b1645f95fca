//! Times and lengths of time, as options take them.

use std::time::Duration;

use jose_core::NumericDate;

/// `15m`, `1h 30m`, or plain seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    match text.parse() {
        _ if text.starts_with('-') => {
            Err("it cannot be negative; for a token that has expired, sign with an earlier --now"
                .into())
        }
        Ok(1_000_000_000..) => {
            Err("that looks like a date; give a length of time, such as 15m".into())
        }
        Ok(seconds) => Ok(Duration::from_secs(seconds)),
        // To the parser that is a month, which nobody who types it for a token means.
        Err(_) if text.ends_with('M') => Err("write m for minutes, or d for days".into()),
        Err(_) => humantime::parse_duration(text).map_err(|error| error.to_string()),
    }
}

pub(crate) fn timeout(text: &str) -> Result<Duration, String> {
    Some(duration(text)?)
        .filter(|it| !it.is_zero())
        .ok_or_else(|| "it must be more than zero".into())
}

/// Unix seconds, or a time such as `2027-01-01T00:00:00Z`.
pub(crate) fn instant(text: &str) -> Result<i64, String> {
    let form =
        "write Unix seconds, or a time such as 2027-01-01T09:30:00Z or 2027-01-01T10:30:00+01:00";
    text.parse()
        .or_else(|_| rfc_3339(&text.to_ascii_uppercase().replacen(' ', "T", 1)).ok_or(form.into()))
}

/// humantime reads only UTC, so the offset is taken off first.
fn rfc_3339(text: &str) -> Option<i64> {
    let seconds =
        |time: &str| Some(NumericDate::from(humantime::parse_rfc3339(time).ok()?).as_unix());
    if text.ends_with('Z') {
        return seconds(text);
    }
    let (local, offset) = text.split_at_checked(text.len().checked_sub(6)?)?;
    let (sign, offset) = offset.split_at_checked(1)?;
    let offset = seconds(&format!("1970-01-01T{offset}:00Z"))?;
    let local = seconds(&format!("{local}Z"))?;
    match sign {
        "+" => Some(local - offset),
        "-" => Some(local + offset),
        _ => None,
    }
}
