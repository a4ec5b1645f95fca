//! `ring rotate` and `ring import`.

use std::time::Duration;

use jose_core::{Algorithm, Error, Quoted};
use jose_keyring::{Ring, RingKey, Rotation};
use jose_keys::{KeyOptions, PrivateKey};

use super::RingArgs;
use crate::{
    commands::Bits,
    key::stored::Stored,
    terminal::{output, time::duration},
};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  josectl ring rotate /var/lib/issuer/keys --every 90d")]
pub(crate) struct RotateArgs {
    #[command(flatten)]
    ring: RingArgs,
    /// The algorithm [default: the newest key's, or ES256]
    #[arg(long, value_name = "NAME")]
    alg: Option<String>,
    /// The size of an RSA key [default: the newest key's, or 2048]
    #[arg(long, value_enum)]
    bits: Option<Bits>,
    /// Let each key sign for this long, such as 90d; until then no key is made
    #[arg(long, value_name = "PERIOD", value_parser = duration)]
    every: Option<Duration>,
    /// How long the key is published before it signs [default: 1d]
    #[arg(long, value_name = "PERIOD", value_parser = duration)]
    announce: Option<Duration>,
}

impl RotateArgs {
    pub(super) fn run(self) -> Result<(), Error> {
        let mut rotation = rotation(self.alg.as_deref(), self.announce)?;
        if let Some(bits) = self.bits {
            rotation = rotation.rsa_size(bits.size());
        }
        if let Some(every) = self.every {
            if every < Duration::from_secs(3600) {
                output::note_at_exit(
                    "warning: --every is under an hour; a bare number means seconds",
                );
            }
            rotation = rotation.every(every);
        }
        let ring = self.ring.open(self.ring.options())?;
        let made = ring.rotate(&rotation)?;
        if let Some(key) = ring.future_dated_key(&rotation) {
            output::note_at_exit(format!(
                "warning: the key {} is dated far in the future, so --every makes no key until then; \
                 if that date is a mistake, destroy the key with `josectl ring revoke` and --kid={}",
                Quoted::whole(key.name()),
                Quoted::whole(key.key_id().unwrap_or_default()),
            ));
        }
        made.iter().try_for_each(|key| report(&self.ring, &ring, key))
    }
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  josectl ring import /var/lib/issuer/keys key.pem")]
pub(crate) struct ImportArgs {
    #[command(flatten)]
    ring: RingArgs,
    /// The private key: PATH or env:VAR (an encrypted one opens with JOSECTL_PASSPHRASE)
    key_file: String,
    /// The algorithm [default: the JWK's, else the usual one for the key]
    #[arg(long, value_name = "NAME")]
    alg: Option<String>,
    /// How long the key is published before it signs [default: 1d]
    #[arg(long, value_name = "PERIOD", value_parser = duration)]
    announce: Option<Duration>,
}

impl ImportArgs {
    pub(super) fn run(self) -> Result<(), Error> {
        let rotation = rotation(self.alg.as_deref(), self.announce)?;
        let Stored { bytes, options } = Stored::read(&self.key_file, KeyOptions::new())?;
        let key = PrivateKey::parse_with(bytes.expose(), &options)?;
        let ring = self.ring.open(self.ring.options())?;
        let imported = ring.import(&key, &rotation)?;
        if key.public_key().key_id().is_some_and(|own| Some(own) != imported.key_id()) {
            output::note_at_exit(
                "warning: a device does not record a `kid`, so the key now goes by its thumbprint",
            );
        }
        report(&self.ring, &ring, &imported)
    }
}

fn rotation(algorithm: Option<&str>, announce: Option<Duration>) -> Result<Rotation, Error> {
    let mut rotation = Rotation::new();
    if let Some(name) = algorithm {
        rotation = rotation.algorithm(name.parse::<Algorithm>()?);
    }
    if let Some(announce) = announce {
        rotation = rotation.announce(announce);
    }
    Ok(rotation)
}

/// A misspelt name starts a ring that nobody uses, so that must be seen.
fn report(args: &RingArgs, ring: &Ring, key: &RingKey) -> Result<(), Error> {
    args.warn_of_false_date();
    if ring.keys().len() == 1 {
        output::note_at_exit(
            "note: there was no key here, so this starts a new ring, and its first key signs at once",
        );
    }
    output::line(key.name())
}
