use alloc::string::String;
use core::mem;

use smallvec::SmallVec;

use super::{Policy, value::Value};
use crate::{Error, claims::Registered, json};

/// What a policy needs from a payload: the values of the registered claims that it checks, whether
/// any registered claim is repeated, and which of the required claims are there.
pub(super) struct Found<'a, 'p> {
    registered: [Option<Value<'a>>; Registered::COUNT],
    is_seen: [bool; Registered::COUNT],
    is_checked: [bool; Registered::COUNT],
    repeated: Option<Registered>,
    required: &'p [String],
    /// The places in `required` of the claims that are there and are not `null`.
    present: SmallVec<[usize; 8]>,
}

impl<'a, 'p> Found<'a, 'p> {
    #[inline]
    pub(super) fn new(policy: &'p Policy) -> Self {
        let mut is_checked = [true; Registered::COUNT];
        is_checked[Registered::Sub as usize] = !policy.subjects.is_unchecked();
        is_checked[Registered::Jti as usize] = false;
        Self {
            registered: [None; Registered::COUNT],
            is_seen: [false; Registered::COUNT],
            is_checked,
            repeated: None,
            required: &policy.required,
            present: SmallVec::new(),
        }
    }

    /// Reads `payload` for the policy alone.
    pub(super) fn scan(payload: &'a str, policy: &'p Policy) -> Result<Self, Error> {
        let mut found = Self::new(policy);
        json::members(payload, |name, json| {
            if let Some(wanted) = found.see(&name) {
                found.record(wanted, Value::from_json(json));
            }
        })
        .map_err(|error| json::not_an_object("payload", &error))?;
        Ok(found)
    }

    /// Takes note of a claim's name, and says whether the policy wants its value.
    #[inline(always)]
    pub(super) fn see(&mut self, name: &str) -> Option<Wanted> {
        let required = if self.required.is_empty() { None } else { self.place_of(name) };
        let registered = Registered::named(name).filter(|&claim| {
            if mem::replace(&mut self.is_seen[claim as usize], true) {
                self.repeated = Some(claim);
            }
            self.is_checked[claim as usize]
        });
        (registered.is_some() || required.is_some()).then_some(Wanted { registered, required })
    }

    #[inline]
    pub(super) fn record(&mut self, wanted: Wanted, value: Value<'a>) {
        if let Some(claim) = wanted.registered {
            self.registered[claim as usize] = Some(value);
        }
        if let Some(index) = wanted.required {
            self.record_required(index, value);
        }
    }

    /// If a claim is repeated, its last value counts.
    fn record_required(&mut self, index: usize, value: Value<'_>) {
        self.present.retain(|present| *present != index);
        if !matches!(value, Value::Null) {
            self.present.push(index);
        }
    }

    fn place_of(&self, name: &str) -> Option<usize> {
        self.required.iter().position(|required| required == name)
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
        let is_present = |name: &String| self.present.iter().any(|&at| self.required[at] == *name);
        self.required.iter().find(|name| !is_present(name)).map(String::as_str)
    }
}

/// Why a policy wants the value of a claim.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    registered: Option<Registered>,
    required: Option<usize>,
}
