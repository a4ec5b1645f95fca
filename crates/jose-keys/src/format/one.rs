//! The one key of a file.

use jose_core::{Error, ErrorCode};

use super::{
    base64, certificate,
    detect::{Form, detect},
    gather,
    item::{Item, Kind},
    json::Json,
    jwk_read::Jwk,
    material::Material,
    read::read,
};
use crate::{
    error::{check_size, key_error},
    options::KeyOptions,
    parts,
    text::decode_text,
};

pub(crate) fn parse(bytes: &[u8], options: &KeyOptions) -> Result<Material, Error> {
    check_size("key", bytes, options.limits.key_bytes)?;
    let form = detect(bytes).ok_or_else(|| not_a_key(bytes))?;
    if let Form::Json(text) = &form
        && let Some(only) = plain_jwk(text, options)?
    {
        return Jwk::new(only)?.key(options);
    }
    choose(&gather::opened_items(form, options)?, options)
}

/// A lone JWK, or the member of a set that has just one.
fn plain_jwk<'a>(text: &'a str, options: &KeyOptions) -> Result<Option<&'a str>, Error> {
    let json = Json::document(text, options)?;
    let is_jwk =
        |json: &Json<'_>| matches!(json, Json::Object(object) if object.get("kty").is_some());
    match json.set_members().as_deref() {
        None => Ok(is_jwk(&json).then_some(text)),
        Some([]) => Err(key_error("the JWKS is empty")),
        Some(members)
            if !members.iter().any(|member| Json::new(member).is_ok_and(|json| is_jwk(&json))) =>
        {
            Ok(None)
        }
        Some([only]) => Ok(Some(only)),
        Some(members) => Err(Error::new(
            ErrorCode::AmbiguousKey,
            format_args!("this is a JWKS of {} keys", members.len()),
        )
        .with_help("load it as a key set")),
    }
}

pub(super) fn choose(items: &[Item], options: &KeyOptions) -> Result<Material, Error> {
    let mut private = items.iter().filter(|item| item.is_private());
    match private.next() {
        // By their bytes, because reading each could cost seconds.
        Some(first) if private.any(|other| other.bytes.expose() != first.bytes.expose()) => {
            Err(several("private").with_help("keep one key in each file"))
        }
        Some(only) => private_key(only, items, options),
        None => public_key(items, options),
    }
}

fn private_key(key: &Item, items: &[Item], options: &KeyOptions) -> Result<Material, Error> {
    let curve = items.iter().find_map(|item| match item.kind {
        Kind::Curve(curve) => Some(curve),
        _ => None,
    });
    let mut key = read(key, curve, options)?;
    let companions = items
        .iter()
        .filter(|item| !item.is_stray && (item.is_bare_public() || item.is_certificate()));
    let mut companions = companions.filter_map(|item| read(item, None, options).ok()).peekable();
    if companions.peek().is_some() {
        let own = companions
            .find(|public| public.public_parts() == key.public_parts())
            .ok_or_else(|| {
                parts::halves_disagree().with_help(
                    "the certificate or public key in this file is another key's: remove it",
                )
            })?;
        key.labels.thumbprints.extend(own.labels.thumbprints);
    }
    Ok(key)
}

fn public_key(items: &[Item], options: &KeyOptions) -> Result<Material, Error> {
    let mut keys =
        certificate::without_issuers(items).into_iter().map(|item| read(item, None, options));
    let Some(first) = keys.next().transpose()? else {
        return match items.last() {
            Some(other) => read(other, None, options),
            None => {
                Err(key_error("the file holds no key: no JWK, no `keys`, no PEM or base64 of one"))
            }
        };
    };
    match keys.all(|key| key.is_ok_and(|key| key.public_parts() == first.public_parts())) {
        true => Ok(first),
        false => Err(several("public").with_help("load it as a key set")),
    }
}

fn several(kind: &str) -> Error {
    Error::new(ErrorCode::AmbiguousKey, format_args!("the file holds several {kind} keys"))
}

fn not_a_key(bytes: &[u8]) -> Error {
    /// Seeds, scalars and points, on the curves that we know.
    const RAW_LENGTHS: [usize; 11] = [32, 33, 48, 49, 64, 65, 66, 67, 96, 97, 133];

    if bytes.trim_ascii().is_empty() {
        return key_error("the key is empty");
    }
    let text = zeroize::Zeroizing::new(decode_text(bytes).unwrap_or_default());
    let digits = text.trim().trim_start_matches("0x");
    let len = match digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        true => digits.len() / 2,
        false => base64::decode(digits).map_or(0, |decoded| decoded.bytes.expose().len()),
    };
    match [len, bytes.len()].into_iter().find(|len| RAW_LENGTHS.contains(len)) {
        Some(len) => key_error(format_args!(
            "these {len} bytes are not a PEM, DER, OpenSSH or JWK key; they may be a raw key, which does not say its type, or an HMAC secret"
        ))
        .with_help("name the type with a constructor such as `PrivateKey::from_ed25519_seed`, or use `Secret::new`, or `jwe::Key::from_secret` for encryption"),
        None => key_error(format_args!("these {} bytes are not a PEM, DER, OpenSSH or JWK key", bytes.len()))
            .with_help("check that it is whole; if it is an HMAC secret, load it as one"),
    }
}
