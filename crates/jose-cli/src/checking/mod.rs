//! What a token is verified with, and why it was refused.

pub(crate) mod diagnose;
pub(crate) mod key_set;
