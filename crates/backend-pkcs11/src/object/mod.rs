//! The objects on a token: finding, reading and making them.

mod create;
mod find;
mod public;

pub(crate) use self::{
    create::{Origin, create},
    find::{Class, Object, not_found},
};
