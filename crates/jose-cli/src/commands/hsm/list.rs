use jose_backend_pkcs11::{self as pkcs11, PinState, TokenSummary, Uri};
use jose_core::{Error, Quoted};
use serde_json::{Value, json};

use crate::{
    key::device::DeviceArgs,
    terminal::{json, output},
};

#[derive(clap::Args)]
#[command(
    after_help = "It never prompts. Private keys and secrets are shown if there is a PIN and just one token.\n\n\
    Example:\n  josectl hsm list --module libsofthsm2.so"
)]
pub(crate) struct Args {
    /// List only what this pkcs11: URI matches
    #[arg(long, value_name = "URI", default_value = "pkcs11:")]
    key: String,
    /// Print an array of tokens, each with its `keys`
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: DeviceArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        let options = self.device.quiet();
        let tokens = pkcs11::tokens(&self.key, &options)?;
        // One token's PIN would cost each of the others a try.
        let listings: Vec<Listing<'_>> = match tokens.as_slice() {
            [only] => vec![(only, Ok(rows(&self.key, &options)?))],
            _ => (tokens.iter())
                .map(|token| (token, rows(&token.uri.to_string(), &pkcs11::Options::new())))
                .collect(),
        };
        output::line(&match self.json {
            true => json::pretty(&Value::from_iter(listings.iter().map(to_json)).to_string()),
            false => {
                output::printable(&listings.iter().map(to_text).collect::<Vec<_>>().join("\n"))
            }
        })?;
        if tokens.len() > 1 {
            output::note(
                "note: only public keys are shown; to log in, name one token with --key URI",
            );
        } else if !self.key.parse::<Uri>()?.has_pin() && std::env::var_os("JOSECTL_PIN").is_none() {
            output::note("note: set JOSECTL_PIN to see private keys and secrets too");
        }
        Ok(())
    }
}

type Listing<'a> = (&'a TokenSummary, Result<Vec<Row>, Error>);

/// A key of either purpose.
struct Row {
    uri: String,
    label: String,
    algorithm: Result<&'static str, Error>,
    /// Its type and its thumbprint.
    public: Option<(String, String)>,
}

fn rows(uri: &str, options: &pkcs11::Options) -> Result<Vec<Row>, Error> {
    let signing = pkcs11::keys(uri, options)?.into_iter().map(|key| Row {
        uri: key.uri.to_string(),
        label: key.label,
        algorithm: key.algorithm.map(|it| it.name()),
        public: key.public_key.map(|it| (it.parts().to_string(), it.thumbprint())),
    });
    let encryption = pkcs11::jwe::keys(uri, options)?.into_iter().map(|key| Row {
        uri: key.uri.to_string(),
        label: key.label,
        algorithm: Ok(key.algorithm.name()),
        public: key
            .public_key
            .and_then(|it| it.public_parts().map(ToString::to_string).zip(it.thumbprint())),
    });
    // Without a PIN, the first list has every public key.
    let encryption: Vec<Row> = encryption.collect();
    let is_listed = |row: &Row| {
        encryption
            .iter()
            .any(|it| it.public.is_some() && (&it.label, &it.public) == (&row.label, &row.public))
    };
    let mut rows: Vec<Row> = signing.filter(|row| !is_listed(row)).collect();
    rows.extend(encryption);
    Ok(rows)
}

fn to_json((token, keys): &Listing<'_>) -> Value {
    let key = |key: &Row| {
        json!({
            "uri": key.uri,
            "label": key.label,
            "alg": key.algorithm.as_ref().ok(),
            "kid": key.public.as_ref().map(|(_, thumbprint)| thumbprint),
            "error": key.algorithm.as_ref().err().map(Error::message),
        })
    };
    let pin = match token.pin {
        PinState::NotRequired => "not_required",
        PinState::CountLow => "count_low",
        PinState::FinalTry => "final_try",
        PinState::Locked => "locked",
        _ => "ready",
    };
    json!({
        "uri": token.uri.to_string(),
        "label": token.label,
        "manufacturer": token.manufacturer,
        "model": token.model,
        "pin": pin,
        "keys": Value::from_iter(keys.iter().flatten().map(key)),
        "error": keys.as_ref().err().map(Error::message),
    })
}

fn to_text((token, keys): &Listing<'_>) -> String {
    let [label, maker, model] =
        [&token.label, &token.manufacturer, &token.model].map(|text| Quoted::new(text));
    let pin = super::pin_state(token.pin);
    let mut lines = vec![format!("token {label}: {maker} {model}, {pin}\n  {}", token.uri)];
    match keys {
        Ok(keys) => lines.extend(keys.iter().map(describe)),
        Err(error) => lines.push(format!("  its keys cannot be listed: {}", error.message())),
    }
    lines.join("\n")
}

fn describe(key: &Row) -> String {
    let what = match (&key.algorithm, &key.public) {
        (Ok(algorithm), Some((kind, thumbprint))) => {
            format!("{algorithm}, {kind}, kid {thumbprint}")
        }
        (Ok(algorithm), None) => algorithm.to_string(),
        (Err(error), _) => format!("unusable: {}", error.message()),
    };
    format!("  key {}: {what}\n    {}", Quoted::new(&key.label), key.uri)
}
