use std::time::{Duration, UNIX_EPOCH};

use jose_core::{Algorithm, Error, Header, Limits, NumericDate, Quoted, dangerous};
use jose_jwe::Parsed;
use jose_x509::Certificate;
use serde_json::value::RawValue;

use super::{TokenArg, claims::MILLISECONDS_FROM, jwe::MAX_JWE};
use crate::terminal::{
    json::{self, Object},
    output, pasted,
};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  josectl inspect @token.txt")]
pub(crate) struct Args {
    /// Print {"header": …, "claims": …}
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    token: TokenArg,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        let given = self.token.as_given(MAX_JWE)?;
        let parse = |text| super::jwe::parse(text, jose_jwe::Options::new());
        let text = pasted::jwe(&given)?;
        if text.starts_with('{') || text.split('.').count() == 5 {
            return self.show_encrypted(&parse(&text)?);
        }
        let token = dangerous::decode_unverified(&text)?;
        let header = token.untrusted_header();
        let claims = match token.untrusted_claims::<Box<RawValue>>() {
            Ok(claims) => claims.get().to_owned(),
            Err(error) if error.code() == jose_core::ErrorCode::TooLarge => return Err(error),
            Err(_) => serde_json::Value::from(String::from_utf8_lossy(token.untrusted_payload()))
                .to_string(),
        };
        let object = serde_json::from_str::<Object>(&claims).ok();

        if self.json {
            output::line(&json::pretty(&format!(
                r#"{{"header":{},"claims":{claims}}}"#,
                header.to_json()
            )))?;
        } else {
            let chain = chain(header);
            let (header, claims) = (json::pretty(&header.to_json()), json::pretty(&claims));
            let dates = object.as_ref().map(dates).unwrap_or_default();
            output::line(&format!(
                "Header (not verified)\n{header}\n\nClaims (not verified)\n{claims}{dates}{chain}"
            ))?;
        }
        output::note("note: nothing was verified; anyone could have written this token");
        let about_claims = object.map_or_else(
            || vec!["the payload is not a JSON object".into()],
            |claims| claim_warnings(&claims),
        );
        for warning in header_warnings(header).into_iter().chain(about_claims) {
            output::note(&format!("warning: {warning}"));
        }
        Ok(())
    }

    fn show_encrypted(&self, jwe: &Parsed<'_>) -> Result<(), Error> {
        let headers: Vec<String> = jwe.headers().map(Header::to_json).collect();
        if self.json {
            let (first, all) = (headers.first().map_or("null", String::as_str), headers.join(","));
            output::line(&json::pretty(&format!(
                r#"{{"header":{first},"claims":null,"recipients":[{all}]}}"#
            )))?;
        } else {
            let shown = headers
                .iter()
                .map(|header| format!("Header (not verified)\n{}\n\n", json::pretty(header)));
            output::line(&format!(
                "{}The content is encrypted (JWE): `josectl decrypt` opens it.",
                shown.collect::<String>()
            ))?;
        }
        output::note("note: nothing was verified; anyone could have written this token");
        Ok(())
    }
}

fn chain(header: &Header) -> String {
    if !header.names().any(|name| name == "x5c") {
        return String::new();
    }
    let lines: String = match Certificate::untrusted_from(header, &Limits::default()) {
        Ok(all) => all.iter().zip(1..).map(|(it, number)| format!("\n{number}  {it}")).collect(),
        Err(error) => format!("\n{}", error.message()),
    };
    format!("\n\nCertificates (not verified){lines}")
}

fn date(claims: &Object, name: &str) -> Option<i64> {
    serde_json::from_str(claims.get(name)?).ok().map(NumericDate::as_unix)
}

fn dates(claims: &Object) -> String {
    let show = |name: &str| {
        let seconds = date(claims, name)?;
        Some(match u64::try_from(seconds) {
            Ok(since) if seconds < MILLISECONDS_FROM => {
                format!(
                    "\n{name}  {}",
                    humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(since))
                )
            }
            Ok(_) => format!("\n{name}  after the year 5000"),
            Err(_) => format!("\n{name}  before 1970"),
        })
    };
    let lines: String = ["iat", "nbf", "exp"].into_iter().filter_map(show).collect();
    if lines.is_empty() { lines } else { format!("\n\nTimes{lines}") }
}

fn header_warnings(header: &Header) -> Vec<String> {
    let algorithm = match header.algorithm() {
        None => Some("the header has no `alg`".into()),
        Some(name) if name.eq_ignore_ascii_case("none") => {
            Some("`alg` is none: the token is not signed".into())
        }
        Some(name) => name
            .parse::<Algorithm>()
            .err()
            .map(|_| format!("{} is not an algorithm that josectl verifies", Quoted::new(name))),
    };
    let keys = header.names().filter(|name| ["jwk", "jku", "x5u"].contains(name));
    algorithm
        .into_iter()
        .chain(keys.map(|name| format!("`{name}` offers a key, which a verifier must not trust")))
        .collect()
}

fn claim_warnings(claims: &Object) -> Vec<String> {
    let now = NumericDate::now().as_unix();
    let warning = |name: &str| match (name, date(claims, name), claims.get(name)) {
        ("exp", _, None) => Some("there is no `exp`: the token never expires".into()),
        (_, None, Some(_)) => Some(format!("`{name}` is not a number")),
        (_, Some(MILLISECONDS_FROM..), _) => {
            Some(format!("`{name}` looks like milliseconds; it must be seconds"))
        }
        ("exp", Some(exp), _) if exp <= now => Some("the token has expired".into()),
        ("nbf", Some(nbf), _) if nbf > now => Some("the token is not valid yet".into()),
        ("iat", Some(iat), _) if iat > now => Some("`iat` is in the future".into()),
        _ => None,
    };
    ["exp", "nbf", "iat"].into_iter().filter_map(warning).collect()
}
