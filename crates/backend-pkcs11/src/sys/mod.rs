//! Calls into a module, and what their failures mean.

mod fault;
#[allow(unsafe_code)]
mod ffi;
mod process;
mod turnstile;

#[cfg(any(feature = "jwe", feature = "wrap"))]
pub(crate) use self::ffi::Wrapping;
pub(crate) use self::{
    fault::{Fault, is_template_error, rv, unavailable},
    ffi::{Api, Handle, Session, Slot, guard_exit},
    process::check_not_forked,
};
