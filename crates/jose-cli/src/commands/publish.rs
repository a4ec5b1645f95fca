//! `pubkey` and `jwks`.

use std::collections::HashMap;

use jose_backend_pkcs11 as pkcs11;
use jose_core::{Algorithm, Error, ErrorCode, Quoted};
use jose_keys::{JwkSet, Key, PublicKey};

use super::KeyFormat;
use crate::{
    json,
    key::{KeyArgs, Source},
    output, usage,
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
        let key = self.key.public_key(source, algorithm, None)?;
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
    /// The key id to publish, once for each key; it also picks a key from a set
    #[arg(long, allow_hyphen_values = true)]
    kid: Vec<String>,
    #[command(flatten)]
    key: KeyArgs,
}

impl JwksArgs {
    pub(crate) fn run(self) -> Result<(), Error> {
        self.key.check_stdin(&[])?;
        let (mut keys, sources) = (Vec::new(), self.key.each()?);
        if !self.kid.is_empty() && self.kid.len() != sources.len() {
            return Err(usage("give --kid once for each key"));
        }
        for (at, (source, algorithm)) in sources.into_iter().enumerate() {
            let key_id = self.kid.get(at).map(String::as_str);
            match (self.public_keys(source, algorithm, key_id)?.as_slice(), key_id) {
                (found, None) => keys.extend_from_slice(found),
                ([only], Some(key_id)) => keys.push(only.clone().with_key_id(key_id)),
                (_, Some(_)) => {
                    return Err(usage("--kid names one key, and that token has several"));
                }
            }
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
        key_id: Option<&str>,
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
            _ => Ok(vec![self.key.public_key(source, algorithm, key_id)?]),
        }
    }
}
