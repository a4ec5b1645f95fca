use std::path::PathBuf;

use jose_core::{Error, Limits, Token};
use jose_keys::key_pair::KeyPairSigner;

use super::claims::ClaimArgs;
use crate::{
    error::usage,
    key::{KeyArgs, certificates::CertArgs},
    terminal::{
        input,
        json::{self, Object},
        output,
    },
};

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  josectl sign --key key.pem --sub alice --claim admin=true --exp 15m\n  \
    josectl sign --key 'pkcs11:token=prod;object=jwt' --module libsofthsm2.so claims.json"
)]
pub(crate) struct Args {
    /// A JSON object of claims [default: standard input, unless claims are given as options]
    claims_file: Option<PathBuf>,
    /// The key id, which also picks a key from a set [default: the JWK's, else the key's thumbprint]
    #[arg(long, conflicts_with = "no_kid", allow_hyphen_values = true)]
    kid: Option<String>,
    /// Leave out the key id
    #[arg(long)]
    no_kid: bool,
    /// The header's type [default: JWT]
    #[arg(long, conflicts_with = "no_typ")]
    typ: Option<String>,
    /// Leave out the type
    #[arg(long)]
    no_typ: bool,
    /// A header member; VALUE is JSON where it parses, else a string
    #[arg(long, value_name = "NAME=VALUE")]
    header: Vec<String>,
    /// Sign with the key whose turn it is in this ring: a directory or a pkcs11: URI
    #[arg(long, conflicts_with_all = ["kid", "no_kid"])]
    ring: Option<String>,
    #[command(flatten)]
    claims: ClaimArgs,
    #[command(flatten)]
    key: KeyArgs,
    #[command(flatten)]
    cert: CertArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        let reads_claims = self.claims_file.is_some() || !self.claims.replace_input();
        self.key.check_stdin(&[
            reads_claims && input::is_stdin(self.claims_file.as_deref()),
            self.cert.reads_stdin(),
        ])?;
        let signer: Box<dyn KeyPairSigner> = match &self.ring {
            Some(place) => Box::new(self.key.ring(place, self.claims.now())?.signer()?),
            None => {
                let (source, algorithm) = self.key.one()?;
                self.key.signer(source, algorithm, self.kid.as_deref())?
            }
        };

        let mut token = Token::new(self.claims.apply(if reads_claims {
            self.read()?
        } else {
            Object::default()
        })?);
        for (name, value) in json::header_members(&self.header)? {
            token.header_mut().set(name, &value)?;
        }
        if self.ring.is_some() && token.header().key_id().is_some() {
            return Err(usage("a ring's token must have the `kid` of its key"));
        }
        self.cert.write_to(token.header_mut(), &self.key, &signer, self.claims.now())?;
        token = match (&self.kid, self.no_kid) {
            (Some(kid), _) => token.with_key_id(kid),
            (None, true) => token.without_key_id(),
            (None, false) => token,
        };
        token = match (&self.typ, self.no_typ) {
            (Some(typ), _) => token.with_typ(typ),
            (None, true) => token.without_typ(),
            (None, false) => token,
        };
        output::line(token.sign(&signer)?.as_str())
    }

    fn read(&self) -> Result<Object, Error> {
        let path = self.claims_file.as_deref();
        // Here a bad text is the caller's own, not a token to reject.
        let text = input::read_text("claims file", path, Limits::default().token_bytes).map_err(
            |error| match error.class() {
                jose_core::ErrorClass::Rejected => usage(error),
                _ => error,
            },
        )?;
        match text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a')) {
            "" if path.is_none() && self.claims.add_any() => Ok(Object::default()),
            "" => Err(usage("there are no claims")
                .with_help("give a JSON object, or options such as --sub")),
            text => Object::parse(text),
        }
    }
}
