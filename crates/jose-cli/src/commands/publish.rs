//! `pubkey` and `jwks`.

use std::collections::HashMap;

use jose_backend_pkcs11 as pkcs11;
use jose_core::{Algorithm, Error, ErrorCode, Quoted};
use jose_keys::{JwkSet, Key, PublicKey};

use super::KeyFormat;
use crate::{
    json,
    key::{KeyArgs, Source},
    output,
};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  josectl pubkey --key key.pem > public.pem")]
pub(crate) struct PubkeyArgs {
    /// The form to print
    #[arg(long, value_enum, default_value = "pem")]
    format: KeyFormat,
    #[command(flatten)]
    key: KeyArgs,
}

impl PubkeyArgs {
    pub(crate) fn run(self) -> Result<(), Error> {
        let (source, algorithm) = self.key.one()?;
        let key = self.key.public_key(source, algorithm)?;
        match self.format {
            KeyFormat::Pem => output::bytes(key.to_pem()?.as_bytes()),
            KeyFormat::Jwk => output::line(&json::pretty(&key.to_jwk())),
        }
    }
}

#[derive(clap::Args)]
#[command(after_help = "A pkcs11: URI that names no key stands for all the keys of its token.\n\n\
    Example:\n  josectl jwks --key current.pem --key next.pem > jwks.json")]
pub(crate) struct JwksArgs {
    #[command(flatten)]
    key: KeyArgs,
}

impl JwksArgs {
    pub(crate) fn run(self) -> Result<(), Error> {
        self.key.check_stdin(&[])?;
        let mut keys = Vec::new();
        for (source, algorithm) in self.key.each()? {
            keys.extend(self.public_keys(source, algorithm)?);
        }
        // Verifiers refuse a `kid` that two keys share.
        let mut named = HashMap::new();
        for (key, kid) in keys.iter().filter_map(|key| Some((key, key.key_id()?))) {
            if *named.entry((kid, key.default_algorithm().family())).or_insert(key.parts())
                != key.parts()
            {
                let message = format!("different keys have the `kid` {}", Quoted::new(kid));
                return Err(Error::new(ErrorCode::AmbiguousKey, message));
            }
        }
        output::line(&json::pretty(&JwkSet::from_iter(keys).to_json()))
    }

    fn public_keys(
        &self,
        source: Source<'_>,
        algorithm: Option<Algorithm>,
    ) -> Result<Vec<PublicKey>, Error> {
        match source {
            Source::Token(uri) if !uri.parse::<pkcs11::Uri>()?.names_key() => {
                let jwks =
                    pkcs11::jwks(uri, &crate::token::prompting(self.key.token_options(algorithm)))?;
                for key in jwks.skipped() {
                    output::note_at_exit(format!("warning: {}", key.reason().message()));
                }
                Ok(jwks.keys().iter().filter_map(Key::public_key).cloned().collect())
            }
            _ => Ok(vec![self.key.public_key(source, algorithm)?]),
        }
    }
}
