//! Key management: how a content key gets to a recipient, and back.

mod decrypter;
mod decrypting;
mod encrypting;
mod recipient;
mod recovery;
mod secret;
mod set;
mod shared;
mod store;

pub use self::{
    decrypter::{AsyncDecrypter, Decrypter, Request},
    decrypting::DecryptingKey,
    encrypting::EncryptingKey,
    recipient::{AsRecipient, Recipient},
    set::KeySet,
    shared::{SharedKey, SharedSecret},
    store::DecrypterStore,
};
pub(crate) use self::{recipient::Terms, recovery::Recovery};
