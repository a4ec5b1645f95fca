//! The options for keys on a PKCS#11 device.

use std::{path::PathBuf, sync::OnceLock, time::Duration};

use jose_backend_pkcs11::{Options, Pin};
use jose_core::{Error, ErrorCode, Quoted};
use jose_open::Opener;

use super::backend::Software;
use crate::terminal::{input, time};

#[derive(clap::Args)]
#[command(next_help_heading = "HSM (the PIN comes from the URI, JOSECTL_PIN or a prompt)")]
pub(crate) struct DeviceArgs {
    /// The PKCS#11 module, where the URI names none [env: JOSECTL_MODULE]
    #[arg(long, value_name = "PATH")]
    module: Option<PathBuf>,
    /// Try the PIN even if a wrong one would lock the token
    #[arg(long)]
    allow_final_pin_try: bool,
    /// The time for one operation on a device or a key service [default: 10s]
    #[arg(long, value_name = "DURATION", value_parser = time::timeout)]
    timeout: Option<Duration>,
}

impl DeviceArgs {
    /// Options that never prompt.
    pub(crate) fn quiet(&self) -> Options {
        let mut options = Options::new();
        let from_env = std::env::var_os("JOSECTL_MODULE").filter(|path| !path.is_empty());
        if let Some(module) = self.module.clone().or(from_env.map(PathBuf::from)) {
            options = options.module(module);
        }
        if let Some(pin) = env_pin() {
            options = options.pin(pin);
        }
        if self.allow_final_pin_try {
            options = options.allow_final_try();
        }
        if let Some(timeout) = self.timeout {
            options = options.timeout(timeout);
        }
        options
    }

    pub(crate) fn opener(&self, backend: Software) -> Opener {
        let opener = Opener::new(backend).pkcs11_options(self.options());
        self.timeout.into_iter().fold(opener, Opener::timeout)
    }

    pub(crate) fn options(&self) -> Options {
        prompting(self.quiet())
    }
}

/// Asks for the PIN only if the key cannot be seen without it.
pub(crate) fn quietly<T>(
    quiet: Options,
    find: impl Fn(&Options) -> Result<T, Error>,
) -> Result<T, Error> {
    match find(&quiet) {
        Err(error) if error.code() == ErrorCode::KeyNotFound => find(&prompting(quiet)),
        outcome => outcome,
    }
}

/// Adds a prompt for the PIN, if none is set and someone is there to answer.
pub(crate) fn prompting(options: Options) -> Options {
    if env_pin().is_some() || !input::is_attended() {
        return options;
    }
    // Once, though an always-authenticate key asks at each signature.
    let answer = OnceLock::new();
    options.pin(Pin::callback(move |label| {
        let pin =
            answer.get_or_init(|| input::prompt(&format!("PIN for {}: ", Quoted::new(label))));
        pin.clone().ok_or_else(|| {
            Error::new(ErrorCode::Pin, "no PIN was entered").with_help("set JOSECTL_PIN")
        })
    }))
}

fn env_pin() -> Option<Pin> {
    input::env("JOSECTL_PIN")
        .filter(|pin| !pin.expose().is_empty())
        .map(|pin| Pin::value(pin.to_line().expose()))
}
