//! `pubkey` and `jwks`.

use std::{collections::HashMap, hash::Hash};

use jose_backend_pkcs11 as pkcs11;
use jose_core::{Error, ErrorCode, NumericDate, Quoted};
use jose_jwe as jwe;
use jose_keys::{JwkSet, Key, PublicKey, backend::PublicParts};
use jose_x509::Certified;

use super::KeyFormat;
use crate::{
    error::usage,
    key::{AnyAlgorithm, Either, KeyArgs, Source, for_signing},
    terminal::{json, output},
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
        match (self.format, key) {
            (KeyFormat::Pem, Either::Signing(key)) => output::bytes(key.to_pem()?.as_bytes()),
            (KeyFormat::Pem, Either::Encryption(key)) => output::bytes(key.to_pem()?.as_bytes()),
            (KeyFormat::Jwk, Either::Signing(key)) => output::line(&json::pretty(&key.to_jwk())),
            (KeyFormat::Jwk, Either::Encryption(key)) => {
                output::line(&json::pretty(&key.to_jwk()?))
            }
        }
    }
}

#[derive(clap::Args)]
#[command(
    after_help = "A pkcs11: URI that names no key stands for all the keys of its token, a key in a service for all its versions, and a file with a set for all its keys.\n\n\
    Example:\n  josectl jwks --key current.pem --key next.pem > jwks.json"
)]
pub(crate) struct JwksArgs {
    /// The key id to publish, once for each key; it also picks a key from a set
    #[arg(long, allow_hyphen_values = true)]
    kid: Vec<String>,
    /// Publish each key's certificate as `x5c` and `x5t#S256`; repeat it for several keys, or for issuers
    #[arg(long, value_name = "FILE_OR_URI")]
    cert: Vec<String>,
    /// Publish every key of this ring: a directory or a pkcs11: URI
    #[arg(long, conflicts_with = "kid")]
    ring: Option<String>,
    #[command(flatten)]
    key: KeyArgs,
}

impl JwksArgs {
    pub(crate) fn run(self) -> Result<(), Error> {
        if let Some(place) = &self.ring {
            let keys = self.key.ring(place, NumericDate::now())?.jwks()?;
            let keys = keys.keys().iter().filter_map(Key::public_key).cloned().collect();
            return print_set(&self.certified(keys)?.to_json());
        }
        self.key.check_stdin(&[self.cert.iter().any(|name| name == "-")])?;
        let (mut signing, mut encryption, sources) = (Vec::new(), Vec::new(), self.key.each()?);
        if !self.kid.is_empty() && self.kid.len() != sources.len() {
            return Err(usage("give --kid once for each key"));
        }
        for (at, (source, algorithm)) in sources.into_iter().enumerate() {
            let key_id = self.kid.get(at);
            let found = self.public_keys(source, algorithm, key_id.map(String::as_str))?;
            if key_id.is_some() && found.len() > 1 {
                return Err(usage("--kid names one key, and that token has several"));
            }
            for key in found {
                match key {
                    Either::Signing(key) => {
                        signing.push(key_id.into_iter().fold(key, PublicKey::with_key_id))
                    }
                    Either::Encryption(key) => {
                        encryption.push(key_id.into_iter().fold(key, jwe::Key::with_key_id))
                    }
                }
            }
        }
        check_names(
            signing
                .iter()
                .map(|key| (key.key_id(), key.default_algorithm().family(), Some(key.parts()))),
        )?;
        check_names(
            encryption
                .iter()
                .map(|key| (key.key_id(), key.default_algorithm(), key.public_parts())),
        )?;
        let document = jwe::JwkSet::from_iter(encryption).to_json_with(&self.certified(signing)?);
        print_set(&document)
    }

    /// Gives each key its chain from `--cert`. A file that serves no key is a mistake.
    fn certified(&self, keys: Vec<PublicKey>) -> Result<JwkSet, Error> {
        let files = self.cert.iter().map(|name| self.key.certificates(std::slice::from_ref(name)));
        let files = files.collect::<Result<Vec<_>, _>>()?;
        let (all, mut used, mut jwks) = (files.concat(), Vec::new(), JwkSet::default());
        for key in keys {
            let Ok(certified) = Certified::new(&all, &key) else {
                jwks.extend([key]);
                continue;
            };
            crate::key::certificates::warn_unless_current(
                certified.certificate(),
                NumericDate::now(),
            );
            used.extend_from_slice(certified.chain());
            jwks.extend([certified.publish(key)?]);
        }
        match files.iter().find(|file| !file.iter().any(|it| used.contains(it))) {
            Some(file) => Err(Error::new(
                ErrorCode::Key,
                format_args!(
                    "a certificate is for none of these signing keys, or is a second one for its key: {}",
                    file[0]
                ),
            )),
            None => Ok(jwks),
        }
    }

    fn public_keys(
        &self,
        source: Source<'_>,
        algorithm: Option<AnyAlgorithm>,
        key_id: Option<&str>,
    ) -> Result<Vec<Either<PublicKey, jwe::Key>>, Error> {
        let uri = match source {
            Source::Device(uri) if !uri.parse::<pkcs11::Uri>()?.names_key() => uri,
            Source::Service(reference) if key_id.is_none() => {
                return Ok(public_halves(
                    &self.key.open(reference, for_signing(algorithm)?)?.jwks(),
                ));
            }
            Source::Key(name) if key_id.is_none() => {
                return self.key.public_keys_in(name, algorithm);
            }
            _ => return Ok(vec![self.key.public_key(source, algorithm, key_id)?]),
        };
        let algorithm = match algorithm {
            Some(Either::Encryption(_)) => {
                return Err(usage("name each key for encryption by its `object` or `id`"));
            }
            Some(Either::Signing(algorithm)) => Some(algorithm),
            None => None,
        };
        let jwks =
            pkcs11::jwks(uri, &crate::key::device::prompting(self.key.device_options(algorithm)))?;
        for key in jwks.skipped() {
            output::note_at_exit(format!("warning: {}", key.reason().message()));
        }
        Ok(public_halves(&jwks))
    }
}

fn print_set(document: &str) -> Result<(), Error> {
    let (text, limit) = (json::pretty(document), jose_core::Limits::default().jwks_bytes);
    if text.len() >= limit {
        output::note_at_exit(format!(
            "warning: the key set has {} bytes, and josectl refuses one over {limit}",
            text.len() + 1
        ));
    }
    output::line(&text)
}

fn public_halves(jwks: &JwkSet) -> Vec<Either<PublicKey, jwe::Key>> {
    jwks.keys().iter().filter_map(Key::public_key).cloned().map(Either::Signing).collect()
}

/// Readers refuse a `kid` that two keys for one algorithm share.
fn check_names<'a, A: Hash + Eq>(
    keys: impl Iterator<Item = (Option<&'a str>, A, Option<&'a PublicParts>)>,
) -> Result<(), Error> {
    let mut named = HashMap::new();
    for (kid, algorithm, parts) in keys {
        if let Some(kid) = kid
            && *named.entry((kid, algorithm)).or_insert(parts) != parts
        {
            let message = format!("different keys have the `kid` {}", Quoted::new(kid));
            return Err(Error::new(ErrorCode::AmbiguousKey, message));
        }
    }
    Ok(())
}
