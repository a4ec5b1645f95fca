//! The value of one claim, overheard on its way to the caller's type.

use alloc::borrow::Cow;
use core::fmt;

use serde::{
    Deserialize, Deserializer,
    de::{self, DeserializeSeed, Visitor},
};
use serde_json::value::RawValue;

use crate::json;

/// A claim's value, as far as it had to be parsed.
#[derive(Clone, Copy)]
pub(super) enum Value<'a> {
    Null,
    String(&'a str),
    Integer(f64),
    /// Any other valid JSON text.
    Json(&'a str),
}

impl<'a> Value<'a> {
    #[inline]
    pub(super) fn from_json(json: &'a str) -> Self {
        if json == "null" { Self::Null } else { Self::Json(json) }
    }

    #[inline]
    pub(super) fn string(self) -> Option<Cow<'a, str>> {
        match self {
            Self::String(text) => Some(text.into()),
            Self::Json(json) => json::string(json),
            Self::Null | Self::Integer(_) => None,
        }
    }

    #[inline]
    pub(super) fn number(self) -> Option<f64> {
        match self {
            Self::Integer(number) => Some(number),
            // Of all valid JSON, only numbers parse.
            Self::Json(json) => json.parse().ok(),
            Self::Null | Self::String(_) => None,
        }
    }

    pub(super) fn kind(self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::String(_) => "a string",
            Self::Integer(_) => "a number",
            Self::Json(json) => json::kind(json),
        }
    }
}

/// A seed, a deserializer or a visitor that leaves a copy of the value in `heard`.
///
/// Plain strings and integers pass straight through, and other types are parsed from their text.
/// What is not heard, such as a date before 1970, leaves `heard` empty.
pub(super) struct Overheard<'h, 'a, T> {
    pub(super) inner: T,
    pub(super) heard: &'h mut Option<Value<'a>>,
    /// Whether the payload has any, so that a string may not be borrowed.
    pub(super) has_escapes: bool,
}

impl<'a, S: DeserializeSeed<'a>> DeserializeSeed<'a> for Overheard<'_, 'a, S> {
    type Value = S::Value;

    #[inline]
    fn deserialize<D: Deserializer<'a>>(self, inner: D) -> Result<S::Value, D::Error> {
        self.inner.deserialize(Overheard {
            inner,
            heard: self.heard,
            has_escapes: self.has_escapes,
        })
    }
}

macro_rules! pass_through {
    ($($method:ident)*) => {$(
        #[inline]
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, D::Error> {
            self.inner.$method(Overheard { inner: visitor, heard: self.heard, has_escapes: self.has_escapes })
        }
    )*};
}

macro_rules! from_text {
    ($($method:ident($($argument:ident: $type:ty),*))*) => {$(
        fn $method<V: Visitor<'a>>(self, $($argument: $type,)* visitor: V) -> Result<V::Value, D::Error> {
            let mut again = serde_json::Deserializer::from_str(self.text()?);
            again.disable_recursion_limit();
            let value = again.$method($($argument,)* visitor);
            value.and_then(|value| again.end().map(|()| value)).map_err(de::Error::custom)
        }
    )*};
}

impl<'a, D: Deserializer<'a>> Overheard<'_, 'a, D> {
    #[inline]
    fn text(self) -> Result<&'a str, D::Error> {
        let json = <&RawValue>::deserialize(self.inner)?.get();
        *self.heard = Some(Value::from_json(json));
        Ok(json)
    }
}

impl<'a, D: Deserializer<'a>> Deserializer<'a> for Overheard<'_, 'a, D> {
    type Error = D::Error;

    #[inline]
    fn deserialize_str<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, D::Error> {
        match self.has_escapes {
            // To `serde_json` that is a string too, and here it is parsed from its text.
            true => self.deserialize_identifier(visitor),
            false => self.inner.deserialize_str(Overheard {
                inner: visitor,
                heard: self.heard,
                has_escapes: false,
            }),
        }
    }

    #[inline]
    fn deserialize_string<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.deserialize_str(visitor)
    }

    pass_through!(deserialize_i64 deserialize_u64 deserialize_option);

    #[inline]
    fn deserialize_ignored_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.text().and_then(|_| visitor.visit_unit())
    }

    from_text! {
        deserialize_any() deserialize_bool() deserialize_char() deserialize_unit() deserialize_seq()
        deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i128() deserialize_f32()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u128() deserialize_f64()
        deserialize_bytes() deserialize_byte_buf() deserialize_map() deserialize_identifier()
        deserialize_unit_struct(name: &'static str)
        deserialize_newtype_struct(name: &'static str)
        deserialize_tuple(len: usize)
        deserialize_tuple_struct(name: &'static str, len: usize)
        deserialize_struct(name: &'static str, fields: &'static [&'static str])
        deserialize_enum(name: &'static str, variants: &'static [&'static str])
    }
}

impl<'a, V: Visitor<'a>> Visitor<'a> for Overheard<'_, 'a, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    #[inline]
    fn visit_borrowed_str<E: de::Error>(self, text: &'a str) -> Result<V::Value, E> {
        *self.heard = Some(Value::String(text));
        self.inner.visit_borrowed_str(text)
    }

    #[inline]
    fn visit_u64<E: de::Error>(self, number: u64) -> Result<V::Value, E> {
        *self.heard = Some(Value::Integer(number as f64));
        self.inner.visit_u64(number)
    }

    #[inline]
    fn visit_none<E: de::Error>(self) -> Result<V::Value, E> {
        *self.heard = Some(Value::Null);
        self.inner.visit_none()
    }

    #[inline]
    fn visit_some<D: Deserializer<'a>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.inner.visit_some(Overheard { inner, heard: self.heard, has_escapes: self.has_escapes })
    }
}
