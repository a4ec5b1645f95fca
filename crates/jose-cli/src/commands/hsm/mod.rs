mod bench;
mod check;
mod delete;
mod import;
mod list;

use jose_core::Error;

use crate::{
    error::usage,
    key::{KeyArgs, Source},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List tokens and keys, each with a URI to paste
    List(list::Args),
    /// Copy a private key or a secret to a device, or restore a wrapped key
    Import(import::Args),
    /// Store a certificate beside its key
    ImportCert(import::CertArgs),
    /// Destroy one key, with its public object and certificate
    Delete(delete::Args),
    /// Check each step from the module to a signature
    #[command(
        after_help = "Example:\n  josectl hsm check --key 'pkcs11:token=prod;object=jwt' --module libsofthsm2.so"
    )]
    Check(KeyArgs),
    /// Measure signatures per second, by number of threads
    Bench(bench::Args),
}

impl Command {
    pub(crate) fn run(self) -> Result<(), Error> {
        match self {
            Self::List(args) => args.run(),
            Self::Import(args) => args.run(),
            Self::ImportCert(args) => args.run(),
            Self::Delete(args) => args.run(),
            Self::Check(key) => check::run(&key),
            Self::Bench(args) => args.run(),
        }
    }
}

fn device_key<A: std::str::FromStr<Err = Error> + Copy>(
    key: &KeyArgs,
) -> Result<(&str, Option<A>), Error> {
    match key.one()? {
        (Source::Device(uri), algorithm) => Ok((uri, algorithm)),
        _ => Err(usage("--key must be a pkcs11: URI").with_help("`josectl hsm list` shows them")),
    }
}

fn pin_state(state: jose_backend_pkcs11::PinState) -> &'static str {
    use jose_backend_pkcs11::PinState::*;
    match state {
        NotRequired => "no PIN needed",
        CountLow => "a wrong PIN has been tried",
        FinalTry => "one more wrong PIN locks it",
        Locked => "the PIN is locked",
        _ => "PIN needed",
    }
}
