//! `hsm import` and `hsm import-cert`.

use std::path::PathBuf;

use jose_backend_pkcs11::{
    self as pkcs11, Options, SigningKey, Uri,
    jwe::DecryptingKey,
    wrap::{WrappedKey, unwrap_key},
};
use jose_core::{Algorithm, Error, ErrorCode, NumericDate};
use jose_keys::Key;
use jose_x509::{Certificate, Certified};

use crate::{
    commands::{note_algorithm, note_unrecorded, wrap::Hash},
    error::usage,
    key::{
        AnyAlgorithm, Either, KeyArgs, Source, certificates::warn_unless_current, device,
        either_key, stored::Stored,
    },
    terminal::{input, output},
};

#[derive(clap::Args)]
#[command(after_help = "It never replaces an object, and leaves the file as it is.\n\n\
    Examples:\n  josectl hsm import --key 'pkcs11:token=prod;object=jwt' --module libsofthsm2.so key.pem\n  \
    josectl hsm import --key 'pkcs11:token=standby;object=jwt' --wrapped jwt.wrapped \\\n    \
    --unwrap-with 'pkcs11:token=standby;object=restore' --public jwt.pem")]
pub(crate) struct Args {
    /// A private key in any form, or a secret as a JWK: PATH or env:VAR [default: standard input]
    #[arg(conflicts_with_all = ["wrapped", "secret_file", "secret_env"])]
    key_file: Option<String>,
    /// Restore this file, which `josectl wrap` made
    #[arg(long, value_name = "FILE", requires_all = ["unwrap_with", "public"], conflicts_with_all = ["secret_file", "secret_env"])]
    wrapped: Option<PathBuf>,
    /// The pkcs11: URI of the unwrapping key that the file was made for
    #[arg(long, value_name = "URI", requires = "wrapped")]
    unwrap_with: Option<String>,
    /// The public half of the wrapped key, from a source that you trust
    #[arg(long, value_name = "FILE", requires = "wrapped")]
    public: Option<String>,
    /// The hash of RSA-OAEP that the file was made with [default: sha256]
    #[arg(long, value_enum, requires = "wrapped")]
    oaep_hash: Option<Hash>,
    /// Let the key be wrapped later; anyone with the PIN can then copy it
    #[arg(long)]
    exportable: bool,
    #[command(flatten)]
    key: KeyArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        let (uri, secret) = match self.key.sources()[..] {
            [Source::Device(uri), secret @ (Source::SecretFile(_) | Source::SecretEnv(_))] => {
                (uri, Some(secret))
            }
            _ => (super::device_key::<AnyAlgorithm>(&self.key)?.0, None),
        };
        let algorithm: Option<AnyAlgorithm> = self.key.each()?[0].1;
        let options = device::prompting(self.key.device_options(None));
        let options = &if self.exportable { options.exportable() } else { options };
        if let (Some(path), Some(with), Some(public)) =
            (&self.wrapped, &self.unwrap_with, &self.public)
        {
            let (bytes, public) = (input::read_key(path)?, self.key.read_public_key(public)?);
            let hash = self.oaep_hash.map(Into::into).unwrap_or_default();
            let options = match algorithm {
                Some(Either::Signing(it)) => options.clone().algorithm(it),
                Some(Either::Encryption(_)) => {
                    return Err(usage("only a signing key can be unwrapped"));
                }
                None => options.clone(),
            };
            let wrapped = WrappedKey::new(bytes.expose(), public, hash);
            let restored = unwrap_key(uri, &wrapped, with, &options)?;
            if algorithm.is_none() && restored.algorithm() == Algorithm::Rs256 {
                output::note_at_exit(
                    "note: a backup does not record the algorithm, and RS256 was assumed; if the original \
                     signs with another, add x-alg=ALG after the ? in the copy's URI",
                );
            }
            return report(&restored);
        }

