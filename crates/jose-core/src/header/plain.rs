//! The header that nearly every token has: only strings, with no escapes and no white space.
//!
//! It is indexed where it lies. Any other text, valid or not, is left to `serde_json`.

use alloc::string::String;
use core::ops::Range;

use smallvec::SmallVec;

use super::{Member, Parts};

impl Parts {
    pub(super) fn index_plain(json: &str) -> Option<Self> {
        // `fold` has no early exit, so it compiles to vector instructions.
        if json.bytes().fold(false, |is_odd, byte| is_odd | (byte == b'\\') | (byte < b' ')) {
            return None;
        }
        let (bytes, mut members) = (json.as_bytes(), SmallVec::new());
        let (mut at, mut lead) = (0, b'{');
        loop {
            let name = string_after(lead, bytes, at)?;
            let value = string_after(b':', bytes, name.end + 1)?;
            (at, lead) = (value.end + 1, b',');
            members.push(Member { name, json: value.start - 1..at, string: Some(value) });
            if bytes[at..] == *b"}" {
                return Some(Self { text: String::from(json).into(), members });
            }
        }
    }
}

/// What is between the quotes, if `bytes` has `lead` at `at` and then a string.
#[inline]
fn string_after(lead: u8, bytes: &[u8], at: usize) -> Option<Range<usize>> {
    let rest = bytes[at..].strip_prefix(&[lead, b'"'])?;
    let len = rest.iter().position(|&byte| byte == b'"')?;
    Some(at + 2..at + 2 + len)
}
