use std::fmt::Display;

use jose_core::{Error, ErrorCode, Quoted};

pub(crate) fn usage(message: impl Display) -> Error {
    Error::new(ErrorCode::Usage, message)
}

/// For an option that may name several files.
pub(crate) fn in_file(name: &str, cause: &Error) -> Error {
    let error =
        Error::new(cause.code(), format_args!("{}: {}", Quoted::new(name), cause.message()));
    cause.help().into_iter().fold(error, Error::with_help)
}
