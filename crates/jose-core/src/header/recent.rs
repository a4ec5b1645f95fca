//! The headers that this thread has lately seen on good tokens.
//!
//! An issuer's tokens all begin with the same text, and parsing it again would be a fifth of the
//! cost of an HS256 token. Only a token whose signature held gets in, so forgeries displace nothing.

use alloc::{boxed::Box, sync::Arc, vec::Vec};
use core::cell::RefCell;

use super::{Header, Parts, Storage};

const SLOTS: usize = 8;
/// Longer ones carry keys or certificates, and are not worth the memory.
const MAX_LEN: usize = 512;
/// When all slots are taken, one miss in this many replaces one, so that headers which never
/// repeat cost next to nothing.
const PATIENCE: usize = 64;

struct Recent {
    slots: Vec<(Box<str>, Arc<Parts>)>,
    misses: usize,
}

std::thread_local! {
    static RECENT: RefCell<Recent> = const { RefCell::new(Recent { slots: Vec::new(), misses: 0 }) };
}

impl Header {
    /// The header that `token` begins with, and the length of its text.
    #[inline]
    pub(crate) fn recall(token: &str) -> Option<(Self, usize)> {
        let find = |recent: &RefCell<Recent>| {
            let recent = recent.borrow();
            let (text, parts) = recent.slots.iter().find(|(text, _)| token.starts_with(&**text))?;
            Some((Self(Storage::Shared(Arc::clone(parts))), text.len() - ".".len()))
        };
        RECENT.try_with(find).ok()?
    }

    /// Keeps this header, whose `text` ends with its dot, unless it was recalled.
    #[inline]
    pub(crate) fn remember(&self, text: &str) {
        let Storage::Owned(parts) = &self.0 else { return };
        // What a caller's rules on depth and padding could refuse must be parsed each time.
        if text.len() > MAX_LEN
            || text.contains('=')
            || self.entries().any(|(_, json)| json.starts_with(['[', '{']))
        {
            return;
        }
        _ = RECENT.try_with(|recent| {
            let Recent { slots, misses } = &mut *recent.borrow_mut();
            *misses = misses.wrapping_add(1);
            if slots.len() == SLOTS && *misses % PATIENCE == 0 {
                slots.remove(0);
            }
            if slots.len() < SLOTS {
                slots.push((text.into(), Arc::new(parts.clone())));
            }
        });
    }
}
