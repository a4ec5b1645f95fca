use jose_backend_pkcs11::{self as pkcs11, Uri};
use jose_core::Error;

use crate::{
    error::usage,
    key::device::DeviceArgs,
    terminal::{input, output},
};

#[derive(clap::Args)]
#[command(after_help = "It prints the URI of each object that is gone. This cannot be undone.\n\n\
    Example:\n  josectl hsm delete --key 'pkcs11:token=prod;object=retired' --module libsofthsm2.so")]
pub(crate) struct Args {
    /// The pkcs11: URI of exactly one key
    #[arg(long, value_name = "URI")]
    key: String,
    /// Destroy only the key's certificate, so that a renewed one can be stored
    #[arg(long)]
    cert_only: bool,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    device: DeviceArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        if !self.yes {
            let uri: Uri = self.key.parse()?;
            confirm(&match self.cert_only {
                true => format!("Delete the certificate of {uri}?"),
                false => format!("Delete {uri} for good, with its public key and certificate?"),
            })?;
        }
        if self.cert_only {
            return output::line(
                &pkcs11::delete_certificate(&self.key, &self.device.options())?.to_string(),
            );
        }
        let gone = pkcs11::delete(&self.key, &self.device.options())?;
        gone.iter().try_for_each(|uri| output::line(&uri.to_string()))
    }
}

fn confirm(question: &str) -> Result<(), Error> {
    match input::confirm(question)? {
        Some(true) => Ok(()),
        Some(false) => Err(usage("nothing was deleted")),
        None => {
            Err(usage("deleting cannot be undone, and nobody is there to ask")
                .with_help("pass --yes"))
        }
    }
}
