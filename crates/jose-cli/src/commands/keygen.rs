use std::{
    fs::{self, OpenOptions},
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
};

use jose_backend_pkcs11::SigningKey;
use jose_core::{Algorithm, Error, ErrorCode, Family, Quoted};
use jose_keys::{PrivateKey, RsaSize, Secret, Sensitive};

use super::KeyFormat;
use crate::{
    output,
    token::{self, TokenArgs},
    usage,
};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  josectl keygen --alg ES256 --out key.pem\n  \
    josectl keygen --alg ES256 --key 'pkcs11:token=prod;object=jwt' --module libsofthsm2.so")]
pub(crate) struct Args {
    /// The algorithm that the key is for
    #[arg(long, value_name = "NAME")]
    alg: String,
    /// The size of an RSA key [default: 2048]
    #[arg(long, value_enum)]
    bits: Option<Bits>,
    /// The file to create, with mode 0600; it must not exist
    #[arg(long, value_name = "PATH", conflicts_with = "key")]
    out: Option<PathBuf>,
    /// The file's form [default: jwk for a secret or a name that ends in .jwk or .json, else pem]
    #[arg(long, value_enum, conflicts_with = "key")]
    format: Option<KeyFormat>,
    /// The pkcs11: URI of the key to create; it must not exist
    #[arg(long, value_name = "URI")]
    key: Option<String>,
    #[command(flatten)]
    token: TokenArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Bits {
    #[value(name = "2048")]
    Small,
    #[value(name = "3072")]
    Medium,
    #[value(name = "4096")]
    Large,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        let algorithm: Algorithm = self.alg.parse()?;
        self.size().map_or(Ok(()), |size| size.check_algorithm(algorithm))?;
        let keeps_algorithm = match (&self.out, &self.key) {
            (Some(path), _)
                if path != Path::new("-") && !token::is_uri(&path.to_string_lossy()) =>
            {
                self.to_file(path, algorithm)?
            }
            (_, Some(uri)) if token::is_uri(uri) => {
                let options = self.token.options();
                let key = match self.size() {
                    Some(size) => SigningKey::generate_rsa(uri, algorithm, size, &options)?,
                    None => SigningKey::generate(uri, algorithm, &options)?,
                };
                output::line(&key.uri().to_string())?;
                false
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
        if !keeps_algorithm {
            super::note_unrecorded(algorithm);
        }
        Ok(())
    }

    fn size(&self) -> Option<RsaSize> {
        self.bits.map(|bits| match bits {
            Bits::Small => RsaSize::Bits2048,
            Bits::Medium => RsaSize::Bits3072,
            Bits::Large => RsaSize::Bits4096,
        })
    }

    /// Returns whether the file records the algorithm.
    fn to_file(&self, path: &Path, algorithm: Algorithm) -> Result<bool, Error> {
        let is_named_json = path.extension().is_some_and(|it| it == "jwk" || it == "json");
        let format = self.format.or(is_named_json.then_some(KeyFormat::Jwk));
        let generate = || match self.size() {
            Some(size) => PrivateKey::generate_rsa(algorithm, size),
            None => PrivateKey::generate(algorithm),
        };
        let jwk = match (algorithm.family(), format) {
            (Family::Hmac(_), Some(KeyFormat::Pem)) => {
                return Err(usage("a secret has no PEM form").with_help("use --format jwk"));
            }
            (Family::Hmac(_), _) => Secret::generate(algorithm)?.to_private_jwk(),
            (_, Some(KeyFormat::Jwk)) => generate()?.to_private_jwk(),
            _ => {
                return create(path, &generate()?.to_private_pem()?).map(|()| false);
            }
        };
        create(path, &Sensitive::new([jwk.expose(), b"\n"].concat())).map(|()| true)
    }
}

fn create(path: &Path, content: &Sensitive) -> Result<(), Error> {
    let refuse = |error: std::io::Error| {
        let name = path.to_string_lossy();
        match error.kind() {
            ErrorKind::AlreadyExists => {
                Error::new(ErrorCode::Io, format_args!("{} already exists", Quoted::new(&name)))
                    .with_help("choose another name; a key is never overwritten")
            }
            _ => Error::new(
                ErrorCode::Io,
                format_args!("cannot write {}: {error}", Quoted::new(&name)),
            ),
        }
    };
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create_new(true).open(path).map_err(refuse)?;
    file.write_all(content.expose()).and_then(|()| file.sync_all()).map_err(|error| {
        // Half a key is of no use, and would block the next try.
        _ = fs::remove_file(path);
        refuse(error)
    })
}
