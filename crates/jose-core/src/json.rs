//! Small helpers around `serde_json`.

use alloc::{
    borrow::Cow,
    string::{String, ToString},
    vec::Vec,
};
use core::{fmt, marker::PhantomData};

use serde::{
    Deserialize, Deserializer, Serialize,
    de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::{Error, Quoted};

/// Deserializes `json`, whose depth the caller has already checked against its own limit.
pub(crate) fn read<'a, T: Deserialize<'a>>(json: &'a str) -> serde_json::Result<T> {
    let mut deserializer = serde_json::Deserializer::from_str(json);
    deserializer.disable_recursion_limit();
    let value = T::deserialize(&mut deserializer)?;
    deserializer.end()?;
    Ok(value)
}

/// Calls `each` with the name and the JSON text of every member of an object, repeats included.
pub(crate) fn members<'a>(
    json: &'a str,
    mut each: impl FnMut(Cow<'a, str>, &'a str),
) -> serde_json::Result<()> {
    entries(json, |Text(name), value: &RawValue| each(name, value.get()))
}

/// The same, for names and values of any type.
pub(crate) fn entries<'a, K: Deserialize<'a>, V: Deserialize<'a>>(
    json: &'a str,
    each: impl FnMut(K, V),
) -> serde_json::Result<()> {
    struct Entries<K, V, F>(F, PhantomData<(K, V)>);

    impl<'a, K: Deserialize<'a>, V: Deserialize<'a>, F: FnMut(K, V)> Visitor<'a> for Entries<K, V, F> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<(), A::Error> {
            while let Some((name, value)) = map.next_entry()? {
                self.0(name, value);
            }
            Ok(())
        }
    }

    let mut deserializer = serde_json::Deserializer::from_str(json);
    deserializer.deserialize_map(Entries(each, PhantomData))?;
    deserializer.end()
}

/// The first member called `name`, if it is a string. What follows it is not looked at.
pub(crate) fn first_string<'a>(json: &'a [u8], name: &str) -> Option<Cow<'a, str>> {
    struct First<'f, 'a>(&'f str, &'f mut Option<Cow<'a, str>>);

    impl<'a> Visitor<'a> for First<'_, 'a> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<(), A::Error> {
            while let Some(Text(name)) = map.next_key()? {
                if name == self.0 {
                    *self.1 = Some(map.next_value::<Text<'a>>()?.0);
                    break;
                }
                map.next_value::<de::IgnoredAny>()?;
            }
            Ok(())
        }
    }

    let mut found = None;
    // It complains of the members that were left unread.
    _ = serde_json::Deserializer::from_slice(json).deserialize_map(First(name, &mut found));
    found
}

/// The member `quoted` of a valid object, where a search of the text leaves no doubt that it is the
/// only one. That is several times as fast as [`members`], which must settle every other case.
pub(crate) fn plain_member<'a>(json: &'a [u8], quoted: &[u8]) -> Option<&'a str> {
    let mut places = memchr::memmem::find_iter(json, quoted);
    let (before, rest) = json.split_at(places.next()?);
    // With no escapes, a quoted word is a whole string, and no other string spells the same.
    let is_plain = places.next().is_none() && memchr::memchr(b'\\', json).is_none();
    let is_outermost = memchr::memrchr(b'{', before) == Some(0);
    let value = rest[quoted.len()..].strip_prefix(b":").filter(|_| is_plain && is_outermost)?;
    <&RawValue>::deserialize(&mut serde_json::Deserializer::from_slice(value))
        .ok()
        .map(RawValue::get)
}

/// Whether the valid JSON value `json` is `wanted`, or is an array that has it.
pub(crate) fn has(json: &str, wanted: &str) -> bool {
    let mut found = equals(json, wanted);
    if json.starts_with('[') {
        _ = elements(json, |element| found |= equals(element, wanted));
    }
    found
}

pub(crate) fn equals(json: &str, wanted: &str) -> bool {
    // Numbers go by their text, since an `f64` would take neighbouring large ones for the same.
    match json.as_bytes().first() {
        Some(b'"') => string(json).is_some_and(|text| Some(text) == string(wanted)),
        Some(b'[' | b'{') => {
            matches!([json, wanted].map(read::<serde_json::Value>), [Ok(a), Ok(b)] if a == b)
        }
        _ => json == wanted,
    }
}

/// Calls `each` with the JSON text of every element of an array.
pub(crate) fn elements<'a>(json: &'a str, each: impl FnMut(&'a str)) -> serde_json::Result<()> {
    struct Elements<F>(F);

    impl<'a, F: FnMut(&'a str)> Visitor<'a> for Elements<F> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an array")
        }

        fn visit_seq<A: SeqAccess<'a>>(mut self, mut seq: A) -> Result<(), A::Error> {
            while let Some(element) = seq.next_element::<&RawValue>()? {
                self.0(element.get());
            }
            Ok(())
        }
    }

    serde_json::Deserializer::from_str(json).deserialize_seq(Elements(each))
}

