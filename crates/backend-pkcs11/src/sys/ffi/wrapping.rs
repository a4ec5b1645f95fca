//! The calls that wrap and unwrap keys.

use std::ptr;

use cryptoki::{
    context::Function,
    error::{Error, Result, Rv, RvError},
    mechanism::Mechanism,
    object::Attribute,
};
use cryptoki_sys::{CK_MECHANISM, CK_MECHANISM_TYPE};

use super::{Api, Handle, Session, attributes, input, process, short};

#[derive(Clone, Copy)]
pub(crate) enum Wrapping<'a> {
    /// A mechanism with no parameter. `cryptoki` has no name for `CKM_AES_KEY_WRAP_KWP`.
    Plain(CK_MECHANISM_TYPE),
    #[cfg_attr(not(feature = "wrap"), expect(dead_code))]
    WithParameter(&'a Mechanism<'a>),
}

impl Wrapping<'_> {
    fn raw(self) -> CK_MECHANISM {
        match self {
            Self::Plain(mechanism) => {
                CK_MECHANISM { mechanism, pParameter: ptr::null_mut(), ulParameterLen: 0 }
            }
            Self::WithParameter(mechanism) => mechanism.into(),
        }
    }
}

impl Api {
    pub(crate) fn wrap(
        &self,
        session: Session,
        how: Wrapping<'_>,
        key: Handle,
        inner: Handle,
    ) -> Result<Vec<u8>> {
        let how = &mut how.raw();
        short(|out, len| call!(self, WrapKey, C_WrapKey(session, how, key, inner, out, len)))
    }

    pub(crate) fn unwrap(
        &self,
        session: Session,
        how: Wrapping<'_>,
        key: Handle,
        wrapped: &[u8],
        template: &[Attribute],
    ) -> Result<Handle> {
        let ((data, m), (mut raw, n), mut made) = (input(wrapped)?, attributes(template)?, 0);
        let (how, raw) = (&mut how.raw(), raw.as_mut_ptr());
        call!(self, UnwrapKey, C_UnwrapKey(session, how, key, data, m, raw, n, &mut made))?;
        Ok(made)
    }
}
