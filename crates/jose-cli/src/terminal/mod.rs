//! What the user types, pastes and sees.

pub(crate) mod arguments;
pub(crate) mod input;
pub(crate) mod json;
pub(crate) mod output;
pub(crate) mod pasted;
mod secrets;
pub(crate) mod time;
