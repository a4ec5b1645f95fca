//! Reads the caller's claims and the policy's in one pass, by listening in on the deserializer.

use core::{fmt, mem};

use serde::{
    Deserializer,
    de::{self, DeserializeOwned, DeserializeSeed, MapAccess, Visitor},
    forward_to_deserialize_any,
};

use super::{
    found::{Found, Wanted},
    value::Overheard,
};
use crate::json::Text;

/// Deserializes a `C` and fills `found` on the way.
///
/// `None` means that `found` may be incomplete: something is wrong, or `C` does not read a plain
/// object. The caller then takes two passes, which also tells whose fault it was.
#[inline]
pub(super) fn read<'a, C: DeserializeOwned>(
    payload: &'a str,
    found: &mut Found<'a, '_>,
) -> Option<C> {
    let mut inner = serde_json::Deserializer::from_str(payload);
    inner.disable_recursion_limit();
    let has_escapes = memchr::memchr(b'\\', payload.as_bytes()).is_some();
    let mut progress = Progress::BeforeName;
    let claims =
        C::deserialize(Tap { inner: &mut inner, found, progress: &mut progress, has_escapes })
            .ok()?;
    (matches!(progress, Progress::End) && inner.end().is_ok()).then_some(claims)
}

/// A deserializer, its visitor or its map, with the policy listening.
struct Tap<'t, 'a, 'p, T> {
    inner: T,
    found: &'t mut Found<'a, 'p>,
    progress: &'t mut Progress,
    has_escapes: bool,
}

enum Progress {
    BeforeName,
    BeforeWantedValue(Wanted),
    End,
    /// Final: a type that swallows an error must not hide a claim from the policy.
    Failed,
}

impl<'a, D: Deserializer<'a>> Deserializer<'a> for Tap<'_, 'a, '_, D> {
    type Error = D::Error;

    #[inline]
    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.inner.deserialize_map(Tap {
            inner: visitor,
            found: self.found,
            progress: self.progress,
            has_escapes: self.has_escapes,
        })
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

impl<'a, V: Visitor<'a>> Visitor<'a> for Tap<'_, 'a, '_, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    #[inline]
    fn visit_map<A: MapAccess<'a>>(self, map: A) -> Result<V::Value, A::Error> {
        self.inner.visit_map(Tap {
            inner: map,
            found: self.found,
            progress: self.progress,
            has_escapes: self.has_escapes,
        })
    }
}

impl<'a, A: MapAccess<'a>> MapAccess<'a> for Tap<'_, 'a, '_, A> {
    type Error = A::Error;

    #[inline]
    fn next_key_seed<K: DeserializeSeed<'a>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        let Progress::BeforeName = mem::replace(self.progress, Progress::Failed) else {
            return Err(de::Error::custom("the claims were read out of order"));
        };
        let Some(name) = self.inner.next_key::<Text<'a>>()? else {
            *self.progress = Progress::End;
            return Ok(None);
        };
        *self.progress =
            self.found.wanted(&name.0).map_or(Progress::BeforeName, Progress::BeforeWantedValue);
        name.feed(seed).map(Some)
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        let value = match mem::replace(self.progress, Progress::Failed) {
            Progress::BeforeName => self.inner.next_value_seed(seed)?,
            Progress::BeforeWantedValue(wanted) => {
                let mut heard = None;
                let value = self.inner.next_value_seed(Overheard {
                    inner: seed,
                    heard: &mut heard,
                    has_escapes: self.has_escapes,
                })?;
                self.found.record(
                    wanted,
                    heard.ok_or_else(|| de::Error::custom("a claim was not heard"))?,
                );
                value
            }
            Progress::End | Progress::Failed => {
                return Err(de::Error::custom("the claims were read out of order"));
            }
        };
        *self.progress = Progress::BeforeName;
        Ok(value)
    }
}