        let (key, stored) = match (secret, algorithm, self.key_file.as_deref().unwrap_or("-")) {
            (Some(_), None, _) => {
                return Err(usage("a raw secret does not say what it is for")
                    .with_help("pass --alg, such as HS256 or A256KW"));
            }
            (Some(secret), Some(Either::Signing(_)), _) => {
                (Either::Signing(self.key.load(secret, None)?), None)
            }
            (Some(secret), Some(Either::Encryption(it)), _) => {
                (Either::Encryption(self.key.encryption_secret(secret)?.with_algorithm(it)?), None)
            }
            (None, _, name) if input::is_uri(name) => {
                return Err(usage(
                    "a key on a device cannot be read, so it cannot be imported directly",
                )
                .with_help(
                    "back it up with `josectl wrap`, and restore that file with --wrapped",
                ));
            }
            (None, _, name) => {
                let stored = Stored::read(name, self.key.key_options())?;
                (either_key(&stored, algorithm, None)?, Some(stored))
            }
        };
        match (key, algorithm) {
            (Either::Signing(key), Some(Either::Signing(it))) => {
                signing(uri, &key, it, stored, options)
            }
            (Either::Signing(key), _) => {
                signing(uri, &key, key.default_algorithm(), stored, options)
            }
            (Either::Encryption(key), _) => {
                let imported = DecryptingKey::import(uri, &key, key.default_algorithm(), options)?;
                output::line(&imported.uri().to_string())?;
                note_algorithm(key.default_algorithm(), true);
                if key.key_id().is_some_and(|kid| Some(kid) != key.thumbprint().as_deref()) {
                    output::note(LOST_KID);
                }
                if stored.is_some_and(|it| {
                    Certificate::parse_all_with(it.bytes.expose(), &it.options).is_ok()
                }) {
                    output::note(
                        "note: the file's certificate was not stored; `josectl hsm import-cert` does that",
                    );
                }
                Ok(())
            }
        }
    }
}

const LOST_KID: &str = "note: a device does not record the `kid`, so give it with --kid";

fn signing(
    uri: &str,
    key: &Key,
    algorithm: Algorithm,
    file: Option<Stored>,
    options: &Options,
) -> Result<(), Error> {
    let certificates =
        file.and_then(|it| Certificate::parse_all_with(it.bytes.expose(), &it.options).ok());
    let certified =
        certificates.zip(key.public_key()).and_then(|(all, key)| Certified::new(&all, key).ok());
    let imported = SigningKey::import(uri, key, algorithm, options)?;
    if let Some(certified) = certified {
        pkcs11::import_certificate(uri, certified.certificate().as_der(), options).map_err(
            |error| {
                let message = format!(
                    "the key was imported, but its certificate was not: {}",
                    error.message()
                );
                Error::new(error.code(), message)
                    .with_help("store it with `josectl hsm import-cert`")
            },
        )?;
        note_issuers(certified.chain().len());
    }
    report(&imported)
}

fn report(key: &SigningKey) -> Result<(), Error> {
    output::line(&key.uri().to_string())?;
    note_unrecorded(key.algorithm(), true);
    if key.key_id() != key.public_key().map(|key| key.thumbprint()).as_deref() {
        output::note(LOST_KID);
    }
    Ok(())
}

fn note_issuers(certificates: usize) {
    if certificates > 1 {
        output::note_at_exit(
            "note: only the key's own certificate was stored; when you sign, add its issuers with a second --cert",
        );
    }
}

#[derive(clap::Args)]
#[command(after_help = "It refuses another key's certificate, and never replaces one.\n\n\
    Example:\n  josectl hsm import-cert --key 'pkcs11:token=prod;object=jwt' --module libsofthsm2.so cert.pem")]
pub(crate) struct CertArgs {
    /// The certificate, or a chain that has it: PATH or env:VAR [default: standard input]
    cert_file: Option<String>,
    #[command(flatten)]
    key: KeyArgs,
}

impl CertArgs {
    pub(crate) fn run(self) -> Result<(), Error> {
        let (uri, _) = super::device_key::<AnyAlgorithm>(&self.key)?;
        let all = self.key.certificates(&[self.cert_file.unwrap_or_else(|| "-".into())])?;
        let options = device::prompting(self.key.device_options(None));
        let own = match (&all[..], pkcs11::public_key(uri, &options)) {
            ([only], _) => only.clone(),
            (_, Ok(public)) => Certified::new(&all, &public)?.certificate().clone(),
            // The device keeps no public half, and a chain begins with its leaf.
            ([first, ..], Err(error)) if error.code() == ErrorCode::Key => first.clone(),
            (_, Err(error)) => return Err(error),
        };
        let stored: Uri = pkcs11::import_certificate(uri, own.as_der(), &options)?;
        warn_unless_current(&own, NumericDate::now());
        note_issuers(all.len());
        output::line(&stored.to_string())
    }
}
