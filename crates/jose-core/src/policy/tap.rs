//! Reads the caller's claims and the policy's in one pass, by listening in on the deserializer.

use core::{fmt, mem};

use serde::{
    Deserialize, Deserializer,
    de::{self, DeserializeSeed, MapAccess, Visitor, value::BorrowedStrDeserializer},
    forward_to_deserialize_any,
};
use serde_json::de::StrRead;

use super::{
    found::{Found, Wanted},
    value::Overheard,
};

/// One pass over a payload.
pub(super) struct Pass<'f, 'a, 'p> {
    json: serde_json::Deserializer<StrRead<'a>>,
    state: State<'f, 'a, 'p>,
}

impl<'f, 'a, 'p> Pass<'f, 'a, 'p> {
    #[inline]
    pub(super) fn new(payload: &'a str, found: &'f mut Found<'a, 'p>) -> Self {
        let mut json = serde_json::Deserializer::from_str(payload);
        json.disable_recursion_limit();
        let has_escapes = memchr::memchr(b'\\', payload.as_bytes()).is_some();
        Self {
            json,
            state: State { found, progress: Progress::BeforeName, wanted: None, has_escapes },
        }
    }

    /// Deserializes a `C` and fills `found` on the way. The result counts only if
    /// [`is_complete`](Self::is_complete) agrees. That is a call of its own so that the claims,
    /// which can be large, are not copied from one wrapper to the next.
    #[inline]
    pub(super) fn read<C: Deserialize<'a>>(&mut self) -> serde_json::Result<C> {
        C::deserialize(Tap { inner: &mut self.json, state: &mut self.state })
    }

    /// Whether the policy heard the whole payload. It has not if something is wrong, if a name has
    /// an escape, or if `C` does not read a plain object.
    #[inline]
    pub(super) fn is_complete(&mut self) -> bool {
        self.state.progress == Progress::End && self.json.end().is_ok()
    }
}

/// A deserializer, its visitor or its map, with the policy listening.
struct Tap<'t, 'f, 'a, 'p, T> {
    inner: T,
    state: &'t mut State<'f, 'a, 'p>,
}

struct State<'f, 'a, 'p> {
    found: &'f mut Found<'a, 'p>,
    progress: Progress,
    /// Why the policy wants the next value, while `progress` is `BeforeWantedValue`.
    wanted: Option<Wanted>,
    has_escapes: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    BeforeName,
    BeforeWantedValue,
    End,
    /// Final: a type that swallows an error must not hide a claim from the policy.
    Failed,
}

impl<'a, D: Deserializer<'a>> Deserializer<'a> for Tap<'_, '_, 'a, '_, D> {
    type Error = D::Error;

    #[inline]
    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.inner.deserialize_map(Tap { inner: visitor, state: self.state })
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        // `RawValue` is one of these, and only `serde_json` itself can serve it.
        self.inner.deserialize_newtype_struct(name, visitor)
    }

    forward_to_deserialize_any! {
        <W: Visitor<'a>>
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

impl<'a, V: Visitor<'a>> Visitor<'a> for Tap<'_, '_, 'a, '_, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    #[inline]
    fn visit_map<A: MapAccess<'a>>(self, map: A) -> Result<V::Value, A::Error> {
        self.inner.visit_map(Tap { inner: map, state: self.state })
    }
}

impl<'a, A: MapAccess<'a>> MapAccess<'a> for Tap<'_, '_, 'a, '_, A> {
    type Error = A::Error;

    #[inline]
    fn next_key_seed<K: DeserializeSeed<'a>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        let state = &mut *self.state;
        if mem::replace(&mut state.progress, Progress::Failed) != Progress::BeforeName {
            return Err(out_of_order());
        }
        let Some(name) = self.inner.next_key::<&'a str>()? else {
            state.progress = Progress::End;
            return Ok(None);
        };
        state.wanted = state.found.see(name);
        state.progress = match state.wanted {
            Some(_) => Progress::BeforeWantedValue,
            None => Progress::BeforeName,
        };
        seed.deserialize(BorrowedStrDeserializer::new(name)).map(Some)
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        let state = &mut *self.state;
        let value = match (mem::replace(&mut state.progress, Progress::Failed), state.wanted) {
            (Progress::BeforeName, _) => self.inner.next_value_seed(seed)?,
            (Progress::BeforeWantedValue, Some(wanted)) => {
                let (mut heard, has_escapes) = (None, state.has_escapes);
                let seed = Overheard { inner: seed, heard: &mut heard, has_escapes };
                let value = self.inner.next_value_seed(seed)?;
                state.found.record(wanted, heard.ok_or_else(out_of_order)?);
                value
            }
            _ => return Err(out_of_order()),
        };
        state.progress = Progress::BeforeName;
        Ok(value)
    }
}

/// Nobody sees this message, because the two plain passes take over.
#[cold]
fn out_of_order<E: de::Error>() -> E {
    E::custom("the policy did not hear a claim")
}
