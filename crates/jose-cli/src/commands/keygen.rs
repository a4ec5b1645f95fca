use std::path::{Path, PathBuf};

use jose_backend_pkcs11::{SigningKey, Uri, jwe::DecryptingKey, wrap::generate_unwrapping_key};
use jose_core::{Error, Family};
use jose_jwe::{Curve, backend::Family as JweFamily};
use jose_keys::{Generator, Key, RsaSize, Sensitive};

use super::{Bits, KeyFormat};
use crate::{
    error::usage,
    key::{AnyAlgorithm, Either, backend::Software, device::DeviceArgs},
    terminal::{input, output},
};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  josectl keygen --alg ES256 --out key.pem\n  \
    josectl keygen --alg ES256 --key 'pkcs11:token=prod;object=jwt' --module libsofthsm2.so")]
pub(crate) struct Args {
    /// The algorithm that the key is for
    #[arg(long, value_name = "NAME", required_unless_present = "for_unwrap")]
    alg: Option<String>,
    /// Make an RSA key that can only restore backups, of 3072 bits unless --bits says otherwise
    #[arg(long, requires = "key", conflicts_with_all = ["alg", "curve", "exportable", "out"])]
    for_unwrap: bool,
    /// Let the key be backed up with `josectl wrap`; anyone with the PIN can then copy it
    #[arg(long, requires = "key", conflicts_with = "out")]
    exportable: bool,
    /// The size of an RSA key [default: 2048]
    #[arg(long, value_enum)]
    bits: Option<Bits>,
    /// The curve of a key for ECDH-ES: P-256, P-384, P-521 or X25519 [default: P-256]
    #[arg(long, value_name = "NAME", conflicts_with = "bits")]
    curve: Option<String>,
    /// The content encryption that a key for `dir` is for [default: any of 32 bytes]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["bits", "curve", "key"])]
    enc: Option<String>,
    /// The file to create, with mode 0600; it must not exist
    #[arg(long, value_name = "PATH", conflicts_with = "key")]
    out: Option<PathBuf>,
    /// The file's form [default: jwk for a secret or a name that ends in .jwk or .json, else pem]
    #[arg(long, value_enum, conflicts_with = "key")]
    format: Option<KeyFormat>,
    /// The pkcs11: URI of the key to create; it must not exist
    #[arg(long, value_name = "URI")]
    key: Option<String>,
    /// The software backend that makes a file's key
    #[arg(long, value_enum, default_value_t, conflicts_with = "key")]
    backend: Software,
    #[command(flatten)]
    device: DeviceArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        if let Some(uri) = self.key.as_ref().filter(|_| self.for_unwrap) {
            let size = self.size().unwrap_or(RsaSize::Bits3072);
            return output::line(
                &generate_unwrapping_key(uri, size, &self.device.options())?.to_string(),
            );
        }
        let algorithm: AnyAlgorithm = self.alg.as_deref().unwrap_or_default().parse()?;
        let curve = self.curve.as_deref().map(str::parse).transpose()?;
        self.check(algorithm)?;
        let keeps_algorithm = match (&self.out, &self.key) {
            (Some(path), _)
                if path != Path::new("-") && !input::is_uri(&path.to_string_lossy()) =>
            {
                self.to_file(path, algorithm, curve)?
            }
            (_, Some(uri)) if input::is_uri(uri) => {
                output::line(&self.on_device(uri, algorithm, curve)?.to_string()).map(|()| false)?
            }
            (Some(_), _) => {
                return Err(usage("--out takes the path of a new file")
                    .with_help("a pkcs11: URI belongs after --key"));
            }
            (_, Some(_)) => {
                return Err(usage("here --key takes a pkcs11: URI")
                    .with_help("for a file, pass --out PATH"));
            }
            _ => {
                return Err(usage("say where the key goes")
                    .with_help("pass --out PATH, or --key with a pkcs11: URI"));
            }
        };
        match algorithm {
            _ if keeps_algorithm => {}
            Either::Signing(algorithm) => super::note_unrecorded(algorithm, self.key.is_some()),
            Either::Encryption(algorithm) => super::note_algorithm(algorithm, self.key.is_some()),
        }
        Ok(())
    }

    fn check(&self, algorithm: AnyAlgorithm) -> Result<(), Error> {
        if self.enc.is_some() && !matches!(algorithm, Either::Encryption(jose_jwe::Algorithm::Dir))
        {
            return Err(usage("--enc is for --alg dir"));
        }
        match (algorithm, &self.curve) {
            (Either::Signing(algorithm), Some(_)) => {
                Err(usage(format_args!("{algorithm} leaves no curve to choose"))
                    .with_help("--curve is for ECDH-ES"))
            }
            (Either::Signing(algorithm), None) => {
                self.size().map_or(Ok(()), |size| size.check_algorithm(algorithm))
            }
            (Either::Encryption(it), _) => match (it.family(), self.bits) {
                (JweFamily::RsaOaep(_), _) | (_, None) => Ok(()),
                _ => Err(usage(format_args!("{it} has no RSA key"))),
            },
        }
    }

    fn on_device(
        &self,
        uri: &str,
        algorithm: AnyAlgorithm,
        curve: Option<Curve>,
    ) -> Result<Uri, Error> {
        let options = self.device.options();
        let options = &if self.exportable { options.exportable() } else { options };
        Ok(match (algorithm, self.size(), curve) {
            (Either::Signing(it), Some(size), _) => {
                SigningKey::generate_rsa(uri, it, size, options)?.uri()
            }
            (Either::Signing(it), None, _) => SigningKey::generate(uri, it, options)?.uri(),
            (Either::Encryption(it), Some(size), _) => {
                DecryptingKey::generate_rsa(uri, it, size, options)?.uri()
            }
            (Either::Encryption(it), _, Some(curve)) => {
                DecryptingKey::generate_on(uri, it, curve, options)?.uri()
            }
            (Either::Encryption(it), None, None) => {
                DecryptingKey::generate(uri, it, options)?.uri()
            }
        })
    }

    fn size(&self) -> Option<RsaSize> {
        self.bits.map(Bits::size)
    }

    /// Returns whether the file records the algorithm.
    fn to_file(
        &self,
        path: &Path,
        algorithm: AnyAlgorithm,
        curve: Option<Curve>,
    ) -> Result<bool, Error> {
        let is_secret = match algorithm {
            Either::Signing(it) => matches!(it.family(), Family::Hmac(_)),
            Either::Encryption(it) => {
                !matches!(it.family(), JweFamily::RsaOaep(_) | JweFamily::Ecdh(_))
            }
        };
        let is_named_json = path.extension().is_some_and(|it| it == "jwk" || it == "json");
        let is_jwk =
            self.format.map_or(is_secret || is_named_json, |format| format == KeyFormat::Jwk);
        if is_secret && !is_jwk {
            return Err(usage("a secret has no PEM form").with_help("use --format jwk"));
        }
        let generator =
            Generator::new(self.backend.get()?).rsa_size(self.size().unwrap_or_default());
        let content = match algorithm {
            Either::Signing(it) => match generator.key(it)? {
                Key::Secret(secret) => secret.to_private_jwk(),
                Key::Private(key) if is_jwk => key.to_private_jwk(),
                Key::Private(key) => key.to_private_pem()?,
                _ => return Err(usage(format_args!("{it} has no key to write"))),
            },
            Either::Encryption(it) => {
                let key = match (curve, &self.enc) {
                    (Some(curve), _) => generator.encryption_key_on(it, curve)?,
                    (_, Some(name)) => generator.direct_key(name.parse()?)?,
                    (None, None) => generator.encryption_key(it)?,
                };
                if is_jwk { key.to_private_jwk()? } else { key.to_private_pem()? }
            }
        };
        let end: &[u8] = if is_jwk { b"\n" } else { b"" };
        output::create_file(path, Sensitive::new([content.expose(), end].concat()).expose())
            .map(|()| is_jwk)
    }
}
