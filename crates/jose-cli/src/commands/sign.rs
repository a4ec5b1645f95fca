use std::{path::PathBuf, time::Duration};

use jose_core::{Error, Limits, NumericDate, Token};

use crate::{
    input,
    json::{self, Object},
    key::KeyArgs,
    output, usage,
};

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  josectl sign --key key.pem --sub alice --claim admin=true --exp 15m\n  \
    josectl sign --key 'pkcs11:token=prod;object=jwt' --module libsofthsm2.so claims.json"
)]
pub(crate) struct Args {
    /// A JSON object of claims [default: standard input, unless claims are given as options]
    claims_file: Option<PathBuf>,
    /// The key id [default: the JWK's, else the key's thumbprint]
    #[arg(long, conflicts_with = "no_kid", allow_hyphen_values = true)]
    kid: Option<String>,
    /// Leave out the key id
    #[arg(long)]
    no_kid: bool,
    /// The header's type [default: JWT]
    #[arg(long, conflicts_with = "no_typ")]
    typ: Option<String>,
    /// Leave out the type
    #[arg(long)]
    no_typ: bool,
    /// A header member; VALUE is JSON where it parses, else a string
    #[arg(long, value_name = "NAME=VALUE")]
    header: Vec<String>,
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
    /// Set `iat` to now and `exp` this much later, such as 15m
    #[arg(long, value_name = "LIFETIME", value_parser = super::duration, conflicts_with = "no_exp")]
    exp: Option<Duration>,
    /// Sign claims that have no `exp`
    #[arg(long)]
    no_exp: bool,
    #[command(flatten)]
    key: KeyArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        let has_options = self.iss.is_some()
            || self.sub.is_some()
            || !self.aud.is_empty()
            || !self.claim.is_empty();
        let reads_claims = self.claims_file.is_some() || !has_options;
        self.key.check_stdin(&[reads_claims && input::is_stdin(self.claims_file.as_deref())])?;
        let (source, algorithm) = self.key.one()?;
        let signer = self.key.signer(source, algorithm)?;

        let mut token =
            Token::new(self.claims(if reads_claims { self.read()? } else { Object::default() })?);
        for member in &self.header {
            let (name, value) = json::assignment(member)?;
            token.header_mut().set(name, &value)?;
        }
        token = match (&self.kid, self.no_kid) {
            (Some(kid), _) => token.with_key_id(kid),
            (None, true) => token.without_key_id(),
            (None, false) => token,
        };
        token = match (&self.typ, self.no_typ) {
            (Some(typ), _) => token.with_typ(typ),
            (None, true) => token.without_typ(),
            (None, false) => token,
        };
        output::line(token.sign(&signer)?.as_str())
    }

    fn read(&self) -> Result<Object, Error> {
        let path = self.claims_file.as_deref();
        // Here a bad text is the caller's own, not a token to reject.
        let text = input::read_text("claims file", path, Limits::default().token_bytes).map_err(
            |error| match error.class() {
                jose_core::ErrorClass::Rejected => usage(error),
                _ => error,
            },
        )?;
        match text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a')) {
            "" if path.is_none() && self.exp.is_some() => Ok(Object::default()),
            "" => Err(usage("there are no claims")
                .with_help("give a JSON object, or options such as --sub")),
            text => Object::parse(text),
        }
    }

    fn claims(&self, mut claims: Object) -> Result<Object, Error> {
        for (name, value) in [("iss", &self.iss), ("sub", &self.sub)] {
            value.iter().try_for_each(|value| claims.set(name, value))?;
        }
        match self.aud.as_slice() {
            [] => {}
            [only] => claims.set("aud", only)?,
            several => claims.set("aud", several)?,
        }
        for claim in &self.claim {
            let (name, value) = json::assignment(claim)?;
            claims.set(name, &value)?;
        }
        if let Some(lifetime) = self.exp {
            let now = NumericDate::now();
            claims.set("iat", &now)?;
            claims.set("exp", &now.saturating_add(lifetime))?;
        }

        let is_bad_date = |name: &&str| {
            claims.get(name).is_some_and(|json| !json.parse().is_ok_and(f64::is_finite))
        };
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
            output::note_at_exit(format!(
                "warning: `{name}` is not a string, so no verifier can match it"
            ));
        }
        if claims.get("exp").is_none() && !self.no_exp {
            return Err(usage("the claims have no `exp`, so the token would never expire")
                .with_help("pass --exp 15m, or --no-exp if that is meant"));
        }
        Ok(claims)
    }
}
