use alloc::{string::String, vec::Vec};

use super::Header;
use crate::{Algorithm, base64url};

/// The default header of one key, encoded once.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct EncodedHeader {
    pub(crate) algorithm: Algorithm,
    pub(crate) key_id: Option<String>,
    pub(crate) text: String,
}

impl EncodedHeader {
    pub fn new(algorithm: Algorithm, key_id: Option<&str>) -> Option<Self> {
        let mut json = Vec::new();
        Header::jwt().write(algorithm, key_id, &mut json).ok()?;
        Some(Self { algorithm, key_id: key_id.map(String::from), text: base64url::encode(&json) })
    }
}
