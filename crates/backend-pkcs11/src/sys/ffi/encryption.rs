//! The calls that JWE needs.

use cryptoki::{
    context::Function,
    error::{Error, Result, Rv, RvError},
    mechanism::Mechanism,
    object::Attribute,
};

use super::{Api, Handle, Session, attributes, input, process, short};

impl Api {
    pub(crate) fn decrypt_init(
        &self,
        session: Session,
        how: &Mechanism<'_>,
        key: Handle,
    ) -> Result<()> {
        call!(self, DecryptInit, C_DecryptInit(session, &mut how.into(), key))
    }

    pub(crate) fn decrypt(&self, session: Session, data: &[u8]) -> Result<Vec<u8>> {
        let (data, data_len) = input(data)?;
        short(|out, len| call!(self, Decrypt, C_Decrypt(session, data, data_len, out, len)))
    }

    pub(crate) fn derive(
        &self,
        session: Session,
        how: &Mechanism<'_>,
        key: Handle,
        template: &[Attribute],
    ) -> Result<Handle> {
        let ((mut raw, len), mut made) = (attributes(template)?, 0);
        let raw = raw.as_mut_ptr();
        call!(self, DeriveKey, C_DeriveKey(session, &mut how.into(), key, raw, len, &mut made))?;
        Ok(made)
    }
}
