//! Keys as files hold them: from bytes to numbers and labels, and back.
//!
//! Reading gives the key that was stored or an error, never another key. `detect` takes off what
//! was wrapped around a file, `gather` lists the items in it, and `one` or `set` reads those.

mod armour;
mod base64;
mod binary;
#[cfg(feature = "x509")]
pub(crate) mod bundle;
mod certificate;
mod der_read;
pub(crate) mod der_write;
mod detect;
mod encrypted;
mod gather;
mod item;
mod json;
mod jwk_read;
pub(crate) mod jwk_write;
mod material;
mod oid;
mod one;
mod pkcs12;
mod read;
mod secrecy;
pub(crate) mod set;
#[cfg(feature = "ssh")]
mod ssh;
mod trace;
mod xml;

pub(crate) use self::{
    material::{Content, Material},
    one::parse,
    secrecy::check_secret,
};
