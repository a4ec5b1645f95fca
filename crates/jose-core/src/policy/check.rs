use alloc::borrow::Cow;
use core::fmt;

use serde::Deserialize;

use super::{
    Accepted, Audiences, Expiry, Policy,
    found::Found,
    refusal::{Span, either, issued_in_future, issuer_help, missing, unfit, wrong_audience},
    tap::Pass,
    value::Value,
};
use crate::{Error, ErrorCode, Header, Quoted, claims::Registered, json};

impl Policy {
    #[inline]
    pub(crate) fn apply<'a, C: Deserialize<'a>>(
        &self,
        header: &Header,
        payload: &'a [u8],
    ) -> Result<C, Error> {
        self.check_header(header)?;
        self.read_claims(payload)
    }

    #[inline]
    fn check_header(&self, header: &Header) -> Result<(), Error> {
        header.check_critical(|name| self.critical.iter().any(|known| known == name))?;
        if self.types.is_unchecked() {
            return Ok(());
        }
        let Some(typ) = header.typ() else {
            return Err(self.types.refuse(ErrorCode::Type, "typ", "absent"));
        };
        let short = short_type(typ);
        let accepted = self.types.values.iter().any(|value| value.eq_ignore_ascii_case(short))
            || self.types.predicates.iter().any(|accept| accept.0(&short.to_ascii_lowercase()));
        match accepted {
            true => Ok(()),
            false => Err(self.types.refuse(ErrorCode::Type, "typ", Quoted::new(typ))),
        }
    }

    #[inline]
    fn read_claims<'a, C: Deserialize<'a>>(&self, payload: &'a [u8]) -> Result<C, Error> {
        self.limits.check_depth(payload)?;
        let payload = json::utf8("payload", payload)?;
        let mut found = Found::new(self);
        let mut pass = Pass::new(payload, &mut found);
        let claims = pass.read();
        if claims.is_ok() && pass.is_complete() {
            self.check_claims(&found, payload)?;
            return claims.map_err(|error| unfit(&error));
        }
        self.read_in_two_passes(payload)
    }

    /// The plain way, which also tells whether the token or the caller's type is at fault.
    #[inline(never)]
    fn read_in_two_passes<'a, C: Deserialize<'a>>(&self, payload: &'a str) -> Result<C, Error> {
        self.check_claims(&Found::scan(payload, self)?, payload)?;
        json::read(payload).map_err(|error| unfit(&error))
    }

    fn check_claims(&self, found: &Found<'_, '_>, payload: &str) -> Result<(), Error> {
        found.check_unique()?;
        self.check_times(found)?;
        self.issuers.check(found, Registered::Iss, ErrorCode::Issuer)?;
        self.subjects.check(found, Registered::Sub, ErrorCode::Subject)?;
        self.check_audience(found.get(Registered::Aud))?;
        found.first_absent().map_or(Ok(()), |name| Err(missing(name)))?;
        self.rules.iter().try_for_each(|rule| rule.check(payload))
    }

    /// Works in `f64`, which is exact for whole seconds far beyond any real date and cannot overflow.
    fn check_times(&self, found: &Found<'_, '_>) -> Result<(), Error> {
        let exp = date(found, Registered::Exp)?;
        let nbf = date(found, Registered::Nbf)?;
        let iat = date(found, Registered::Iat)?;
        if exp.is_none() && (self.expiry == Expiry::Required || self.max_lifetime.is_some()) {
            return Err(missing("exp"));
        }
        if exp.is_none() && nbf.is_none() && self.max_age.or(self.max_future_iat).is_none() {
            return Ok(());
        }

        let (now, leeway) = (self.now()?, self.leeway.as_secs_f64());
        if let Some(exp) = exp.filter(|exp| now >= exp + leeway && !self.allows_expired) {
            let message = format_args!("the token expired {} ago", Span(now - exp));
            return Err(Error::new(ErrorCode::Expired, message));
        }
        if let Some(nbf) = nbf.filter(|nbf| now + leeway < *nbf) {
            let message = format_args!("the token is not valid for another {}", Span(nbf - now));
            return Err(Error::new(ErrorCode::NotYetValid, message));
        }
        if let Some((iat, most)) = iat.zip(self.max_future_iat)
            && iat - now > most.as_secs_f64()
        {
            return Err(issued_in_future(iat - now));
        }
        if let Some((exp, most)) = exp.zip(self.max_lifetime) {
            let lifetime = exp - iat.map_or(now + leeway, |iat| iat.min(now + leeway));
            if lifetime > most.as_secs_f64() {
                let (lifetime, most) = (Span(lifetime), Span(most.as_secs_f64()));
                let message = format_args!("the token lasts for {lifetime}; the limit is {most}");
                return Err(Error::new(ErrorCode::InvalidClaim, message));
            }
        }
        let Some(max_age) = self.max_age.map(|age| age.as_secs_f64()) else { return Ok(()) };
        let age = now - iat.ok_or_else(|| missing("iat"))?;
        if age > max_age + leeway {
            let message =
                format_args!("the token is {} old; the limit is {}", Span(age), Span(max_age));
            return Err(Error::new(ErrorCode::TooOld, message));
        }
        // Otherwise an `iat` in milliseconds would stay young for ever.
        if -age > max_age + leeway {
            return Err(issued_in_future(-age));
        }
        Ok(())
    }

