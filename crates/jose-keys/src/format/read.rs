//! Tells a key's form from its content, and hands it to the reader for that form.

use jose_core::{Error, ErrorCode};

#[cfg(feature = "ssh")]
use super::ssh;
use super::{
    armour::{self, Block},
    binary::Binary,
    der_read,
    detect::{Form, detect},
    jwk_read,
    material::Material,
    oid, wrapped,
};
use crate::{
    error::{check_size, key_error},
    options::KeyOptions,
    parts,
};

pub(crate) fn parse(bytes: &[u8], options: &KeyOptions) -> Result<Material, Error> {
    check_size("key", bytes, options.limits.key_bytes)?;
    match detect(bytes) {
        Some(Form::Binary(kind, bytes)) => binary(kind, bytes.expose(), None, options),
        Some(Form::Armoured(text)) => bundle(&armour::blocks(&text)?, options),
        Some(Form::Json(text)) => jwk_read::document(&text, options),
        Some(Form::Putty) => Err(key_error("this is a PuTTY key")
            .with_help("convert it: puttygen KEY.ppk -O private-openssh-new -o key")),
        None if bytes.trim_ascii().is_empty() => Err(key_error("the key is empty")),
        None => Err(key_error(format_args!(
            "these {} bytes are not a PEM, DER, OpenSSH or JWK key",
            bytes.len()
        ))
        .with_help("check that it is whole; if it is an HMAC secret, load it as one")),
    }
}

/// Picks the one key of a PEM file, which may also hold certificates and parameters.
fn bundle(blocks: &[Block], options: &KeyOptions) -> Result<Material, Error> {
    let curve = blocks.iter().find_map(|block| oid::curve_from_der(block.bytes.expose()));
    let read = |block: &Block| binary(block.kind?, block.bytes.expose(), curve, options).into();
    let of = |wanted: fn(Binary) -> bool| {
        blocks.iter().filter(move |block| block.kind.is_some_and(wanted))
    };
    let certificates = || of(|kind| kind == Binary::Certificate);
    let bare_public = || of(|kind| !kind.is_private() && kind != Binary::Certificate);

    if let Some(private) = only_one("private", of(Binary::is_private))?.and_then(read) {
        let private: Material = private?;
        let companions =
            bare_public().chain(certificates()).filter_map(read).filter_map(Result::ok);
        let mut matches = companions.map(|key: Material| same_key(&key, &private)).peekable();
        return match matches.peek().is_none() || matches.any(|matched| matched) {
            true => Ok(private),
            false => Err(parts::halves_disagree().with_help(
                "the certificate or public key in this file is another key's: remove it",
            )),
        };
    }
    // A chain begins with the certificate of the key itself.
    only_one("public", bare_public())?.or(certificates().next()).and_then(read).unwrap_or_else(
        || {
            let label = jose_core::Quoted::new(blocks.last().map_or("", |block| &block.label));
            Err(key_error(format_args!(
                "the PEM block {label} is damaged, or is not a key that can sign or verify"
            )))
        },
    )
}

fn only_one<'a>(
    kind: &str,
    mut blocks: impl Iterator<Item = &'a Block>,
) -> Result<Option<&'a Block>, Error> {
    let Some(first) = blocks.next() else { return Ok(None) };
    match blocks.all(|other| other.bytes.expose() == first.bytes.expose()) {
        true => Ok(Some(first)),
        false => Err(Error::new(
            ErrorCode::AmbiguousKey,
            format_args!("the file holds several {kind} keys"),
        )
        .with_help("keep one key in each file")),
    }
}

fn same_key(a: &Material, b: &Material) -> bool {
    a.public_parts() == b.public_parts()
}

fn binary(
    kind: Binary,
    bytes: &[u8],
    curve: Option<jose_core::Curve>,
    options: &KeyOptions,
) -> Result<Material, Error> {
    match kind {
        Binary::Pkcs8 => der_read::pkcs8(bytes, options),
        Binary::Pkcs1Private => der_read::pkcs1_private(bytes, options),
        Binary::Sec1 => der_read::sec1(bytes, curve),
        Binary::Spki => der_read::spki(bytes, options),
        Binary::Pkcs1Public => der_read::pkcs1_public(bytes, options),
        Binary::Certificate => wrapped::certificate(bytes, options),
        Binary::EncryptedPkcs8 => wrapped::encrypted(bytes, options),
        Binary::Pkcs12 => Err(key_error("this is a PKCS#12 (.p12 or .pfx) file")
            .with_help("convert it: openssl pkcs12 -in FILE -nocerts -out key.pem")),
        #[cfg(feature = "ssh")]
        Binary::SshPrivate => ssh::private(bytes, options),
        #[cfg(feature = "ssh")]
        Binary::SshPublic => ssh::public(bytes, options),
        #[cfg(not(feature = "ssh"))]
        Binary::SshPrivate | Binary::SshPublic => {
            Err(crate::error::needs_feature("an OpenSSH key", "ssh"))
        }
    }
}
