//! josectl: sign, verify and inspect JWTs with keys in files, an HSM or a key service.

#![forbid(unsafe_code)]

mod checking;
mod commands;
mod error;
mod key;
mod terminal;

use std::{io::Write, process::ExitCode};

use clap::{CommandFactory, Parser, Subcommand};
use jose_core::{Error, ErrorClass};

use crate::{
    commands::{certify, dpop, hsm, inspect, jwe, jws, keygen, publish, sign, verify, wrap},
    terminal::{arguments, output},
};

/// Sign, verify, encrypt and inspect JSON Web Tokens, with keys in files, an HSM or a key service
#[derive(Parser)]
#[command(name = "josectl", version)]
#[command(after_help = "Example:\n  josectl keygen --alg ES256 --out key.pem\n  \
    josectl sign --key key.pem --sub alice --exp 15m | josectl verify --key key.pem\n\n\
    Exit status: 1 if the token was rejected, 2 for a fault in the set-up, 3 if an HSM or a server is unavailable.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is one for each run")]
enum Command {
    /// Sign claims and print the token
    Sign(sign::Args),
    /// Verify a token and print its claims
    Verify(verify::Args),
    /// Show a token without verifying it
    Inspect(inspect::Args),
    /// Print a DPoP proof for one request
    Dpop(dpop::Args),
    /// Encrypt any bytes as a JWE
    Encrypt(jwe::EncryptArgs),
    /// Decrypt a JWE and print its content
    Decrypt(jwe::DecryptArgs),
    /// Make a key, in a file or on a token
    Keygen(keygen::Args),
    /// Print a key's public half
    Pubkey(publish::PubkeyArgs),
    /// Print public keys as a JWKS
    Jwks(publish::JwksArgs),
    /// Print a request for a certificate for a key
    Csr(certify::CsrArgs),
    /// Print a self-signed certificate for a key
    Cert(certify::CertArgs),
    /// Encrypt a private key for another device or a key service, as a backup
    Wrap(wrap::Args),
    /// Sign and verify any bytes
    #[command(
        subcommand,
        after_help = "Example:\n  josectl jws sign --key key.pem --detached release.tar"
    )]
    Jws(jws::Command),
    /// List, import, delete, check and measure keys on PKCS#11 tokens
    #[command(subcommand, after_help = "Example:\n  josectl hsm list --module libsofthsm2.so")]
    Hsm(hsm::Command),
    /// Rotate, import, prune, revoke and list the keys of a ring
    #[command(
        subcommand,
        after_help = "Example:\n  josectl ring rotate /var/lib/issuer/keys --every 90d"
    )]
    Ring(commands::ring::Command),
    /// Print a completion script
    #[command(after_help = "Example:\n  source <(josectl completions bash)")]
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    let outcome = Cli::try_parse().map_or_else(arguments::answer, |cli| run(cli.command));
    if let Err(error) = &outcome {
        _ = writeln!(std::io::stderr(), "{}", output::describe(error));
    }
    output::flush_notes();
    ExitCode::from(outcome.map_or_else(
        |error| match error.class() {
            ErrorClass::Rejected => 1,
            ErrorClass::Setup => 2,
            ErrorClass::Unavailable => 3,
        },
        |()| 0,
    ))
}

fn run(command: Command) -> Result<(), Error> {
    match command {
        Command::Sign(args) => args.run(),
        Command::Verify(args) => args.run(),
        Command::Inspect(args) => args.run(),
        Command::Dpop(args) => args.run(),
        Command::Encrypt(args) => args.run(),
        Command::Decrypt(args) => args.run(),
        Command::Keygen(args) => args.run(),
        Command::Pubkey(args) => args.run(),
        Command::Jwks(args) => args.run(),
        Command::Csr(args) => args.run(),
        Command::Cert(args) => args.run(),
        Command::Wrap(args) => args.run(),
        Command::Jws(command) => command.run(),
        Command::Hsm(command) => command.run(),
        Command::Ring(command) => command.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "josectl", &mut script);
            output::bytes(&script)
        }
    }
}
