use std::io::{self, IsTerminal};

use jose_backend_pkcs11::{self as pkcs11, Uri};
use jose_core::Error;

use crate::{error::usage, output, token::TokenArgs};

#[derive(clap::Args)]
#[command(after_help = "It prints the URI of each object that is gone. This cannot be undone.\n\n\
    Example:\n  josectl hsm delete --key 'pkcs11:token=prod;object=retired' --module libsofthsm2.so")]
pub(crate) struct Args {
    /// The pkcs11: URI of exactly one key
    #[arg(long, value_name = "URI")]
    key: String,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    token: TokenArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        if !self.yes {
            confirm(&self.key.parse()?)?;
        }
        let gone = pkcs11::delete(&self.key, &self.token.options())?;
        gone.iter().try_for_each(|uri| output::line(&uri.to_string()))
    }
}

fn confirm(uri: &Uri) -> Result<(), Error> {
    if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
        return Err(usage("deleting a key cannot be undone, and nobody is there to ask")
            .with_help("pass --yes"));
    }
    output::note(&format!("Delete {uri} for good, with its public key and certificate? [y/N]"));
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    match answer.trim().to_ascii_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(usage("nothing was deleted")),
    }
}
