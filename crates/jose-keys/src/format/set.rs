//! The keys of a file that may hold several.

use jose_core::Error;

use super::{
    armour,
    binary::Binary,
    certificate,
    detect::{Form, detect},
    gather,
    item::{Item, Kind},
    json::{Json, Object},
    jwk_read::Jwk,
    material::Material,
    one,
    read::read,
};
use crate::{
    error::{check_size, key_error},
    options::KeyOptions,
};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    Own,
    /// Anyone can download the set, and could therefore sign with any secret in it.
    Published,
}

/// Passes each member to `take`, with the `kid` that it seems to have.
pub(crate) fn parse(
    bytes: &[u8],
    source: Source,
    options: &KeyOptions,
    mut take: impl FnMut(Option<String>, Result<Material, Error>),
) -> Result<(), Error> {
    check_size("JWKS", bytes, options.limits.jwks_bytes)?;
    let text = match detect(bytes) {
        Some(Form::Json(text)) => text,
        // A map of certificates whose JSON is broken: as bare PEM, its keys would lose their names.
        Some(Form::Armoured(text)) if text.trim_start().starts_with('{') => text,
        Some(form) => {
            let items = public_only(gather::items(form, options)?)?;
            let keys = certificate::without_issuers(&items);
            if keys.is_empty() {
                return Err(key_error("the key set has no public key and no certificate"));
            }
            keys.into_iter().for_each(|item| take(None, read(item, None, options)));
            return Ok(());
        }
        None if bytes.trim_ascii().is_empty() => return Err(key_error("the key set is empty")),
        None => return Err(key_error("the key set is neither JSON nor PEM, or is not Unicode")),
    };
    let json = Json::document(&text, options)?;
    let members = match (json.set_members(), &json) {
        (Some(members), _) => members,
        (None, Json::Object(object)) if object.get("kty").is_some() => vec![&text[..]],
        (None, Json::Object(object)) if is_map_of_pem(object) => {
            for (name, pem) in &object.0 {
                take(Some(name.clone()), named_pem(name, pem, options));
            }
            return Ok(());
        }
        // The keys in a document of another shape may be for anything.
        _ => {
            let error = key_error("the JSON has neither `kty` nor an array of `keys`");
            let holds_key = gather::items(Form::Json(text.clone()), options)
                .is_ok_and(|items| items.len() == 1);
            return Err(if holds_key {
                error.with_help("it holds one key: load it as a key")
            } else {
                error
            });
        }
    };
    for member in members {
        match Jwk::new(member) {
            Ok(jwk) if source == Source::Published && jwk.has_secret() => {
                take(jwk.name(), Err(key_error("its secret part has been published")));
            }
            Ok(jwk) => take(jwk.name(), jwk.key(options)),
            Err(error) => take(None, Err(error)),
        }
    }
    Ok(())
}

/// Recognises a map from `kid` to PEM, in which Firebase publishes its certificates.
fn is_map_of_pem(object: &Object<'_>) -> bool {
    let is_pem = |json: &str| json.starts_with('"') && armour::is_present(json);
    !object.0.is_empty() && object.0.iter().all(|(_, json)| is_pem(json))
}

fn named_pem(name: &str, json: &str, options: &KeyOptions) -> Result<Material, Error> {
    let Json::String(pem) = Json::new(json)? else { return Err(key_error("it is not a string")) };
    let mut key = one::choose(&public_only(armour::blocks(&pem)?)?, options)?;
    key.labels.key_id = Some(name.into());
    Ok(key)
}

fn public_only(items: Vec<Item>) -> Result<Vec<Item>, Error> {
    match items.iter().find(|item| item.is_private()) {
        Some(item) if item.kind == Kind::Binary(Binary::Pkcs12) => {
            Err(key_error("this is a PKCS#12 file, not a set of public keys")
                .with_help("load it as a key, or export its certificates as PEM"))
        }
        Some(_) => Err(key_error("this is a private key, not a set of public ones")
            .with_help("load it as a key")),
        None => Ok(items),
    }
}
