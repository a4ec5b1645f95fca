//! The headers that this thread has lately seen on good tokens.
//!
//! An issuer's tokens all begin with the same text, and parsing it again would be an eighth of the
//! cost of an HS256 token. A header gets in only after a signature or a shared secret has
//! authenticated it, so forgeries displace nothing.

use alloc::{boxed::Box, sync::Arc, vec::Vec};
use core::cell::RefCell;

use super::{Header, Member, Parts, Storage};

const SLOTS: usize = 8;
/// Longer ones carry keys or certificates, and are not worth the memory.
const MAX_LEN: usize = 512;
/// When all slots are taken, one miss in this many replaces one, so that headers which never
/// repeat cost next to nothing.
const PATIENCE: usize = 64;

struct Recent {
    slots: Vec<Slot>,
    misses: usize,
}

struct Slot {
    checksum: u64,
    text: Box<str>,
    parts: Arc<Parts>,
}

std::thread_local! {
    static RECENT: RefCell<Recent> = const { RefCell::new(Recent { slots: Vec::new(), misses: 0 }) };
}

impl Header {
    /// Becomes the header whose encoded form is exactly `text`, if this thread has kept it.
    #[inline]
    pub(crate) fn recall(&mut self, text: &str) -> bool {
        if text.len() > MAX_LEN {
            return false;
        }
        let checksum = checksum(text);
        let find = |recent: &RefCell<Recent>| {
            let slots = &recent.borrow().slots;
            let slot =
                slots.iter().find(|slot| slot.checksum == checksum && *slot.text == *text)?;
            Some(Arc::clone(&slot.parts))
        };
        let Ok(Some(parts)) = RECENT.try_with(find) else { return false };
        self.0 = Storage::Shared(parts);
        true
    }

    /// Keeps this header, whose encoded form is `text`, unless it was recalled.
    #[inline]
    pub(crate) fn remember(&self, text: &str) {
        let Storage::Owned(parts) = &self.0 else { return };
        _ = RECENT.try_with(|recent| {
            let recent = &mut *recent.borrow_mut();
            recent.misses = recent.misses.wrapping_add(1);
            if recent.slots.len() < SLOTS || recent.misses.is_multiple_of(PATIENCE) {
                recent.insert(text, parts);
            }
        });
    }
}

impl Recent {
    fn insert(&mut self, text: &str, parts: &Parts) {
        // What a caller's rules on depth and padding could refuse must be parsed each time. So must
        // `b64`, which a JWE may have and a JWT may not.
        let is_nested = |member: &Member| parts.text[member.json.clone()].starts_with(['[', '{']);
        if text.len() > MAX_LEN
            || text.contains('=')
            || !parts.common.rules_out("b64")
            || parts.members.iter().any(is_nested)
        {
            return;
        }
        if self.slots.len() == SLOTS {
            self.slots.remove(0);
        }
        let parts = Arc::new(parts.clone());
        self.slots.push(Slot { checksum: checksum(text), text: text.into(), parts });
    }
}

/// Tells most different headers apart, so that a miss compares no text. It decides nothing else.
#[inline]
fn checksum(text: &str) -> u64 {
    let words = text.as_bytes().as_chunks().0.iter().chain(text.as_bytes().last_chunk());
    words.fold(0, |sum: u64, word| sum.wrapping_add(u64::from_ne_bytes(*word)))
}
