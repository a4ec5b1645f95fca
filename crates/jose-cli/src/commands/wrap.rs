use std::path::PathBuf;

use jose_backend_pkcs11::wrap::wrap_key;
use jose_core::{Error, ErrorCode};
use jose_keys::PrivateKey;
use jose_wrap::OaepHash;

use crate::{
    error::{in_file, usage},
    key::{KeyArgs, Source, device, stored::Stored},
    terminal::{input, output},
};

#[derive(clap::Args)]
#[command(after_help = "Keep the key's public half with the file: a restore needs it.\n\n\
    Example:\n  josectl wrap --key 'pkcs11:token=prod;object=jwt' --for standby.pem --out jwt.wrapped")]
pub(crate) struct Args {
    /// The public half of the receiving side's unwrapping key: PATH or env:VAR
    #[arg(long = "for", value_name = "PUBLIC_KEY")]
    recipient: String,
    /// The file to create; it must not exist
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The hash of RSA-OAEP; the receiving side must use the same one
    #[arg(long, value_enum, default_value = "sha256")]
    oaep_hash: Hash,
    #[command(flatten)]
    key: KeyArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Hash {
    Sha256,
    Sha1,
}

impl From<Hash> for OaepHash {
    fn from(hash: Hash) -> Self {
        match hash {
            Hash::Sha256 => Self::Sha256,
            Hash::Sha1 => Self::Sha1,
        }
    }
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        self.key.check_stdin(&[self.recipient == "-"])?;
        if input::is_stdin(Some(&self.out)) || input::is_uri(&self.out.to_string_lossy()) {
            return Err(usage("--out takes the path of a new file"));
        }
        let recipient = self.key.read_public_key(&self.recipient)?;
        let hash = self.oaep_hash.into();
        let wrapped = match self.key.only()? {
            Source::Device(uri) => {
                wrap_key(uri, &recipient, hash, &device::prompting(self.key.device_options(None)))?
            }
            Source::Key(name) => {
                let Stored { bytes, options } = Stored::read(name, self.key.key_options())?;
                let key = PrivateKey::parse_with(bytes.expose(), &options)
                    .map_err(|it| in_file(name, &it))?;
                jose_wrap::wrap(&key, &recipient, hash)?
            }
            Source::Service(_) => {
                return Err(Error::new(ErrorCode::Key, "a key in a key service cannot leave it"));
            }
            _ => {
                return Err(Error::new(
                    ErrorCode::Key,
                    "only a key pair for signing can be wrapped",
                ));
            }
        };
        output::create_file(&self.out, &wrapped)
    }
}
