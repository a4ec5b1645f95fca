use alloc::string::String;

use smallvec::SmallVec;

use super::value::Value;
use crate::{Error, claims::Registered, json};

/// What a policy needs from a payload: the value of each registered claim, and which of the
/// required claims are there.
pub(super) struct Found<'a, 'p> {
    registered: [Option<Value<'a>>; Registered::COUNT],
    repeated: Option<Registered>,
    required: &'p [String],
    present: SmallVec<[bool; 16]>,
}

impl<'a, 'p> Found<'a, 'p> {
    #[inline]
    pub(super) fn new(required: &'p [String]) -> Self {
        let present = required.iter().map(|_| false).collect();
        Self { registered: [None; Registered::COUNT], repeated: None, required, present }
    }

    /// Reads `payload` for the policy alone.
    pub(super) fn scan(payload: &'a str, required: &'p [String]) -> Result<Self, Error> {
        let mut found = Self::new(required);
        json::members(payload, |name, json| {
            if let Some(wanted) = found.wanted(&name) {
                found.record(wanted, Value::from_json(json));
            }
        })
        .map_err(|error| json::not_an_object("payload", &error))?;
        Ok(found)
    }

    #[inline]
    pub(super) fn wanted(&self, name: &str) -> Option<Wanted> {
        let required = self.required.iter().position(|required| required == name);
        let registered = Registered::named(name);
        (registered.is_some() || required.is_some()).then_some(Wanted { registered, required })
    }

    #[inline]
    pub(super) fn record(&mut self, wanted: Wanted, value: Value<'a>) {
        if let Some(claim) = wanted.registered
            && self.registered[claim as usize].replace(value).is_some()
        {
            self.repeated = Some(claim);
        }
        if let Some(index) = wanted.required {
            self.present[index] = !matches!(value, Value::Null);
        }
    }

    /// A claim that is present and not `null`.
    #[inline]
    pub(super) fn get(&self, claim: Registered) -> Option<Value<'a>> {
        self.registered[claim as usize].filter(|value| !matches!(value, Value::Null))
    }

    /// Two readers could disagree on which of a repeated claim counts.
    #[inline]
    pub(super) fn check_unique(&self) -> Result<(), Error> {
        self.repeated.map_or(Ok(()), |claim| {
            Err(Error::malformed(format_args!("the claims repeat `{}`", claim.name())))
        })
    }

    #[inline]
    pub(super) fn first_absent(&self) -> Option<&'p str> {
        // A name that is required twice is recorded at its first place only.
        let is_present =
            |name: &String| self.required.iter().zip(&self.present).any(|(n, p)| *p && n == name);
        self.required.iter().find(|name| !is_present(name)).map(String::as_str)
    }
}

/// Why a policy wants the value of a claim.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    registered: Option<Registered>,
    required: Option<usize>,
}
