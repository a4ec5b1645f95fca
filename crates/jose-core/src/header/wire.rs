//! A header to and from its JSON text.

use alloc::{string::String, vec::Vec};

use super::{Header, Member, Parts};
use crate::{Algorithm, Error, Limits, Quoted, json};

/// Whether the signer's `kid` is written when the header has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyId {
    FromSigner,
    Omitted,
}

impl KeyId {
    pub(crate) fn choose(self, signers: Option<&str>) -> Option<&str> {
        signers.filter(|_| self == Self::FromSigner)
    }
}

impl Header {
    /// The header as a JSON object.
    pub fn to_json(&self) -> String {
        let members = self.entries().map(|(name, json)| [&json::quote(name), json].join(":"));
        ["{", &members.collect::<Vec<_>>().join(","), "}"].concat()
    }

    #[inline]
    pub(crate) fn parse(bytes: &[u8], limits: &Limits) -> Result<Self, Error> {
        let mut header = Self::new();
        header.read(bytes, limits).map(|()| header)
    }

    /// Fills this header, which is empty. A header is too large to be moved about cheaply.
    pub(crate) fn read(&mut self, bytes: &[u8], limits: &Limits) -> Result<(), Error> {
        limits.check_depth(bytes)?;
        let json = json::utf8("header", bytes)?;
        let parts = self.parts_mut();
        match has_only_plain_strings(bytes) {
            true => parts.index_strings(json),
            false => {
                parts.text = String::with_capacity(json.len()).into();
                json::members(json, |name, json| self.push(&name, json))
            }
        }
        .map_err(|error| json::not_an_object("header", &error))?;
        self.check_unique()
    }

    /// Checks the parameters that verification relies on.
    #[inline]
    pub(crate) fn check_complete(&self) -> Result<(), Error> {
        let Parts { common, has_other_values, .. } = self.parts();
        match *has_other_values || common.rules_out("alg") {
            true => self.check_each_member(),
            false => Ok(()),
        }
    }

    fn check_each_member(&self) -> Result<(), Error> {
        let Parts { text, members, .. } = self.parts();
        for member in members.iter().filter(|member| member.string.is_none()) {
            let (name, json) = (&text[member.name.clone()], &text[member.json.clone()]);
            if matches!(name, "alg" | "kid" | "typ") && json != "null" {
                let found = json::kind(json);
                return Err(Error::malformed(format_args!(
                    "`{name}` must be a string; it is {found}"
                )));
            }
        }
        self.algorithm().map(drop).ok_or_else(|| Error::malformed("the header has no `alg`"))
    }

    /// The union of a protected and an unprotected header, which must be disjoint (RFC 7515 §7.2.1).
    pub(crate) fn join(&self, unprotected: &Self) -> Result<Self, Error> {
        if let Some(name) = ["crit", "b64"].into_iter().find(|name| unprotected.contains(name)) {
            return Err(Error::malformed(format_args!("`{name}` must be in the protected header")));
        }
        let mut joined = self.clone();
        unprotected.entries().for_each(|(name, json)| joined.push(name, json));
        joined.check_unique()?;
        Ok(joined)
    }

    /// Writes `alg`, `kid` and `typ`, then the rest. `key_id` yields to a `kid` that is set here.
    pub(crate) fn write(
        &self,
        algorithm: Algorithm,
        key_id: Option<&str>,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        self.check_critical_for_signing()?;
        out.extend_from_slice(b"{\"alg\":\"");
        out.extend_from_slice(algorithm.name().as_bytes());
        out.push(b'"');
        if let Some(key_id) = self.key_id().or(key_id) {
            out.extend_from_slice(b",\"kid\":");
            json::write(key_id, out)?;
        }
        if let Some(typ) = self.json("typ") {
            out.extend_from_slice(b",\"typ\":");
            out.extend_from_slice(typ.as_bytes());
        }
        for (name, json) in
            self.entries().filter(|(name, _)| !matches!(*name, "alg" | "kid" | "typ"))
        {
            out.push(b',');
            json::write(name, out)?;
            out.push(b':');
            out.extend_from_slice(json.as_bytes());
        }
        out.push(b'}');
        Ok(())
    }

    /// Two readers could disagree on which of a repeated member counts.
    #[inline]
    fn check_unique(&self) -> Result<(), Error> {
        match self.parts().common.are_distinct() {
            true => Ok(()),
            false => self.compare_names(),
        }
    }

    fn compare_names(&self) -> Result<(), Error> {
        let Parts { text, members, .. } = self.parts();
        let repeated = if members.spilled() {
            let mut names: Vec<&str> = self.names().collect();
            names.sort_unstable();
            names.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0])
        } else {
            let name = |member: &Member| &text.as_bytes()[member.name.clone()];
            let is_repeat =
                |at: &usize| members[..*at].iter().any(|it| name(it) == name(&members[*at]));
            (1..members.len()).find(is_repeat).map(|at| &text[members[at].name.clone()])
        };
        repeated.map_or(Ok(()), |name| {
            Err(Error::malformed(format_args!("the header repeats {}", Quoted::new(name))))
        })
    }
}

impl Parts {
    /// Strings without escapes can be indexed where they lie.
    fn index_strings(&mut self, json: &str) -> serde_json::Result<()> {
        let place = |piece: &str| {
            let start = piece.as_ptr().addr() - json.as_ptr().addr();
            start..start + piece.len()
        };
        self.text = String::from(json).into();
        json::entries(json, |name, value| {
            self.common.insert(name);
            let (name, string) = (place(name), place(value));
            let json = string.start - 1..string.end + 1;
            self.members.push(Member { name, json, string: Some(string) });
        })
    }
}

/// Whether the header has no escape and a quote follows each colon, as in nearly every header.
#[inline]
fn has_only_plain_strings(json: &[u8]) -> bool {
    // A `fold` of a fixed length has no early exit and no remainder, so it compiles to a few vector
    // instructions. Each block has one byte more, to see what follows its last one.
    let is_plain = |block: &[u8; 17]| {
        (0..16).fold(true, |is_plain, at| {
            is_plain & (block[at] != b'\\') & ((block[at] != b':') | (block[at + 1] == b'"'))
        })
    };
    json.last_chunk().is_some_and(is_plain)
        && (0..json.len() / 16).all(|at| json[16 * at..].first_chunk().is_none_or(is_plain))
}
