//! `crit` (RFC 7515 §4.1.11).

use alloc::{string::String, vec::Vec};

use super::{Header, parameters::is_registered};
use crate::{Error, ErrorCode, Quoted};

impl Header {
    /// Checks that every extension in `crit` is present and `understood`.
    #[inline]
    pub(crate) fn check_critical(&self, understood: impl Fn(&str) -> bool) -> Result<(), Error> {
        match self.contains("crit") {
            true => self.check_listed(&understood),
            false => Ok(()),
        }
    }

    /// Refuses to write a `crit` that every verifier would refuse to read.
    #[inline]
    pub(crate) fn check_critical_for_signing(&self) -> Result<(), Error> {
        self.check_critical(|_| true).map_err(|error| Error::usage(error.message()))
    }

    fn check_listed(&self, understood: &dyn Fn(&str) -> bool) -> Result<(), Error> {
        let mut names: Vec<String> = self.critical().unwrap_or_default();
        if names.is_empty() {
            return Err(Error::malformed("`crit` must be an array of one or more names"));
        }
        names.sort_unstable();
        for (index, name) in names.iter().enumerate() {
            let problem = if is_registered(name) {
                "is not an extension"
            } else if !understood(name) {
                "this verifier does not understand"
            } else if !self.contains(name) {
                "is not in the header"
            } else if names.get(index + 1) == Some(name) {
                "is listed twice"
            } else {
                continue;
            };
            let message = format_args!("`crit` lists {}, which {problem}", Quoted::new(name));
            return Err(Error::new(ErrorCode::Critical, message));
        }
        Ok(())
    }
}
