//! Checks on claims that have no meaning of their own.

use alloc::{string::String, sync::Arc, vec::Vec};
use core::fmt;

use serde::{Serialize, de::DeserializeOwned};

use super::refusal::{missing, unfit};
use crate::{Error, ErrorCode, Quoted, json};

#[derive(Clone)]
pub(super) enum Rule {
    /// A claim's name, and the JSON text of each value that will do.
    Value(String, Result<Vec<String>, Error>, Arrays),
    Predicate(Arc<Check>),
}

/// Whether an array that has the value will do.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Arrays {
    Searched,
    Refused,
}

type Check = dyn Fn(&str) -> Result<(), Error> + Send + Sync;

impl Rule {
    pub(super) fn value(
        name: String,
        values: impl IntoIterator<Item: Serialize>,
        arrays: Arrays,
    ) -> Self {
        Self::Value(name, values.into_iter().map(|value| json::text(&value)).collect(), arrays)
    }

    pub(super) fn predicate<T: DeserializeOwned>(
        accept: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::Predicate(Arc::new(move |payload| {
            match accept(&json::read(payload).map_err(|error| unfit(&error))?) {
                true => Ok(()),
                false => Err(Error::new(
                    ErrorCode::InvalidClaim,
                    "the claims do not pass the policy's predicate",
                )),
            }
        }))
    }

    /// `payload` is an object, and its depth has been checked.
    pub(super) fn check(&self, payload: &str) -> Result<(), Error> {
        let (name, values, arrays) = match self {
            Self::Value(name, values, arrays) => {
                (name, values.as_ref().map_err(Error::clone)?, *arrays)
            }
            Self::Predicate(check) => return check(payload),
        };
        let (mut found, mut is_repeated) = (None, false);
        let keep = |member: alloc::borrow::Cow<'_, str>, json| {
            is_repeated |= member == *name && found.replace(json).is_some();
        };
        json::members(payload, keep).map_err(|error| json::not_an_object("payload", &error))?;
        // Two readers could disagree on which counts.
        if is_repeated {
            return Err(Error::malformed(format_args!(
                "the claims repeat {}",
                Quoted::whole(name)
            )));
        }
        let found = found.filter(|json| *json != "null").ok_or_else(|| missing(name))?;
        let matches = if arrays == Arrays::Searched { json::has } else { json::equals };
        if values.iter().any(|value| matches(found, value)) {
            return Ok(());
        }
        let text = json::string(found);
        let (name, kind, shown) =
            (Quoted::whole(name), json::kind(found), Quoted::new(text.as_deref().unwrap_or(found)));
        let message =
            format_args!("the claim {name} is {kind}, {shown}; expected {}", values.join(" or "));
        Err(Error::new(ErrorCode::InvalidClaim, message))
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Value(name, values, _) => f.debug_tuple(name).field(values).finish(),
            Self::Predicate(_) => f.write_str("<closure>"),
        }
    }
}
