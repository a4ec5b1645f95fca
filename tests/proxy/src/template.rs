//! Templates for new objects, as picky tokens treat them.
//!
//! | Name | Meaning |
//! |---|---|
//! | `only_private` | `CKA_PRIVATE` may only be true |
//! | `no_public` | a public key cannot be created |
//! | `typed_hmac` | a secret needs an HMAC type and no length; `key_type` is the last such type |
//! | `one_name` | an id replaces the label |
//! | `no_session_keys` | `CKA_TOKEN` may only be true |

use std::slice;

use cryptoki_sys::*;

use crate::state::{is, update};

pub(crate) struct Template(Vec<(CK_ATTRIBUTE_TYPE, Vec<u8>)>);

impl Template {
    pub(crate) unsafe fn read(raw: *mut CK_ATTRIBUTE, count: CK_ULONG) -> Self {
        let copy = |it: &CK_ATTRIBUTE| {
            (
                it.type_,
                slice::from_raw_parts(it.pValue.cast::<u8>(), it.ulValueLen as usize).to_vec(),
            )
        };
        Self(slice::from_raw_parts(raw, count as usize).iter().map(copy).collect())
    }

    /// Refuses the template, or passes what the token makes of it to `call`.
    pub(crate) fn pass(mut self, call: impl FnOnce(*mut CK_ATTRIBUTE, CK_ULONG) -> CK_RV) -> CK_RV {
        let is_false = |kind| self.get(kind) == Some(&[0]);
        if (is("only_private") && is_false(CKA_PRIVATE))
            || (is("no_session_keys") && is_false(CKA_TOKEN))
        {
            return CKR_ATTRIBUTE_VALUE_INVALID;
        }
        if is("typed_hmac") && self.is_of(CKO_SECRET_KEY) {
            let key_type = self.number(CKA_KEY_TYPE).unwrap();
            if key_type == CKK_GENERIC_SECRET || self.get(CKA_VALUE_LEN).is_some() {
                return CKR_TEMPLATE_INCONSISTENT;
            }
            update("key_type", |_| key_type as _);
            // SoftHSM generates only generic secrets.
            if self.get(CKA_VALUE).is_none() {
                self.set(CKA_KEY_TYPE, &CKK_GENERIC_SECRET.to_ne_bytes());
                self.set(CKA_VALUE_LEN, &CK_ULONG::to_ne_bytes(64));
            }
        }
        if let Some(id) = self.get(CKA_ID).filter(|_| is("one_name")) {
            let name: String = id.iter().map(|byte| format!("{byte:02x}")).collect();
            self.set(CKA_LABEL, name.as_bytes());
        }
        let raw = |(kind, value): &mut (CK_ATTRIBUTE_TYPE, Vec<u8>)| CK_ATTRIBUTE {
            type_: *kind,
            pValue: value.as_mut_ptr().cast(),
            ulValueLen: value.len() as CK_ULONG,
        };
        let mut raw: Vec<CK_ATTRIBUTE> = self.0.iter_mut().map(raw).collect();
        call(raw.as_mut_ptr(), raw.len() as CK_ULONG)
    }

    pub(crate) fn is_of(&self, class: CK_OBJECT_CLASS) -> bool {
        self.number(CKA_CLASS) == Some(class)
    }

    fn number(&self, kind: CK_ATTRIBUTE_TYPE) -> Option<CK_ULONG> {
        Some(CK_ULONG::from_ne_bytes(self.get(kind)?.try_into().ok()?))
    }

    fn get(&self, kind: CK_ATTRIBUTE_TYPE) -> Option<&[u8]> {
        self.0.iter().find(|it| it.0 == kind).map(|it| it.1.as_slice())
    }

    fn set(&mut self, kind: CK_ATTRIBUTE_TYPE, value: &[u8]) {
        self.0.retain(|it| it.0 != kind);
        self.0.push((kind, value.into()));
    }
}
