use cryptoki_sys::CK_MECHANISM_TYPE;
use jose_core::{Algorithm, Error, ErrorCode, Family};

use super::{plan::Plan, shape::Shape};

/// What a key can be used for: its type, narrowed by its `CKA_ALLOWED_MECHANISMS`.
pub(crate) struct Profile {
    pub(crate) shape: Shape,
    /// Empty if the key has no such limit.
    pub(crate) allowed: Vec<CK_MECHANISM_TYPE>,
}

impl Profile {
    /// `wanted` if the key may be used for it, or the key's default if nothing is wanted.
    pub(crate) fn algorithm(&self, wanted: Option<Algorithm>) -> Result<Algorithm, Error> {
        let preferred = self.preferred();
        let algorithm = self.shape.algorithm(wanted.or(preferred))?;
        if self.allowed.is_empty() || Plan::choose(algorithm, &self.allowed).is_ok() {
            return Ok(algorithm);
        }
        let message = format!("the key's CKA_ALLOWED_MECHANISMS has none for {algorithm}");
        let error = Error::new(ErrorCode::Key, message);
        Err(match preferred {
            Some(preferred) => error.with_help(format_args!("use {preferred}")),
            None => error,
        })
    }

    pub(crate) fn plan(
        &self,
        algorithm: Algorithm,
        mut offered: Vec<CK_MECHANISM_TYPE>,
    ) -> Result<Plan, Error> {
        offered.retain(|mechanism| self.allowed.is_empty() || self.allowed.contains(mechanism));
        Plan::choose(algorithm, &offered)
    }

    /// A key that is tied to one hash, as on Cloud KMS, lists that hash's mechanism beside the raw
    /// one, so the former decides.
    fn preferred(&self) -> Option<Algorithm> {
        let is_usable = |algorithm: &Algorithm| {
            self.shape.algorithm(Some(*algorithm)).is_ok()
                && Plan::choose(*algorithm, &self.allowed).is_ok()
        };
        Algorithm::ALL.iter().copied().filter(is_usable).min_by_key(|&algorithm| {
            let is_named = Plan { algorithm, host_hash: None }.is_among(&self.allowed);
            (matches!(algorithm.family(), Family::RsaPss(_)), !is_named)
        })
    }
}
