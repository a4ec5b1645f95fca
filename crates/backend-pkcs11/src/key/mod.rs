//! A key on a device, found again and proven in each new session.

mod open;
mod proof;
mod sign;
mod stream;
mod token_key;
mod verify;

pub(crate) use self::{token_key::TokenKey, verify::HostKey};
