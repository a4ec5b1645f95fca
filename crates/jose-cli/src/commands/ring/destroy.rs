//! `ring prune` and `ring revoke`.

use std::time::Duration;

use jose_core::{Error, Quoted};
use jose_keyring::{Revocation, RingKey};

use super::RingArgs;
use crate::{
    error::usage,
    terminal::{input, output, time::duration},
};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  josectl ring prune /var/lib/issuer/keys --keep 7d")]
pub(crate) struct PruneArgs {
    #[command(flatten)]
    ring: RingArgs,
    /// How long a key stays after its successor has begun to sign; at least your tokens' lifetime
    #[arg(long, value_name = "PERIOD", value_parser = Keep::parse)]
    keep: Keep,
    /// Print what would be destroyed, and change nothing
    #[arg(long)]
    dry_run: bool,
}

impl PruneArgs {
    pub(super) fn run(self) -> Result<(), Error> {
        let ring = self.ring.open_existing(self.ring.options())?;
        // A misspelt name would otherwise prune nothing, night after night.
        ring.signer()?;
        let names = |keys: Vec<RingKey>| keys.iter().map(|key| key.name().into()).collect();
        let mut expired: Vec<String> = names(ring.prune_dry_run(self.keep.period)?);
        let is_ahead = self.ring.seconds_ahead() > 0;
        let ahead = "warning: --now is ahead of the real clock, so this can destroy keys that sign or are needed today";
        let warnings: Vec<String> =
            self.keep.warning().into_iter().chain(is_ahead.then(|| ahead.into())).collect();
        if (is_ahead || !self.keep.has_unit) && !self.dry_run && !expired.is_empty() {
            let question = format!("{}\n{}", warnings.join("\n"), question(&expired));
            if input::confirm(&question)? == Some(false) {
                return Err(usage("nothing was destroyed"));
            }
        }
        warnings.into_iter().for_each(output::note_at_exit);
        if !self.dry_run {
            expired = names(ring.prune(self.keep.period)?);
        }
        expired.iter().try_for_each(|name| output::line(name))
    }
}

#[derive(Clone)]
struct Keep {
    period: Duration,
    has_unit: bool,
}

impl Keep {
    /// What a forgotten `d` destroys cannot be had back.
    fn parse(text: &str) -> Result<Self, String> {
        match text.parse::<u64>() {
            Ok(1..=31) => Err(format!("write {text}d for days, or {text}s for seconds")),
            bare => Ok(Self { period: duration(text)?, has_unit: bare.is_err() }),
        }
    }

    fn warning(&self) -> Option<String> {
        match self.period.as_secs() {
            seconds @ 1.. if !self.has_unit => Some(format!(
                "warning: --keep {seconds} means {seconds} seconds; write {seconds}d for days"
            )),
            ..3600 => Some(
                "warning: --keep is under an hour, so tokens that last longer are refused before they expire; \
                 for a stolen key, use `josectl ring revoke`"
                    .into(),
            ),
            _ => None,
        }
    }
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("keys").required(true))]
#[command(
    after_help = "It prints `made NAME` and `destroyed NAME` for each key. This cannot be undone.\n\n\
    Example:\n  josectl ring revoke /var/lib/issuer/keys --all"
)]
pub(crate) struct RevokeArgs {
    #[command(flatten)]
    ring: RingArgs,
    /// Revoke every key, including announced and unreadable ones
    #[arg(long, group = "keys")]
    all: bool,
    /// Revoke the key with this key id; repeat it for several
    #[arg(long, group = "keys", allow_hyphen_values = true)]
    kid: Vec<String>,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
    /// Print what would be destroyed, and change nothing
    #[arg(long)]
    dry_run: bool,
}

impl RevokeArgs {
    pub(super) fn run(self) -> Result<(), Error> {
        let revocation = if self.all { Revocation::all() } else { Revocation::key_ids(&self.kid) };
        let ring = self.ring.open_existing(self.ring.options().allow_unreadable_keys())?;
        let selected = ring.revoke_dry_run(&revocation)?;
        if self.dry_run {
            output::note_at_exit("note: this was a dry run, so these keys have not been revoked");
            return selected.iter().try_for_each(|name| output::line(name));
        }
        match if self.yes { Some(true) } else { input::confirm(&question(&selected))? } {
            Some(true) => {}
            Some(false) => return Err(usage("nothing was revoked")),
            None => {
                return Err(usage("revoking a key cannot be undone, and nobody is there to ask")
                    .with_help("pass --yes"));
            }
        }
        let revoked = ring.revoke(&revocation)?;
        match ring.signer() {
            Ok(key) if revoked.made.is_empty() => output::note_at_exit(format!(
                "note: no key was made, because by this machine's clock {} signs now",
                Quoted::whole(key.name())
            )),
            _ => self.ring.warn_of_false_date(),
        }
        if input::is_uri(&self.ring.ring) && !self.ring.exportable && !revoked.made.is_empty() {
            output::note_at_exit(
                "note: the new key cannot be backed up; if this ring has a standby, revoke again with --exportable",
            );
        }
        if let Some(error) = ring.health().last_error {
            output::note_at_exit(format!(
                "warning: {}\n  No instance can open the ring like this. That key was not revoked, and may be a \
                 copy of one that was: delete it, or repair it and check its kid with `josectl ring list`.",
                error.message()
            ));
        }
        output::note_at_exit(
            "note: running instances follow at their next refresh; if you serve the JWKS from a file, write it again now; verifiers accept the old keys until they fetch the JWKS again",
        );
        revoked.made.iter().try_for_each(|key| output::line(&format!("made {}", key.name())))?;
        revoked.destroyed.iter().try_for_each(|name| output::line(&format!("destroyed {name}")))
    }
}

fn question(names: &[String]) -> String {
    format!(
        "Destroy these keys for good? Their tokens will be refused.\n  {}\n",
        names.join("\n  ")
    )
}
