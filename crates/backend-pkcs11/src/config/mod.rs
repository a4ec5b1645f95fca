//! What the caller says: the URI, the PIN and the options.

mod options;
mod pin;
mod uri;

pub(crate) use self::pin::Source;
pub use self::{options::Options, pin::Pin, uri::Uri};
