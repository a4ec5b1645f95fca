//! Where a request carries its token.

use http::{
    HeaderMap, HeaderName,
    header::{AUTHORIZATION, COOKIE},
};
use jose_core::{Error, ErrorCode};

use crate::refusal::Reason;

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Header(HeaderName),
    Cookie(String),
}

/// The token in the first of `sources` that has one, or with none in `Authorization`.
pub(crate) fn token<'a>(sources: &[Source], headers: &'a HeaderMap) -> Result<&'a str, Reason> {
    let mut found = if sources.is_empty() { in_header(&AUTHORIZATION, headers)? } else { None };
    for source in sources {
        found = match source {
            _ if found.is_some() => break,
            Source::Header(name) => in_header(name, headers)?,
            Source::Cookie(name) => in_cookie(name, headers)?,
        };
    }
    str::from_utf8(found.ok_or(Reason::NoToken)?.trim_ascii())
        .map_err(|_| Reason::Token(Error::new(ErrorCode::Malformed, "the token is not text")))
}

/// Only `Authorization` has other schemes, so elsewhere the word `Bearer` is optional.
fn in_header<'a>(name: &HeaderName, headers: &'a HeaderMap) -> Result<Option<&'a [u8]>, Reason> {
    let Some(value) = only(headers.get_all(name).iter().map(|value| value.as_bytes()))? else {
        return Ok(None);
    };
    Ok(match value.split_at_checked("Bearer ".len()) {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case(b"Bearer ") => Some(token),
        _ => Some(value).filter(|value| name != AUTHORIZATION && !value.is_empty()),
    })
}

/// RFC 6265 §4.2.1. An empty cookie is one that has been cleared.
fn in_cookie<'a>(name: &str, headers: &'a HeaderMap) -> Result<Option<&'a [u8]>, Reason> {
    let pairs =
        headers.get_all(COOKIE).iter().flat_map(|line| line.as_bytes().split(|&byte| byte == b';'));
    let values = pairs
        .filter_map(|pair| pair.trim_ascii().strip_prefix(name.as_bytes())?.strip_prefix(b"="));
    let unquoted = |value: &'a [u8]| {
        value.strip_prefix(b"\"").and_then(|it| it.strip_suffix(b"\"")).unwrap_or(value)
    };
    only(values.map(unquoted).filter(|value| !value.is_empty()))
}

fn only<'a>(mut values: impl Iterator<Item = &'a [u8]>) -> Result<Option<&'a [u8]>, Reason> {
    match (values.next(), values.next()) {
        (first, None) => Ok(first),
        _ => Err(Reason::SeveralTokens),
    }
}