/// The content of a valid JSON value, if it is a string.
#[inline]
pub(crate) fn string(json: &str) -> Option<Cow<'_, str>> {
    let inner = json.strip_prefix('"')?.strip_suffix('"')?;
    // `fold` has no early exit, so it compiles to vector instructions.
    match inner.bytes().fold(false, |escaped, byte| escaped | (byte == b'\\')) {
        false => Some(Cow::Borrowed(inner)),
        true => serde_json::from_str(json).map(Cow::Owned).ok(),
    }
}

/// The type of a valid JSON value, for messages.
pub(crate) fn kind(json: &str) -> &'static str {
    match json.as_bytes().first() {
        Some(b'"') => "a string",
        Some(b'[') => "an array",
        Some(b'{') => "an object",
        Some(b't' | b'f') => "a boolean",
        Some(b'n') => "null",
        _ => "a number",
    }
}

pub(crate) fn write<T: Serialize + ?Sized>(value: &T, out: &mut Vec<u8>) -> Result<(), Error> {
    #[cfg(feature = "std")]
    let written = serde_json::to_writer(out, value);
    #[cfg(not(feature = "std"))]
    let written = serde_json::to_vec(value).map(|json| out.extend(json));
    written.map_err(|error| Error::usage(format_args!("cannot write JSON: {}", describe(&error))))
}

pub(crate) fn text<T: Serialize + ?Sized>(value: &T) -> Result<String, Error> {
    let mut bytes = Vec::new();
    write(value, &mut bytes).map(|()| String::from_utf8_lossy(&bytes).into())
}

/// `text` as a JSON string.
pub(crate) fn quote(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

pub(crate) fn utf8<'a>(part: &str, bytes: &'a [u8]) -> Result<&'a str, Error> {
    str::from_utf8(bytes).map_err(|_| Error::malformed(format_args!("the {part} is not UTF-8")))
}

#[cold]
pub(crate) fn not_an_object(part: &str, error: &serde_json::Error) -> Error {
    Error::malformed(format_args!("the {part} is not a JSON object: {}", describe(error)))
}

/// A parser's message, made safe to log: it can repeat any amount of the input.
pub(crate) fn describe(error: &serde_json::Error) -> String {
    let text = error.to_string();
    match text.len() < 160 && text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        true => text,
        false => Quoted::new(&text).to_string(),
    }
}

#[inline]
pub(crate) fn is_deeper(json: &[u8], limit: usize) -> bool {
    // Few documents have that many brackets at all, and counting them in blocks vectorises. The last
    // block overlaps its neighbour, which can only raise the count.
    let count = |block: &[u8; 64]| block.iter().map(|&b| u8::from(b | 0x20 == b'{')).sum::<u8>();
    let blocks = json.as_chunks().0.iter().map(|block| usize::from(count(block)));
    let most = json
        .last_chunk()
        .map_or(json.len(), |last| blocks.sum::<usize>() + usize::from(count(last)));
    most > limit && nests_deeper(json, limit)
}

fn nests_deeper(json: &[u8], limit: usize) -> bool {
    let (mut depth, mut in_string) = (0_usize, false);
    let mut bytes = json.iter();
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => _ = bytes.next(),
            (b'[' | b'{', false) if depth == limit => return true,
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}

/// A string that is borrowed from the input unless it has escapes.
pub(crate) struct Text<'a>(pub(crate) Cow<'a, str>);

impl<'a> Deserialize<'a> for Text<'a> {
    #[inline]
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        struct Borrow;

        impl<'a> Visitor<'a> for Borrow {
            type Value = Text<'a>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string")
            }

            #[inline]
            fn visit_borrowed_str<E: de::Error>(self, text: &'a str) -> Result<Text<'a>, E> {
                Ok(Text(Cow::Borrowed(text)))
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Text<'a>, E> {
                Ok(Text(Cow::Owned(text.into())))
            }
        }

        deserializer.deserialize_str(Borrow)
    }
}

impl<'a> Text<'a> {
    /// Hands this member name on to the type that asked for it.
    #[inline]
    pub(crate) fn feed<S: DeserializeSeed<'a>, E: de::Error>(self, seed: S) -> Result<S::Value, E> {
        match self.0 {
            Cow::Borrowed(name) => seed.deserialize(de::value::BorrowedStrDeserializer::new(name)),
            Cow::Owned(name) => seed.deserialize(de::value::StringDeserializer::new(name)),
        }
    }
}
