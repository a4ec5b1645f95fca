//! What `jose-keyring` shares with this crate. It is no part of the API.

#![allow(clippy::missing_errors_doc, missing_docs)]

use std::{fmt, sync::Arc};

use cryptoki_sys::{
    CKA_EC_PARAMS, CKA_KEY_TYPE, CKA_LOCAL, CKA_MODULUS, CKA_PRIVATE, CKK_EC, CKK_EC_EDWARDS,
    CKK_RSA,
};
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{PrivateKey, PublicKey, RsaSize, backend::BoundKey};

use super::{
    access::Opened,
    located::no_public_half,
    signing::{SigningKey, create},
};
use crate::{
    config::{Options, Uri},
    device::{Access, Counters, Lease},
    key::TokenKey,
    object::{self, Class, Object, Origin},
    sys::Fault,
};

/// The private keys of one device whose labels begin with a name. It keeps the login.
pub struct Shelf {
    opened: Opened,
    name: String,
    /// Names the device alone.
    uri: Uri,
    options: Options,
}

impl Shelf {
    pub fn open(uri: &str, options: &Options) -> Result<Self, Error> {
        let uri: Uri = uri.parse()?;
        let name = uri.text("object").filter(|name| !name.is_empty() && uri.get("id").is_none());
        let name = name.map(String::from).ok_or_else(|| {
            Error::new(ErrorCode::Usage, "a ring's URI has its name as `object`, and no `id`")
        })?;
        let (opened, options) =
            (Opened::logged_in(&uri, options)?, Options { public_key: None, ..options.clone() });
        Ok(Self { opened, name, uri: uri.with("object", "").with("type", ""), options })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Lists the label and the id of each key.
    pub fn list(&self) -> Result<Vec<(String, Vec<u8>)>, Error> {
        self.opened.token.run(Access::Shared, self.options.deadline(), |lease| {
            let mut keys = Vec::new();
            for object in Object::by_storage(lease, Class::Private, !self.options.temporary)? {
                if let Ok(label) = str::from_utf8(&object.label)
                    && label.starts_with(&self.name)
                    // Anyone could have written a key that needs no PIN.
                    && !(self.opened.has_pin && object.flag(lease, CKA_PRIVATE)? == Some(false))
                    && !is_unfinished(lease, &object)?
                {
                    keys.push((label.into(), object.id));
                }
            }
            lease.check_login().map(|()| keys)
        })
    }

    /// Opens a key, which signs once to prove that its public half belongs to it.
    pub fn key(
        &self,
        label: &str,
        id: &[u8],
        algorithm: Algorithm,
    ) -> Result<(SigningKey, PublicKey), Error> {
        let options = self.options.clone().algorithm(algorithm);
        let key = TokenKey::for_signing(
            Arc::clone(&self.opened.token),
            &self.exact(label, id),
            &options,
        )?;
        let public = key.public_key().cloned().ok_or_else(no_public_half)?;
        key.prove_now().map(|()| (SigningKey::ready(key, &options), public))
    }

    /// Generates a key. Returns `false` if some object already has that label.
    pub fn generate(
        &self,
        label: &str,
        algorithm: Algorithm,
        size: RsaSize,
    ) -> Result<bool, Error> {
        self.create(label, &Origin::Generate(algorithm, size))
    }

    /// Imports a key. Returns `false` if some object already has that label.
    pub fn import(
        &self,
        label: &str,
        key: &PrivateKey,
        algorithm: Algorithm,
    ) -> Result<bool, Error> {
        // A key that is too weak for these options would stop the whole ring.
        PublicKey::from_parts(key.public_key().parts(), &self.options.keys)?;
        self.create(label, &Origin::Import(BoundKey::for_signing(key, algorithm)?))
    }

    pub fn counters(&self) -> Counters {
        self.opened.token.site.tally.read()
    }

    fn create(&self, label: &str, origin: &Origin<'_>) -> Result<bool, Error> {
        let uri = self.uri.clone().with("object", label);
        match create(&self.opened.token, &uri, origin, &self.options) {
            Err(error) if error.code() == ErrorCode::Key => Ok(false),
            outcome => outcome.map(|_| true),
        }
    }

    pub fn delete(&self, label: &str, id: &[u8]) -> Result<(), Error> {
        object::delete(&self.opened.token, &self.exact(label, id), &self.options).map(drop)
    }

    fn exact(&self, label: &str, id: &[u8]) -> Uri {
        self.uri
            .clone()
            .with("object", label)
            .with_exactly("id", id)
            .with("type", Class::Private.name())
    }
}

impl fmt::Debug for Shelf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shelf")
            .field("uri", &self.uri)
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

/// Whether `object` is a half-made key. SoftHSM stores a new key's label before its key material,
/// so another process can see the label alone, and a crash can leave it that way.
fn is_unfinished(lease: &Lease<'_>, object: &Object) -> Result<bool, Fault> {
    let numbers = match object.number(lease, CKA_KEY_TYPE)? {
        Some(CKK_EC | CKK_EC_EDWARDS) => CKA_EC_PARAMS,
        Some(CKK_RSA) => CKA_MODULUS,
        _ => return Ok(false),
    };
    // Read in this order: both attributes are set together, perhaps between the two reads.
    Ok(object.flag(lease, CKA_LOCAL)? == Some(false) && object.bytes(lease, numbers)?.is_none())
}
