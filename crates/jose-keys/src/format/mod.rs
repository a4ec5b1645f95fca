//! Keys as files hold them: from bytes to numbers and labels, and back.

mod armour;
mod binary;
mod der_read;
pub(crate) mod der_write;
mod detect;
pub(crate) mod jwk_read;
pub(crate) mod jwk_write;
mod material;
mod oid;
mod read;
mod secrecy;
#[cfg(feature = "ssh")]
mod ssh;
mod wrapped;

pub(crate) use self::{
    detect::{Form, detect},
    material::{Content, Material},
    read::parse,
    secrecy::check_secret,
};
