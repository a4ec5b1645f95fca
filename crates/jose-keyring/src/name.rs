//! The names of a ring's keys, in format 1: `RING-20270101T000000Z-ES256`. They are stored data.

use std::time::{Duration, UNIX_EPOCH};

use jose_core::{Algorithm, Error, ErrorCode, Family, NumericDate, Quoted};

const STAMP: &[u8; 16] = b"00000000T000000Z";
/// The last second of the year 9999.
const LAST: u64 = 253_402_300_799;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot {
    pub(crate) signs_from: NumericDate,
    pub(crate) algorithm: Algorithm,
}

impl Slot {
    /// `None` for a name that is not this ring's.
    pub(crate) fn parse(ring: &str, name: &str) -> Option<Result<Self, Error>> {
        let rest = name.strip_prefix(ring)?.strip_prefix('-')?;
        let (stamp, rest) = rest.split_at_checked(STAMP.len()).filter(|it| is_stamp(it.0))?;
        let algorithm = rest.strip_prefix('-').filter(|it| could_be_an_algorithm(it))?;
        Some(time(stamp).and_then(|signs_from| Self::new(signs_from, algorithm.parse()?)))
    }

    pub(crate) fn new(signs_from: NumericDate, algorithm: Algorithm) -> Result<Self, Error> {
        match algorithm.family() {
            Family::Hmac(_) => Err(Error::new(
                ErrorCode::Usage,
                format_args!("a ring holds key pairs, and {algorithm} needs a secret"),
            )),
            _ => Ok(Self { signs_from, algorithm }),
        }
    }

    pub(crate) fn name(self, ring: &str) -> Result<String, Error> {
        let seconds = u64::try_from(self.signs_from.as_unix()).ok().filter(|it| *it <= LAST);
        let seconds = seconds.ok_or_else(|| {
            Error::new(
                ErrorCode::Usage,
                "a ring key's time must lie between the years 1970 and 9999",
            )
        })?;
        let stamp = humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(seconds));
        Ok(format!("{ring}-{}-{}", stamp.to_string().replace(['-', ':'], ""), self.algorithm))
    }
}

/// Whether `name`, which is not a key of `ring`, looks as if someone meant it to be one.
pub(crate) fn is_near_miss(ring: &str, name: &str) -> bool {
    let Some(rest) = name.strip_prefix(ring).and_then(|it| it.strip_prefix(['-', '_', '.'])) else {
        return false;
    };
    let has_date = rest.replace('-', "").bytes().take_while(u8::is_ascii_digit).count() >= 8;
    // A stamp further on belongs to a ring with a longer name, such as `jwt-2`.
    has_date && !rest.split('-').skip(1).any(is_stamp)
}

/// It becomes part of a file's name or a label.
pub(crate) fn check_ring(ring: &str) -> Result<(), Error> {
    let is_plain = |c: char| c.is_alphanumeric() || "-_. ".contains(c);
    match ring.starts_with(char::is_alphanumeric) && ring.chars().all(is_plain) {
        true => Ok(()),
        false => Err(Error::new(
            ErrorCode::Usage,
            format_args!("{} cannot name a ring", Quoted::new(ring)),
        )
        .with_help("use letters and digits, and after the first also `-`, `_` and `.`")),
    }
}

fn is_stamp(text: &str) -> bool {
    let fits =
        |(byte, model): (u8, &u8)| byte == *model || (*model == b'0' && byte.is_ascii_digit());
    text.len() == STAMP.len() && text.bytes().zip(STAMP).all(fits)
}

/// A later release's algorithm must be an error here, and not a key gone missing. But a copy such
/// as `ES256.bak` or `ES256-old` is no key, and a second stamp belongs to a ring with a longer name.
fn could_be_an_algorithm(text: &str) -> bool {
    let is_known = Algorithm::ALL.iter().any(|known| known.name() == text);
    let extends = |known: &Algorithm| !is_known && text.starts_with(known.name());
    text.split('-').all(|part| {
        !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric()) && !is_stamp(part)
    }) && !Algorithm::ALL.iter().any(extends)
}

fn time(stamp: &str) -> Result<NumericDate, Error> {
    let [year, month, day, hour, minute, second] =
        [0..4, 4..6, 6..8, 9..11, 11..13, 13..15].map(|range| &stamp[range]);
    humantime::parse_rfc3339(&format!("{year}-{month}-{day}T{hour}:{minute}:{second}Z"))
        .map(NumericDate::from)
        .map_err(|_| Error::new(ErrorCode::Key, "the time in its name does not exist"))
}
