//! The options that make claims, and the checks on the result.

use std::time::Duration;

use base64ct::{Base64UrlUnpadded, Encoding};
use jose_core::{Error, ErrorCode, NumericDate, Quoted};

use crate::{
    error::usage,
    terminal::{
        json::{self, Object},
        output, time,
    },
};

/// As seconds this is the year 5138, and as milliseconds 1973.
pub(super) const MILLISECONDS_FROM: i64 = 100_000_000_000;

/// As a date this is in 2001, and as a lifetime over thirty years.
const LIFETIMES_BELOW: i64 = 1_000_000_000;

#[derive(clap::Args)]
#[command(next_help_heading = "Claims")]
pub(super) struct ClaimArgs {
    /// The issuer
    #[arg(long)]
    iss: Option<String>,
    /// The subject
    #[arg(long)]
    sub: Option<String>,
    /// An audience
    #[arg(long)]
    aud: Vec<String>,
    /// A claim; VALUE is JSON where it parses, else a string
    #[arg(long, value_name = "NAME=VALUE")]
    claim: Vec<String>,
    /// Set `exp` this long from now, such as 15m, and `iat` to now
    #[arg(long, value_name = "LIFETIME", value_parser = time::duration, conflicts_with = "no_exp", allow_hyphen_values = true)]
    exp: Option<Duration>,
    /// Sign claims that have no `exp`
    #[arg(long)]
    no_exp: bool,
    /// Set `iat` this far from now, such as -60s
    #[arg(long, value_name = "OFFSET", value_parser = offset, allow_hyphen_values = true)]
    iat: Option<i64>,
    /// Set `nbf` this far from now, such as -60s
    #[arg(long, value_name = "OFFSET", value_parser = offset, allow_hyphen_values = true)]
    nbf: Option<i64>,
    /// Set `jti` to 128 random bits
    #[arg(long)]
    jti: bool,
    /// Take this time as now
    #[arg(long, value_name = "TIME", value_parser = time::instant, allow_negative_numbers = true)]
    now: Option<i64>,
}

impl ClaimArgs {
    /// Whether they stand for claims on standard input, rather than add to them.
    pub(super) fn replace_input(&self) -> bool {
        self.iss.is_some() || self.sub.is_some() || !self.aud.is_empty() || !self.claim.is_empty()
    }

    pub(super) fn add_any(&self) -> bool {
        self.exp.is_some() || self.iat.is_some() || self.nbf.is_some() || self.jti
    }

    pub(super) fn now(&self) -> NumericDate {
        self.now.map_or_else(NumericDate::now, NumericDate::from_unix)
    }

    pub(super) fn apply(&self, mut claims: Object) -> Result<Object, Error> {
        let given = self.given()?;
        let is_implied = self.iat.is_none() && !self.claim.iter().any(|it| it.starts_with("iat="));
        if is_implied
            && given.get("iat").is_some()
            && claims.get("iat").is_some_and(|old| Some(old) != given.get("iat"))
        {
            warn(
                "--exp has replaced the file's `iat` with now; to keep another, pass --claim iat=SECONDS",
            );
        }
        for (name, value) in &given.0 {
            claims.set(name, value)?;
        }
        check(&claims)?;
        match claims
            .get("exp")
            .and_then(|json| serde_json::from_str(json).ok())
            .map(NumericDate::as_unix)
        {
            None if !self.no_exp => {
                return Err(usage("the claims have no `exp`, so the token would never expire")
                    .with_help("pass --exp 15m, or --no-exp if that is meant"));
            }
            Some(..LIFETIMES_BELOW) if self.exp.is_none() => {
                warn(
                    "`exp` looks like a lifetime; it must be a date, in seconds since 1970, as --exp sets it",
                );
            }
            Some(MILLISECONDS_FROM..) => warn("`exp` looks like milliseconds; it must be seconds"),
            _ => {}
        }
        Ok(claims)
    }

    fn given(&self) -> Result<Object, Error> {
        let mut given = Given::default();
        for (name, value) in [("iss", &self.iss), ("sub", &self.sub)] {
            value.iter().try_for_each(|value| given.set(name, value))?;
        }
        match self.aud.as_slice() {
            [] => {}
            [only] => given.set("aud", only)?,
            several => given.set("aud", &several)?,
        }
        for claim in &self.claim {
            let (name, value) = json::assignment(claim)?;
            given.set(name, &value)?;
        }
        let now = self.now();
        match (given.0.get("iat"), self.iat) {
            (Some(_), Some(_)) => warn("the claim \"iat\" is given twice; --claim counts"),
            (None, offset) if offset.is_some() || self.exp.is_some() => {
                given.set("iat", &now.as_unix().saturating_add(offset.unwrap_or(0)))?;
            }
            _ => {}
        }
        self.nbf
            .iter()
            .try_for_each(|offset| given.set("nbf", &now.as_unix().saturating_add(*offset)))?;
        self.exp
            .iter()
            .try_for_each(|lifetime| given.set("exp", &now.saturating_add(*lifetime)))?;
        if self.jti {
            let mut random = [0; 16];
            getrandom::fill(&mut random)
                .map_err(|error| Error::new(ErrorCode::Unavailable, error))?;
            given.set("jti", &Base64UrlUnpadded::encode_string(&random))?;
        }
        Ok(given.0)
    }
}

/// The claims from options. Those override a file's without a word, but not each other.
#[derive(Default)]
struct Given(Object);

impl Given {
    fn set(&mut self, name: &str, value: &impl serde::Serialize) -> Result<(), Error> {
        let before = self.0.get(name).is_some();
        self.0.set(name, value)?;
        if before {
            warn(&format!(
                "the claim {} is given twice, and only one value is kept",
                Quoted::new(name)
            ));
        }
        Ok(())
    }
}

fn check(claims: &Object) -> Result<(), Error> {
    let is_bad_date =
        |name: &&str| claims.get(name).is_some_and(|json| !json.parse().is_ok_and(f64::is_finite));
    if let Some(name) = ["exp", "nbf", "iat"].into_iter().find(is_bad_date) {
        return Err(usage(format_args!("`{name}` must be a number of seconds since 1970")));
    }
    let is_audience = |json| {
        serde_json::from_str::<String>(json).is_ok()
            || serde_json::from_str::<Vec<String>>(json).is_ok()
    };
    if !claims.get("aud").is_none_or(is_audience) {
        return Err(usage("`aud` must be a string or an array of strings"));
    }
    for name in ["iss", "sub"]
        .into_iter()
        .filter(|name| claims.get(name).is_some_and(|json| !json.starts_with('"')))
    {
        warn(&format!("`{name}` is not a string, so no verifier can match it"));
    }
    Ok(())
}

fn warn(warning: &str) {
    output::note_at_exit(format!("warning: {warning}"));
}

/// A duration with a sign.
fn offset(text: &str) -> Result<i64, String> {
    let (sign, length) =
        text.strip_prefix('-').map_or((1, text.trim_start_matches('+')), |rest| (-1, rest));
    let seconds = i64::try_from(time::duration(length)?.as_secs());
    seconds.map(|seconds| sign * seconds).map_err(|error| error.to_string())
}
