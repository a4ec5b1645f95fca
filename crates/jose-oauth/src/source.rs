//! Where a request carries its token.

use jose_core::{Error, ErrorCode, Quoted};

use crate::{refusal::Reason, request::Request};

const AUTHORIZATION: &str = "authorization";

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Header(String),
    Cookie(String),
}

/// Checks a header or cookie name. Both allow the same characters (RFC 6265 §4.1.1).
pub(crate) fn checked_name(what: &str, name: &str) -> Result<String, Error> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&byte);
    if !name.is_empty() && name.bytes().all(is_allowed) {
        return Ok(name.into());
    }
    let message = format!("{} is not the name of a {what}", Quoted::whole(name));
    Err(Error::new(ErrorCode::Usage, message))
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scheme {
    Bearer,
    Dpop,
    /// In a cookie, or in a header of your own.
    Unnamed,
}

#[derive(Clone, Copy)]
pub(crate) struct Presented<'a> {
    pub(crate) token: &'a str,
    pub(crate) scheme: Scheme,
}

/// Returns the token from the first of `sources` that has one. If `sources` is empty, it looks in
/// `Authorization`.
pub(crate) fn token<'a>(
    sources: &[Source],
    request: &Request<'a>,
    knows_dpop: bool,
) -> Result<Option<Presented<'a>>, Reason> {
    let in_header = |name| in_header(name, request, knows_dpop);
    let mut found = if sources.is_empty() { in_header(AUTHORIZATION)? } else { None };
    for source in sources {
        found = match source {
            _ if found.is_some() => break,
            Source::Header(name) => in_header(name)?,
            Source::Cookie(name) => in_cookie(name, request)?.map(|it| (it, Scheme::Unnamed)),
        };
    }
    let Some((token, scheme)) = found else { return Ok(None) };
    let token = str::from_utf8(token.trim_ascii())
        .map_err(|_| Reason::Token(Error::new(ErrorCode::Malformed, "the token is not text")))?;
    Ok(Some(Presented { token, scheme }))
}

/// `Authorization` must name the scheme, because it can carry other kinds of credential. In any
/// other header the scheme is optional.
fn in_header<'a>(
    name: &str,
    request: &Request<'a>,
    knows_dpop: bool,
) -> Result<Option<(&'a [u8], Scheme)>, Reason> {
    let Some(value) = only(request.header(name))? else { return Ok(None) };
    let after = |word: &[u8], scheme| {
        let (start, token) = value.split_at_checked(word.len())?;
        start.eq_ignore_ascii_case(word).then_some((token, scheme))
    };
    let is_bare = !name.eq_ignore_ascii_case(AUTHORIZATION) && !value.is_empty();
    Ok(after(b"Bearer ", Scheme::Bearer)
        .or_else(|| after(b"DPoP ", Scheme::Dpop).filter(|_| knows_dpop))
        .or(is_bare.then_some((value, Scheme::Unnamed))))
}

/// RFC 6265 §4.2.1. An empty cookie is one that has been cleared.
fn in_cookie<'a>(name: &str, request: &Request<'a>) -> Result<Option<&'a [u8]>, Reason> {
    let pairs = request.header("cookie").flat_map(|line| line.split(|&byte| byte == b';'));
    let values = pairs
        .filter_map(|pair| pair.trim_ascii().strip_prefix(name.as_bytes())?.strip_prefix(b"="));
    let unquoted = |value: &'a [u8]| {
        value.strip_prefix(b"\"").and_then(|it| it.strip_suffix(b"\"")).unwrap_or(value)
    };
    only(values.map(unquoted).filter(|value| !value.is_empty()))
}

pub(crate) fn only<'a>(
    mut values: impl Iterator<Item = &'a [u8]>,
) -> Result<Option<&'a [u8]>, Reason> {
    match (values.next(), values.next()) {
        (first, None) => Ok(first),
        _ => Err(Reason::SeveralTokens),
    }
}
