//! A virtual PIV card for tests, plugged into pcscd's `vpcd` reader on 127.0.0.1.
//!
//! `piv-card STATE_DIR` inserts the card kept in that folder, making one first if there is none.
//! Ending the process removes the card. The PIN is 123456, and `provision.rs` lists the keys.
//! A card whose folder is called `ecdh` has a key for that in slot 9d. The authority behind its
//! certificates is left in the folder as `issuer.der`.
//!
//! vpcd listens on every address, so run pcscd and this program in a private network namespace.

mod applet;
mod backends;
mod card;
mod certificate;
mod provision;
mod reader;
mod tlv;

use std::path::Path;
use std::process::ExitCode;
use std::{env, fs};

use card::Card;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let args: Vec<_> = env::args_os().skip(1).collect();
    let state_dir = match args.as_slice() {
        [dir] if !dir.as_encoded_bytes().starts_with(b"-") => Path::new(dir),
        _ => {
            eprintln!("usage: piv-card STATE_DIR");
            return ExitCode::from(2);
        }
    };
    match run(state_dir) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("piv-card: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(state_dir: &Path) -> Result {
    let flash = state_dir.join("flash");
    if !flash.exists() {
        // Renamed once complete, so that an interrupted first start leaves no half-made card.
        let draft = state_dir.join("flash.draft");
        if draft.exists() {
            fs::remove_dir_all(&draft)?;
        }
        fs::create_dir_all(&draft)?;
        let authority = certificate::Authority::new()?;
        fs::write(state_dir.join("issuer.der"), authority.der())?;
        applet::with(&draft, |mut applet| {
            provision::fill_slots(&mut applet, &authority, state_dir.ends_with("ecdh"))
        })?;
        fs::rename(&draft, &flash)?;
    }
    applet::with(&flash, |applet| reader::serve(&mut Card::new(applet)))
}
