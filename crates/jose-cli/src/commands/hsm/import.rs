use jose_backend_pkcs11::{SigningKey, jwe::DecryptingKey};
use jose_core::Error;

use crate::{
    key::{Either, KeyArgs, device},
    terminal::output,
};

#[derive(clap::Args)]
#[command(after_help = "It never replaces an object, and leaves the file as it is.\n\n\
    Example:\n  josectl hsm import --key 'pkcs11:token=prod;object=jwt' --module libsofthsm2.so key.pem")]
pub(crate) struct Args {
    /// A private key in any form, or a secret as a JWK: PATH or env:VAR [default: standard input]
    key_file: Option<String>,
    #[command(flatten)]
    key: KeyArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        let (uri, algorithm) = super::device_key(&self.key)?;
        let options = device::prompting(self.key.device_options(None));
        let is_named =
            match self.key.read_key(self.key_file.as_deref().unwrap_or("-"), algorithm, None)? {
                Either::Signing(key) => {
                    let algorithm = match algorithm {
                        Some(Either::Signing(algorithm)) => algorithm,
                        _ => key.default_algorithm(),
                    };
                    let imported = SigningKey::import(uri, &key, algorithm, &options)?;
                    output::line(&imported.uri().to_string())?;
                    crate::commands::note_unrecorded(algorithm, true);
                    imported.key_id() != key.public_key().map(|key| key.thumbprint()).as_deref()
                }
                Either::Encryption(key) => {
                    let imported =
                        DecryptingKey::import(uri, &key, key.default_algorithm(), &options)?;
                    output::line(&imported.uri().to_string())?;
                    crate::commands::note_algorithm(key.default_algorithm(), true);
                    key.key_id().is_some_and(|kid| Some(kid) != key.thumbprint().as_deref())
                }
            };
        if is_named {
            output::note("note: a token does not record the `kid`, so give it with --kid");
        }
        Ok(())
    }
}
