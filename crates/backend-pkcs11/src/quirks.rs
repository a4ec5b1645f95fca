//! What is known about particular modules. A module is named only here, and only where its
//! answers give nothing to react to.

use std::path::Path;

use cryptoki::object::AttributeType;
use cryptoki_sys::{CK_MECHANISM_TYPE, CKM_RSA_PKCS};

/// When its server dies, p11-kit's client leaves all calls but one waiting for ever. That server
/// answers one call at a time anyway.
pub(crate) fn takes_one_call_at_a_time(module: &Path) -> bool {
    module.file_stem().is_some_and(|name| name == "p11-kit-client")
}

/// Where one device departs from PKCS#11.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quirks {
    /// A mechanism that is listed, and does not sign.
    pub(crate) false_mechanism: Option<CK_MECHANISM_TYPE>,
    /// Where an imported EC private key must carry its public point.
    pub(crate) point_attribute: Option<AttributeType>,
    /// A wrong MAC gives whatever error the module had last, which cannot be told from a fault.
    pub(crate) garbles_wrong_mac: bool,
    /// Every derived secret gets the same handle, so derivations must take turns.
    #[cfg(feature = "jwe")]
    pub(crate) has_one_derived_handle: bool,
    /// `CKA_DERIVE` is false on keys that do derive.
    #[cfg(feature = "jwe")]
    pub(crate) denies_deriving: bool,
}

impl Quirks {
    pub(crate) fn of(library_manufacturer: &str, token_model: &str) -> Self {
        let mut quirks = Self::default();
        if library_manufacturer.starts_with("tpm2-software") {
            // It does this one by decrypting, which a sign-only key refuses.
            quirks.false_mechanism = Some(CKM_RSA_PKCS);
        }
        if token_model.starts_with("NSS") {
            quirks.garbles_wrong_mac = true;
            // CKA_NSS_DB.
            quirks.point_attribute = Some(AttributeType::VendorDefined(0xD5A0_DB00));
        }
        #[cfg(feature = "jwe")]
        if token_model.starts_with("YubiKey") {
            quirks.has_one_derived_handle = true;
            quirks.denies_deriving = true;
        }
        quirks
    }
}
