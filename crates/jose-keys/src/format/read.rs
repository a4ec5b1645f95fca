//! Hands an item to the reader for its kind.

use jose_core::{Curve, Error};

#[cfg(feature = "ssh")]
use super::ssh;
use super::{
    armour,
    binary::Binary,
    certificate::Certificate,
    der_read, encrypted,
    item::{Item, Kind},
    jwk_read::Jwk,
    material::Material,
    pkcs12, xml,
};
use crate::{error::key_error, options::KeyOptions};

pub(super) fn read(
    item: &Item,
    curve: Option<Curve>,
    options: &KeyOptions,
) -> Result<Material, Error> {
    let bytes = item.bytes.expose();
    let text = || str::from_utf8(bytes).unwrap_or_default();
    match &item.kind {
        Kind::Binary(kind) => binary(*kind, bytes, curve, options),
        Kind::Jwk { .. } => Jwk::new(text())?.key(options),
        Kind::Xml { .. } => xml::read(text(), options),
        Kind::Damaged(label) => Err(armour::damaged(label)),
        Kind::Unreadable => Err(key_error(
            "the file has a key that is damaged, or wrapped in a way that cannot be undone",
        )),
        Kind::Curve(curve) => {
            Err(key_error(format_args!("these are the parameters of {curve}, with no key")))
        }
        Kind::Other(label) => Err(key_error(format_args!(
            "the PEM block {} is not a key that can sign or verify",
            jose_core::Quoted::new(label)
        ))),
    }
}

fn binary(
    kind: Binary,
    bytes: &[u8],
    curve: Option<Curve>,
    options: &KeyOptions,
) -> Result<Material, Error> {
    match kind {
        Binary::Pkcs8 => der_read::pkcs8(bytes, options),
        Binary::Pkcs1Private => der_read::pkcs1_private(bytes, options),
        Binary::Sec1 => der_read::sec1(bytes, curve),
        Binary::Spki => der_read::spki(bytes, options),
        Binary::Pkcs1Public => der_read::pkcs1_public(bytes, options),
        Binary::Certificate => Certificate::new(bytes)?.key(options),
        Binary::EncryptedPkcs8 => encrypted::read(bytes, options),
        Binary::Pkcs12 => Err(pkcs12::unreadable("is not the only thing here")),
        Binary::JavaKeyStore => Err(key_error("this is a Java key store").with_help(
            "convert it: keytool -importkeystore -srckeystore FILE -destkeystore key.p12 -deststoretype PKCS12",
        )),
        #[cfg(feature = "ssh")]
        Binary::SshPrivate => ssh::private(bytes, options),
        #[cfg(feature = "ssh")]
        Binary::SshPublic => ssh::public(bytes, options),
        #[cfg(not(feature = "ssh"))]
        Binary::SshPrivate | Binary::SshPublic => Err(crate::error::needs_feature("an OpenSSH key", "ssh")),
    }
}
