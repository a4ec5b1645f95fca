use std::fmt;

use jose_core::{Error, ErrorCode};

use crate::sensitive::Sensitive;

pub(crate) fn random(len: usize) -> Result<Sensitive, Error> {
    let mut bytes = vec![0; len];
    getrandom::fill(&mut bytes).map_err(no_randomness)?;
    Ok(Sensitive::new(bytes))
}

pub(super) fn no_randomness(error: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Unavailable, format_args!("the system gave no random bytes: {error}"))
}
