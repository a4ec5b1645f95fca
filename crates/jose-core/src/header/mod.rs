mod common;
mod critical;
mod encoded;
mod parameters;
#[cfg(feature = "std")]
mod recent;
mod wire;

use alloc::{borrow::Cow, string::String, vec::Vec};
use core::{fmt, ops::Range};

use serde::{Serialize, de::DeserializeOwned};
use smallvec::SmallVec;

use self::common::CommonNames;
pub use self::encoded::EncodedHeader;
pub(crate) use self::wire::KeyId;
use crate::{Error, Limits, Quoted, json};

/// A JOSE header (RFC 7515 §4): the registered parameters and any further members.
///
/// You cannot set `alg`, because it comes from the signer. `kid` also comes from the signer, unless
/// you set one here.
///
/// ```
/// let mut header = jose_core::Header::new();
/// header.set("tenant", &7)?;
/// assert_eq!(header.get::<u32>("tenant")?, Some(7));
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Header(Storage);

#[derive(Clone)]
#[cfg_attr(
    feature = "std",
    expect(clippy::large_enum_variant, reason = "a box would be one more allocation")
)]
enum Storage {
    Owned(Parts),
    #[cfg(feature = "std")]
    Shared(alloc::sync::Arc<Parts>),
}

#[derive(Clone, Default)]
struct Parts {
    /// Every name and value is in here, so that a parsed header is one allocation.
    text: Cow<'static, str>,
    members: SmallVec<[Member; 5]>,
    common: CommonNames,
    /// Whether any member has ever had a value that is not a string.
    has_other_values: bool,
}

#[derive(Clone)]
struct Member {
    name: Range<usize>,
    json: Range<usize>,
    /// The unescaped content, if the value is a string.
    string: Option<Range<usize>>,
}

impl Header {
    /// Returns an empty header.
    #[inline]
    pub fn new() -> Self {
        Self(Storage::Owned(Parts::default()))
    }

    /// Reads the member `name`. `null` counts as absent.
    ///
    /// # Errors
    ///
    /// Returns `malformed` if it does not deserialize as a `T`.
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Error> {
        self.json(name).map(json::read).transpose().map_err(|error| {
            let (name, why) = (Quoted::new(name), json::describe(&error));
            Error::malformed(format_args!("the header's {name} is not as expected: {why}"))
        })
    }

    /// Reads the whole header into a type of yours.
    ///
    /// # Errors
    ///
    /// Returns `malformed` if it does not deserialize as a `T`.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T, Error> {
        json::read(&self.to_json()).map_err(|error| {
            Error::malformed(format_args!(
                "the header is not as expected: {}",
                json::describe(&error)
            ))
        })
    }

    /// Sets the member `name` to any JSON value.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `name` is `alg` or `b64`, which signing writes, or if a registered
    /// parameter is given a value of the wrong type.
    pub fn set<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Result<(), Error> {
        let mut bytes = Vec::new();
        json::write(value, &mut bytes)?;
        Limits::DEFAULT.check_depth(&bytes).map_err(|error| Error::usage(error.message()))?;
        let json = String::from_utf8_lossy(&bytes);
        parameters::check_settable(name, &json)?;
        self.put(name, &json);
        Ok(())
    }

    /// Removes the member `name`, if the header has it.
    pub fn remove(&mut self, name: &str) {
        let Parts { text, members, common, .. } = self.parts_mut();
        members.retain(|member| text[member.name.clone()] != *name);
        common.remove(name);
    }

    /// Returns the names of the members, in their order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries().map(|(name, _)| name)
    }

    /// `{"typ":"JWT"}`, without allocating.
    #[inline]
    pub(crate) fn jwt() -> Self {
        let mut members = SmallVec::new();
        members.push(Member { name: 0..3, json: 3..8, string: Some(4..7) });
        let mut common = CommonNames::default();
        common.insert("typ");
        Self(Storage::Owned(Parts {
            text: Cow::Borrowed("typ\"JWT\""),
            members,
            common,
            has_other_values: false,
        }))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.parts().members.is_empty()
    }

    #[inline(always)]
    pub(crate) fn contains(&self, name: &str) -> bool {
        self.member(name).is_some()
    }

    /// The JSON text of a member that is present and not `null`.
    #[inline(always)]
    pub(crate) fn json(&self, name: &str) -> Option<&str> {
        Some(&self.parts().text[self.member(name)?.json.clone()]).filter(|json| *json != "null")
    }

    /// Sets a member to valid JSON text.
    pub(crate) fn put(&mut self, name: &str, json: &str) {
        self.remove(name);
        self.push(name, json);
    }

    #[inline(always)]
    pub(crate) fn string(&self, name: &str) -> Option<&str> {
        Some(&self.parts().text[self.member(name)?.string.clone()?])
    }

    #[inline(always)]
    fn member(&self, name: &str) -> Option<&Member> {
        let Parts { text, members, common, .. } = self.parts();
        if common.rules_out(name) {
            return None;
        }
        members.iter().find(|member| text.as_bytes()[member.name.clone()] == *name.as_bytes())
    }

    fn entries(&self) -> impl Iterator<Item = (&str, &str)> {
        let Parts { text, members, .. } = self.parts();
        members.iter().map(|member| (&text[member.name.clone()], &text[member.json.clone()]))
    }

    #[inline]
    fn parts(&self) -> &Parts {
        match &self.0 {
            Storage::Owned(parts) => parts,
            #[cfg(feature = "std")]
            Storage::Shared(parts) => parts,
        }
    }

    #[inline]
    fn parts_mut(&mut self) -> &mut Parts {
        match &mut self.0 {
            Storage::Owned(parts) => parts,
            #[cfg(feature = "std")]
            Storage::Shared(parts) => alloc::sync::Arc::make_mut(parts),
        }
    }

    #[inline]
    fn push(&mut self, name: &str, json: &str) {
        let Parts { text, members, common, has_other_values } = self.parts_mut();
        common.insert(name);
        let text = text.to_mut();
        let mut append = |piece: &str| {
            text.push_str(piece);
            text.len() - piece.len()..text.len()
        };
        let (name, range) = (append(name), append(json));
        let string = json::string(json).map(|content| match content {
            Cow::Borrowed(_) => range.start + 1..range.end - 1,
            Cow::Owned(unescaped) => append(&unescaped),
        });
        *has_other_values |= string.is_none();
        members.push(Member { name, json: range, string });
    }
}

impl Default for Header {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.entries()).finish()
    }
}
