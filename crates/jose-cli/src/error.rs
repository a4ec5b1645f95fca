use std::fmt::Display;

use jose_core::{Error, ErrorCode};

pub(crate) fn usage(message: impl Display) -> Error {
    Error::new(ErrorCode::Usage, message)
}
