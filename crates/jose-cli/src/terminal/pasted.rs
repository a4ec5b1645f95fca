//! Takes a token out of what was pasted with it. The library stays strict.

use base64ct::{Base64Unpadded, Encoding};
use jose_core::{Error, ErrorCode};
use percent_encoding::percent_decode_str;

use crate::terminal::{json::Object, output};

/// More than anyone wraps around a token by accident.
const MAX_LAYERS: usize = 6;

pub(crate) fn token(text: &str) -> Result<String, Error> {
    let mut text = bare(text).to_owned();
    for _ in 0..MAX_LAYERS {
        let Some(inner) = unwrap(&text)? else { break };
        text = bare(&inner).into();
    }
    check_alone(&text)?;
    // Terminals and mail fold long lines.
    Ok(text.lines().map(str::trim).collect())
}

/// Takes a JWE of any size and form out of what was pasted with it.
pub(crate) fn jwe(text: &str) -> Result<String, Error> {
    if text.contains("\"ciphertext\"") {
        return Ok(text.trim().into());
    }
    if text.len() > jose_core::Limits::default().token_bytes && !text.trim_start().starts_with('{')
    {
        return Ok(text.lines().map(str::trim).collect());
    }
    token(text)
}

/// Either alphabet, with or without padding and line breaks.
pub(crate) fn base64(text: &str) -> Option<Vec<u8>> {
    let standard = |c| match c {
        '-' => '+',
        '_' => '/',
        other => other,
    };
    let mut digits = zeroize::Zeroizing::new(String::with_capacity(text.len()));
    digits.extend(text.chars().filter(|c| !c.is_whitespace()).map(standard));
    Base64Unpadded::decode_vec(digits.trim_end_matches('=')).ok()
}

/// Without quotes and the words of an HTTP header.
fn bare(text: &str) -> &str {
    let prefixes = ["b'", "b\"", "authorization:", "bearer ", "bearer\t", "bearer+"];
    let mut text = trim(text);
    while let Some(rest) = prefixes.iter().find_map(|prefix| without(text, prefix)) {
        text = trim(rest);
    }
    text
}

fn unwrap(text: &str) -> Result<Option<String>, Error> {
    if text.starts_with('{') {
        return from_answer(text).map(Some);
    }
    if let Some(form) = text
        .strip_prefix("access_token=")
        .filter(|form| !form.contains("id_token=") && !form.contains("access_token="))
    {
        return Ok(form.split('&').next().map(String::from));
    }
    let decoded = match text {
        // As Python and JSON show a final line end.
        _ if text.ends_with("\\n") || text.ends_with("\\r") => {
            return Ok(Some(text[..text.len() - 2].into()));
        }
        _ if text.contains('%') => percent_decode_str(text).collect(),
        _ => base64(text).filter(|bytes| bytes.contains(&b'.')).unwrap_or_default(),
    };
    Ok(String::from_utf8(decoded).ok().filter(|inner| !inner.is_empty() && inner != text))
}

/// RFC 6749 §5.1. A refresh token is only for its issuer to read.
fn from_answer(json: &str) -> Result<String, Error> {
    let answer: Object = serde_json::from_str(json).unwrap_or_default();
    let member = |name| serde_json::from_str::<String>(answer.get(name)?).ok();
    let mut tokens: Vec<(&str, String)> = ["access_token", "id_token", "token"]
        .into_iter()
        .filter_map(|name| Some((name, bare(&member(name)?).into())))
        .collect();
    let offered = tokens.len();
    tokens.retain(|(_, token)| is_token(token));
    tokens.dedup_by(|a, b| a.1 == b.1);
    match tokens.as_slice() {
        [(name, token)] => {
            if offered > 1 {
                output::note_at_exit(format!("note: this is about the answer's `{name}`"));
            }
            Ok(token.clone())
        }
        [(a, _), (b, _), ..] => {
            Err(malformed(format!("the answer has two tokens, `{a}` and `{b}`"))
                .with_help(format_args!("take one out, as with `jq -r .{a}`")))
        }
        [] if offered > 0 => Err(malformed("the answer's token is opaque, not a JWT")
            .with_help("only its issuer can check it")),
        [] if answer.get("ciphertext").is_some() => {
            Err(malformed("this is a JWE in JSON, not a compact token")
                .with_help("`josectl decrypt` reads it"))
        }
        [] if answer.get("error").is_some() => {
            Err(malformed("this is an OAuth error, with no token in it"))
        }
        [] if answer.get("signature").or(answer.get("signatures")).is_some() => {
            Err(malformed("this is a JWS in JSON, not a compact token")
                .with_help("`josectl jws verify` reads it"))
        }
        [] => Err(malformed("this is JSON, not a compact token").with_help(
            match serde_json::from_str(json).ok().and_then(|value| path_to_token(&value)) {
                Some(path) => format!("take the token out, as with `jq -r {path}`"),
                None => "pass only the token itself".into(),
            },
        )),
    }
}

/// Where the first token is, as jq writes it. Only plain names count, because the path is for a shell.
fn path_to_token(value: &serde_json::Value) -> Option<String> {
    let is_plain = |name: &str| {
        name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    match value.as_str() {
        Some(text) => is_token(text).then(String::new),
        None => (value.as_object()?.iter().filter(|(name, _)| is_plain(name)))
            .find_map(|(name, inner)| Some(format!(".{name}{}", path_to_token(inner)?))),
    }
}

fn check_alone(text: &str) -> Result<(), Error> {
    let words = || {
        text.split(|c: char| c.is_whitespace() || matches!(c, ',' | ';' | '=' | '&' | '"' | '\''))
    };
    if text.split_once('~').is_some_and(|(first, _)| is_token(first)) {
        return Err(malformed("this is an SD-JWT, whose disclosures josectl does not check")
            .with_help("the part before the first `~` is the issuer's JWT"));
    }
    let run_together = text.split('.').count() == 5
        && header(text).is_some_and(|header| header.get("enc").is_none());
    if words().filter(|word| is_token(word)).count() > 1 || run_together {
        return Err(malformed("there is more than one token here").with_help("pass one at a time"));
    }
    let is_named =
        text.split_once('=').is_some_and(|(name, _)| !is_token(name) && header(name).is_none())
            && words().any(is_token);
    if is_named || ["cookie:", "set-cookie:"].iter().any(|name| without(text, name).is_some()) {
        return Err(malformed("this is a cookie or another NAME=VALUE, not a bare token")
            .with_help("pass only the value, without its name and attributes"));
    }
    Ok(())
}

fn is_token(word: &str) -> bool {
    word.matches('.').count() >= 2 && header(word).is_some_and(|header| header.get("alg").is_some())
}

fn header(token: &str) -> Option<Object> {
    serde_json::from_slice(&base64(token.split('.').next()?)?).ok()
}

fn without<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    text.split_at_checked(prefix.len())
        .filter(|(start, _)| start.eq_ignore_ascii_case(prefix))
        .map(|(_, rest)| rest)
}

fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}' | '\0' | '\x1a')
    })
}

fn malformed(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorCode::Malformed, message)
}
