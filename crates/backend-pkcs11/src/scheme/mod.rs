//! JOSE's algorithms in PKCS#11's terms, and on the host. Nothing here calls a module.

mod content;
pub(crate) mod host;
mod plan;
mod profile;
mod shape;

pub(crate) use self::{content::Content, plan::Plan, profile::Profile, shape::Shape};
