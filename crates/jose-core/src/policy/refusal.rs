//! What a policy says when a token fails it.

use alloc::{
    string::{String, ToString},
    vec::Vec,
};
use core::fmt;

use crate::{Error, ErrorCode, Quoted, json};

#[cold]
pub(crate) fn missing(claim: &str) -> Error {
    Error::new(ErrorCode::MissingClaim, format_args!("the token has no `{claim}` claim"))
}

#[cold]
pub(super) fn wrong_audience(ours: &[String], first: Option<&str>) -> Error {
    let theirs = first.map_or_else(|| "nobody".into(), |name| Quoted::new(name).to_string());
    let refuse =
        |rest| Error::new(ErrorCode::Audience, format_args!("the token is for {theirs}{rest}"));
    match ours.is_empty() {
        true => refuse(", and no audience was expected".into())
            .with_help("name the audience that you accept"),
        false => refuse(alloc::format!("; expected {}", either(ours))),
    }
}

#[cold]
pub(super) fn issued_in_future(seconds: f64) -> Error {
    let message = format_args!("the token's `iat` is {} in the future", Span(seconds));
    Error::new(ErrorCode::NotYetValid, message)
}

#[cold]
pub(super) fn unfit(error: &serde_json::Error) -> Error {
    let why = json::describe(error);
    let code = match why.starts_with("missing field") {
        true => ErrorCode::MissingClaim,
        false => ErrorCode::InvalidClaim,
    };
    Error::new(code, format_args!("the claims are not as expected: {why}"))
}

pub(crate) fn either(values: impl IntoIterator<Item: AsRef<str>>) -> String {
    /// Enough for one environment's issuers, and not for a thousand tenants.
    const SHOWN: usize = 10;

    let mut values = values.into_iter();
    let shown = values.by_ref().take(SHOWN).map(|value| Quoted::whole(value.as_ref()).to_string());
    let shown = shown.collect::<Vec<_>>().join(" or ");
    match values.count() {
        0 => shown,
        more => alloc::format!("{shown} or {more} more"),
    }
}

/// Says which issuers would do, and nothing from the token, so that it can be logged.
#[cold]
pub(crate) fn issuer_help<'a>(
    found: &str,
    accepted: impl Iterator<Item = &'a String> + Clone,
) -> String {
    let near = |is_near: fn(&str, &str) -> bool| {
        accepted.clone().find(|ours| is_near(ours, found)).map(|ours| Quoted::whole(ours))
    };
    if let Some(ours) = near(|a, b| a.trim_end_matches('/') == b.trim_end_matches('/')) {
        alloc::format!("it differs from {ours} by a final slash")
    } else if let Some(ours) = near(|a, b| a.rsplit("://").next() == b.rsplit("://").next()) {
        alloc::format!("it differs from {ours} in its scheme")
    } else {
        alloc::format!("the issuer must be exactly {}", either(accepted))
    }
}

/// A number of seconds, in the largest unit that shows it well.
pub(super) struct Span(pub(super) f64);

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            seconds @ ..120.0 => write!(f, "{seconds:.0} s"),
            seconds @ ..7200.0 => write!(f, "{:.0} min", seconds / 60.0),
            seconds @ ..172_800.0 => write!(f, "{:.0} h", seconds / 3600.0),
            seconds @ ..1e10 => write!(f, "{:.0} days", seconds / 86_400.0),
            _ => f.write_str("300 years or more"),
        }
    }
}
