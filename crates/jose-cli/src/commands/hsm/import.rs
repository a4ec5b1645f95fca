use jose_backend_pkcs11::SigningKey;
use jose_core::Error;

use crate::{key::KeyArgs, output, token};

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
        let (uri, algorithm) = super::token_key(&self.key)?;
        let key = self.key.read_key(self.key_file.as_deref().unwrap_or("-"), None)?;
        let algorithm = algorithm.unwrap_or(key.default_algorithm());
        let options = token::prompting(self.key.token_options(None));
        let imported = SigningKey::import(uri, &key, algorithm, &options)?;
        output::line(&imported.uri().to_string())?;
        crate::commands::note_unrecorded(algorithm);
        let thumbprint = key.public_key().map(|key| key.thumbprint());
        if imported.key_id() != thumbprint.as_deref() {
            output::note("note: a token does not record the `kid`, so give it with --kid");
        }
        Ok(())
    }
}
