//! The caller's settings: the URI, the PIN and the options.

mod options;
mod pin;
mod uri;

pub use self::{options::Options, pin::Pin, uri::Uri};
pub(crate) use self::{pin::Source, uri::unpadded};
