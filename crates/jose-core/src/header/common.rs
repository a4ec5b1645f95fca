//! The names that are looked up in every header.

/// Which of those names a header has. It answers at once that `crit` is absent, as it nearly always
/// is, and that a header of only such names repeats none.
#[derive(Clone, Copy, Default)]
pub(super) struct CommonNames {
    present: u8,
    /// Whether a name has come that is uncommon, or that was already there.
    has_others: bool,
}

impl CommonNames {
    #[inline]
    pub(super) fn insert(&mut self, name: &str) {
        let bit = bit(name);
        self.has_others |= bit & !self.present == 0;
        self.present |= bit;
    }

    pub(super) fn remove(&mut self, name: &str) {
        self.present &= !bit(name);
    }

    /// Whether `name` is a common name that the header does not have.
    #[inline]
    pub(super) fn rules_out(self, name: &str) -> bool {
        bit(name) & !self.present != 0
    }

    /// Whether the header is certain to repeat no name.
    #[inline]
    pub(super) fn are_distinct(self) -> bool {
        !self.has_others
    }
}

#[inline(always)]
fn bit(name: &str) -> u8 {
    match name.as_bytes() {
        b"alg" => 1,
        b"kid" => 1 << 1,
        b"typ" => 1 << 2,
        b"cty" => 1 << 3,
        b"crit" => 1 << 4,
        b"b64" => 1 << 5,
        b"enc" => 1 << 6,
        b"zip" => 1 << 7,
        _ => 0,
    }
}
