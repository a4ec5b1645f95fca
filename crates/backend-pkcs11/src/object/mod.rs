//! The objects on a device: finding, reading, making and destroying them.

mod create;
mod delete;
mod find;
mod public;
mod template;

#[cfg(feature = "wrap")]
pub(crate) use self::create::{check_free, create_in};
#[cfg(any(feature = "jwe", feature = "wrap"))]
pub(crate) use self::template::{Recipe, Style, Templates};
pub(crate) use self::{
    create::create,
    delete::delete,
    find::{Class, Object, not_found},
    template::Origin,
};
