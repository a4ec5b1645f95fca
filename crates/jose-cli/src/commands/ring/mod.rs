use std::time::Duration;

use jose_core::{Algorithm, Error, NumericDate, Quoted};
use jose_keyring::{Ring, Rotation};
use jose_keys::KeyOptions;

use super::Bits;
use crate::{backend::Software, json, output, token::TokenArgs};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Make the next key, if one is due, and print its name
    #[command(after_help = "Example:\n  josectl ring rotate /var/lib/issuer/keys --every 90d")]
    Rotate {
        #[command(flatten)]
        ring: RingArgs,
        /// The algorithm [default: the newest key's, or ES256]
        #[arg(long, value_name = "NAME")]
        alg: Option<String>,
        /// The size of an RSA key [default: the newest key's, or 2048]
        #[arg(long, value_enum)]
        bits: Option<Bits>,
        /// Make nothing until the new key would sign this long after the newest, such as 90d
        #[arg(long, value_name = "PERIOD", value_parser = super::duration)]
        every: Option<Duration>,
        /// How long the key is published before it signs [default: 1d]
        #[arg(long, value_name = "PERIOD", value_parser = super::duration)]
        announce: Option<Duration>,
    },
    /// Destroy the keys that were retired long enough ago, and print their names
    #[command(after_help = "Example:\n  josectl ring prune /var/lib/issuer/keys --keep 7d")]
    Prune {
        #[command(flatten)]
        ring: RingArgs,
        /// How long a key stays after its successor has begun to sign; at least your tokens' lifetime
        #[arg(long, value_name = "PERIOD", value_parser = keep)]
        keep: Duration,
    },
    /// Show the keys, oldest first
    #[command(after_help = "Example:\n  josectl ring list /var/lib/issuer/keys")]
    List {
        #[command(flatten)]
        ring: RingArgs,
        /// Print an array of name, kid, alg, signs_from and state
        #[arg(long)]
        json: bool,
    },
}

#[derive(clap::Args)]
pub(crate) struct RingArgs {
    /// A directory, or a pkcs11: URI whose `object` is the ring's name
    ring: String,
    /// Take this time as now
    #[arg(long, value_name = "UNIX_SECONDS", allow_negative_numbers = true)]
    now: Option<i64>,
    /// The software backend, for a directory
    #[arg(long, value_enum, default_value_t)]
    backend: Software,
    #[command(flatten)]
    token: TokenArgs,
}

impl Command {
    pub(crate) fn run(self) -> Result<(), Error> {
        match self {
            Self::Rotate { ring, alg, bits, every, announce } => {
                let algorithm = alg.as_deref().map(str::parse::<Algorithm>).transpose()?;
                let mut rotation = algorithm.into_iter().fold(Rotation::new(), Rotation::algorithm);
                rotation = bits.map(Bits::size).into_iter().fold(rotation, Rotation::rsa_size);
                rotation = every.into_iter().fold(rotation, Rotation::every);
                rotation = announce.into_iter().fold(rotation, Rotation::announce);
                ring.open()?.rotate(&rotation)?.iter().try_for_each(|key| output::line(key.name()))
            }
            Self::Prune { ring, keep } => {
                crate::ring::check_exists(&ring.ring)?;
                let ring = ring.open()?;
                // A misspelt name would otherwise prune nothing, night after night.
                ring.signer()?;
                ring.prune(keep)?.iter().try_for_each(|key| output::line(key.name()))
            }
            Self::List { ring, json } => {
                crate::ring::check_exists(&ring.ring)?;
                list(&ring.open()?, json)
            }
        }
    }
}

impl RingArgs {
    fn open(&self) -> Result<Ring, Error> {
        let now = self.now.map_or_else(NumericDate::now, NumericDate::from_unix);
        crate::ring::open(&self.ring, now, self.backend, KeyOptions::new(), self.token.quiet())
    }
}

/// What a forgotten `d` destroys cannot be had back.
fn keep(text: &str) -> Result<Duration, String> {
    match text.parse::<u8>() {
        Ok(1..=31) => Err(format!("write {text}d for days, or {text}s for seconds")),
        _ => super::duration(text),
    }
}

fn list(ring: &Ring, as_json: bool) -> Result<(), Error> {
    let keys = ring.keys();
    if as_json {
        let entries = keys.iter().map(|(key, state)| {
            serde_json::json!({
                "name": key.name(),
                "kid": key.key_id(),
                "alg": key.algorithm().name(),
                "signs_from": key.signs_from(),
                "state": state.to_string(),
            })
        });
        return output::line(&json::pretty(&serde_json::Value::from_iter(entries).to_string()));
    }
    if keys.is_empty() {
        output::note("note: the ring has no key");
    }
    keys.iter().try_for_each(|(key, state)| {
        output::line(&format!(
            "{state:9}  {}  {}",
            key.name(),
            Quoted::new(key.key_id().unwrap_or_default())
        ))
    })
}
