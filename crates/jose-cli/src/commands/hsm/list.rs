use jose_backend_pkcs11::{self as pkcs11, KeySummary, Uri};
use jose_core::{Error, Quoted};

use crate::{output, token::TokenArgs};

#[derive(clap::Args)]
#[command(
    after_help = "It never prompts. Private keys and secrets are shown if there is a PIN and just one token.\n\n\
    Example:\n  josectl hsm list --module libsofthsm2.so"
)]
pub(crate) struct Args {
    /// List only what this pkcs11: URI matches
    #[arg(long, value_name = "URI", default_value = "pkcs11:")]
    key: String,
    #[command(flatten)]
    token: TokenArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        let options = self.token.quiet();
        let tokens = pkcs11::tokens(&self.key, &options)?;
        let mut lines = Vec::new();
        for token in &tokens {
            let (label, maker, model) = (
                Quoted::new(&token.label),
                Quoted::new(&token.manufacturer),
                Quoted::new(&token.model),
            );
            lines.push(format!(
                "token {label}: {maker} {model}, {}\n  {}",
                super::pin_state(token.pin),
                token.uri
            ));
            // One token's PIN would cost each of the others a try.
            match tokens.len() {
                1 => lines.extend(pkcs11::keys(&self.key, &options)?.iter().map(describe)),
                _ => match pkcs11::keys(&token.uri.to_string(), &pkcs11::Options::new()) {
                    Ok(keys) => lines.extend(keys.iter().map(describe)),
                    Err(error) => {
                        lines.push(format!("  its keys cannot be listed: {}", error.message()))
                    }
                },
            }
        }
        output::line(&output::printable(&lines.join("\n")))?;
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

fn describe(key: &KeySummary) -> String {
    let what = match (&key.algorithm, &key.public_key) {
        (Ok(algorithm), Some(public)) => {
            format!("{algorithm}, {}, kid {}", public.parts(), public.thumbprint())
        }
        (Ok(algorithm), None) => algorithm.to_string(),
        (Err(error), _) => format!("unusable: {}", error.message()),
    };
    format!("  key {}: {what}\n    {}", Quoted::new(&key.label), key.uri)
}