    fn check_audience(&self, aud: Option<Value<'_>>) -> Result<(), Error> {
        let ours = match &self.audiences {
            Audiences::Named(names) => Some(names.as_slice()),
            Audiences::Any => None,
            Audiences::Nobody => {
                return Err(Error::new(
                    ErrorCode::Audience,
                    "the list of accepted audiences is empty",
                ));
            }
        };
        let Some(aud) = aud else {
            return if ours.is_none_or(<[_]>::is_empty) { Ok(()) } else { Err(missing("aud")) };
        };

        let (mut first, mut matched, mut all_strings) = (None, false, true);
        let mut consider = |value| match Value::string(value) {
            Some(name) => {
                matched |= ours.into_iter().flatten().any(|ours| *ours == name);
                first.get_or_insert(name);
            }
            None => all_strings = false,
        };
        match aud {
            Value::Json(array) if array.starts_with('[') => {
                json::elements(array, |json| consider(Value::Json(json)))
                    .map_err(|error| unfit(&error))?;
            }
            _ => consider(aud),
        }
        if !all_strings {
            let message = "`aud` must be a string or an array of strings";
            return Err(Error::new(ErrorCode::InvalidClaim, message));
        }
        match ours {
            Some(ours) if !matched => Err(wrong_audience(ours, first.as_deref())),
            _ => Ok(()),
        }
    }

    fn now(&self) -> Result<f64, Error> {
        match &self.clock {
            Some(clock) => Ok(clock.0().known()? as f64),
            None => Ok(crate::clock::since_1970()?.as_secs_f64()),
        }
    }
}

impl Accepted {
    pub(super) fn accepts(&self, text: &str) -> bool {
        self.values.iter().any(|value| value == text)
            || self.predicates.iter().any(|accept| accept.0(text))
    }

    pub(super) fn is_unchecked(&self) -> bool {
        self.values.is_empty() && self.predicates.is_empty() && !self.is_closed
    }

    #[inline]
    fn check(
        &self,
        found: &Found<'_, '_>,
        claim: Registered,
        code: ErrorCode,
    ) -> Result<(), Error> {
        match self.is_unchecked() {
            true => Ok(()),
            false => self.check_value(found.get(claim), claim, code),
        }
    }

    fn check_value(
        &self,
        value: Option<Value<'_>>,
        claim: Registered,
        code: ErrorCode,
    ) -> Result<(), Error> {
        let value = value.ok_or_else(|| missing(claim.name()))?;
        let Some(text) = value.string() else {
            return Err(self.refuse(code, claim.name(), value.kind()));
        };
        match self.accepts(&text) {
            true => Ok(()),
            false => {
                let error = self.refuse(code, claim.name(), Quoted::new(&text));
                Err(match code == ErrorCode::Issuer && !self.values.is_empty() {
                    true => error.with_help(issuer_help(&text, self.values.iter())),
                    false => error,
                })
            }
        }
    }

    #[cold]
    fn refuse(&self, code: ErrorCode, name: &str, found: impl fmt::Display) -> Error {
        match self.predicates.is_empty() && !self.values.is_empty() {
            true => Error::new(
                code,
                format_args!("`{name}` is {found}; expected {}", either(&self.values)),
            ),
            false => Error::new(code, format_args!("`{name}` is {found}, which is not accepted")),
        }
    }
}

/// The `iss` of a payload whose signature has not been checked.
pub(crate) fn unverified_issuer<'a>(
    payload: &'a [u8],
    policy: &Policy,
) -> Result<Option<Cow<'a, str>>, Error> {
    policy.limits.check_depth(payload)?;
    let found = Found::scan(json::utf8("payload", payload)?, policy)?;
    found.check_unique()?;
    let refuse = || Error::new(ErrorCode::Issuer, "`iss` is not a string");
    found.get(Registered::Iss).map(|iss| iss.string().ok_or_else(refuse)).transpose()
}

/// RFC 7515 §4.1.9: `application/` may be left out.
pub(super) fn short_type(typ: &str) -> &str {
    match typ.split_once('/') {
        Some((prefix, rest)) if prefix.eq_ignore_ascii_case("application") => rest,
        _ => typ,
    }
}

#[inline]
fn date(found: &Found<'_, '_>, claim: Registered) -> Result<Option<f64>, Error> {
    match found.get(claim) {
        None => Ok(None),
        Some(Value::Integer(seconds)) => Ok(Some(seconds)),
        Some(value) => parse_date(value, claim),
    }
}

fn parse_date(value: Value<'_>, claim: Registered) -> Result<Option<f64>, Error> {
    match value.number() {
        Some(seconds) if seconds.is_finite() => Ok(Some(seconds)),
        other => {
            let (name, found) =
                (claim.name(), if other.is_some() { "out of range" } else { value.kind() });
            let message = format_args!("`{name}` must be a number of seconds; it is {found}");
            Err(Error::new(ErrorCode::InvalidClaim, message))
        }
    }
}
