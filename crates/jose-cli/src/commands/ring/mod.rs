mod add;
mod destroy;
mod list;

use jose_core::{Error, NumericDate};
use jose_keyring::{Options, Ring};
use jose_open::Opener;

use crate::{
    key::{backend::Software, device::DeviceArgs, ring},
    terminal::{output, time},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Make the next key, if one is due, and print its name
    Rotate(add::RotateArgs),
    /// Bring an existing key into the ring, announced like a new one, and print its name
    Import(add::ImportArgs),
    /// Destroy the keys that were retired long enough ago, and print their names
    Prune(destroy::PruneArgs),
    /// Destroy stolen keys at once, and replace the signing key if it is among them
    Revoke(destroy::RevokeArgs),
    /// Show the keys, oldest first
    List(list::Args),
}

impl Command {
    pub(crate) fn run(self) -> Result<(), Error> {
        match self {
            Self::Rotate(args) => args.run(),
            Self::Import(args) => args.run(),
            Self::Prune(args) => args.run(),
            Self::Revoke(args) => args.run(),
            Self::List(args) => args.run(),
        }
    }
}

#[derive(clap::Args)]
struct RingArgs {
    /// A directory, or a pkcs11: URI whose `object` is the ring's name
    ring: String,
    /// Take this time as now
    #[arg(long, value_name = "TIME", value_parser = time::instant, allow_negative_numbers = true)]
    now: Option<i64>,
    /// On a device, let any new key be backed up with `josectl wrap`
    #[arg(long)]
    exportable: bool,
    /// The software backend, for a directory
    #[arg(long, value_enum, default_value_t)]
    backend: Software,
    #[command(flatten)]
    device: DeviceArgs,
}

impl RingArgs {
    fn options(&self) -> Options {
        ring::at(self.now.map(NumericDate::from_unix))
    }

    /// How many seconds `--now` is ahead of the real clock, beyond what a script's delay explains.
    fn seconds_ahead(&self) -> i64 {
        let ahead = self.now.map_or(0, |now| now.saturating_sub(NumericDate::now().as_unix()));
        if ahead.unsigned_abs() > 60 { ahead } else { 0 }
    }

    /// A key's date stays wrong after the clock is right again.
    fn warn_of_false_date(&self) {
        let effect = match self.seconds_ahead() {
            0 => return,
            1.. => "ahead of the real clock, so the new key can hold up rotation",
            _ => "behind the real clock, so the new key may sign before verifiers know it",
        };
        output::note_at_exit(format!("warning: --now is {effect}"));
    }

    fn opener(&self) -> Result<Opener, Error> {
        self.backend.get()?;
        let opener = self.device.opener(self.backend);
        Ok(if self.exportable {
            opener.pkcs11_options(self.device.options().exportable())
        } else {
            opener
        })
    }

    fn open(&self, options: Options) -> Result<Ring, Error> {
        ring::open(&self.opener()?, &self.ring, &options)
    }

    fn open_existing(&self, options: Options) -> Result<Ring, Error> {
        ring::open_existing(&self.opener()?, &self.ring, &options)
    }
}
