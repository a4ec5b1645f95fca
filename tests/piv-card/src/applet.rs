//! The PIV applet, running on an emulated device whose flash is a folder.

use std::path::Path;

use iso7816::Status;
use iso7816::command::CommandView;
use piv_authenticator::{Authenticator, Options};
use rand_core::{OsRng, SeedableRng};
use trussed::platform::Platform;
use trussed::virt::{self, StorageConfig, StoreConfig};

use crate::Result;
use crate::backends::{self, Backends};

/// Several times the largest reply, which is the RSA key's certificate.
const MAX_REPLY: usize = 4096;

pub struct Applet<'a>(Authenticator<virt::Client<'a, Backends>>);

impl Applet<'_> {
    /// Runs one whole command and returns its whole reply.
    pub fn call(&mut self, command: CommandView<'_>) -> iso7816::Result<Vec<u8>> {
        let mut reply = heapless::Vec::<u8, MAX_REPLY>::new();
        self.0.respond(command, &mut reply)?;
        Ok(reply.to_vec())
    }

    /// Like [`Self::call`], for a command given as its four header bytes and its data.
    pub fn send(&mut self, header: [u8; 4], data: &[u8]) -> iso7816::Result<Vec<u8>> {
        let mut apdu = header.to_vec();
        if !data.is_empty() {
            // ISO 7816-4 §5.1: a zero byte introduces a two-byte length.
            let length = u16::try_from(data.len()).map_err(|_| Status::WrongLength)?;
            apdu.push(0);
            apdu.extend(length.to_be_bytes());
            apdu.extend(data);
        }
        self.call(CommandView::try_from(apdu.as_slice()).map_err(|_| Status::WrongLength)?)
    }
}

/// Boots the device stored in `flash` and lends its applet to `work`.
pub fn with(flash: &Path, work: impl FnOnce(Applet<'_>) -> Result) -> Result {
    let store = StoreConfig {
        internal: StorageConfig::filesystem(flash.join("internal")),
        external: StorageConfig::filesystem(flash.join("external")),
        volatile: StorageConfig::ram(),
    };
    virt::with_platform(store, |mut platform| {
        // The platform's own seed is a constant: all cards would share their keys and serial.
        *platform.rng() = SeedableRng::from_rng(OsRng).map_err(|error| error.to_string())?;
        platform.run_client_with_backends("piv", Backends::new(), backends::ORDER, |client| {
            work(Applet(Authenticator::new(client, Options::new())))
        })
    })
}
