//! Modules: finding their files, keeping them initialised, and finding their devices.

mod context;
mod locate;
mod scan;

pub(crate) use self::{
    context::{Module, Tenant},
    scan::{Identity, Present},
};
