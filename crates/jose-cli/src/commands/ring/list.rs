use jose_core::{Error, Quoted};

use super::RingArgs;
use crate::terminal::{json, output};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  josectl ring list /var/lib/issuer/keys")]
pub(crate) struct Args {
    #[command(flatten)]
    ring: RingArgs,
    /// Print an array of name, kid, alg, signs_from and state
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> Result<(), Error> {
        let keys = self.ring.open_existing(self.ring.options())?.keys();
        if self.json {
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
}
