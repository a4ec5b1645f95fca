//! Moving a private key on or off a device, wrapped. Neither it nor its AES key reaches the host.
//!
//! Modules disagree on what `CKM_AES_KEY_WRAP_PAD` means, and on which hashes OAEP has. So each
//! direction first runs with a throwaway key that the host can check.

mod scratch;
mod unwrapping;
mod wrapping;

pub(crate) use self::{
    unwrapping::{UnwrappingKey, Wrapped, import, unwrap},
    wrapping::wrap,
};
