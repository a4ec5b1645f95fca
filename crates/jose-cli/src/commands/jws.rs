use std::{io::Read, path::PathBuf};

use jose_core::{Error, ErrorCode, Header, Limits, NumericDate, Verifier, jws};

use crate::{
    checking::key_set::{Keys, SetArgs},
    error::usage,
    key::{
        KeyArgs,
        certificates::{CertArgs, TrustArgs},
    },
    terminal::{input, json, output},
};

/// A payload inside a JWS is held in memory; a detached one may have any size.
const MAX_ATTACHED: usize = 16 << 20;
/// The worst that JSON's escapes can make of that, and room for the headers.
const MAX_JWS: usize = 6 * MAX_ATTACHED + (1 << 20);

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Sign a file and print the JWS
    Sign(SignArgs),
    /// Verify a JWS in any form and print its payload; of several keys, each must have signed
    Verify(VerifyArgs),
}

impl Command {
    pub(crate) fn run(self) -> Result<(), Error> {
        match self {
            Self::Sign(args) => args.run(),
            Self::Verify(args) => args.run().map_err(|error| {
                match error.code() == ErrorCode::Critical && error.message().contains("understand")
                {
                    true => error.with_help("if you act on it, pass --crit NAME"),
                    false => error,
                }
            }),
        }
    }
}

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  josectl jws sign --key key.pem --detached --unencoded release.tar > release.jws"
)]
pub(crate) struct SignArgs {
    /// The bytes to sign [default: standard input]
    file: Option<PathBuf>,
    /// The key id, which also picks a key from a set [default: the JWK's, else the key's thumbprint]
    #[arg(long, conflicts_with = "no_kid", allow_hyphen_values = true)]
    kid: Option<String>,
    /// Leave out the key id
    #[arg(long)]
    no_kid: bool,
    /// The serialization [default: compact, or general for several keys]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Leave the payload out of the JWS, and stream it
    #[arg(long)]
    detached: bool,
    /// Sign the bytes as they are, not their base64url (RFC 7797)
    #[arg(long)]
    unencoded: bool,
    /// The header's type
    #[arg(long)]
    typ: Option<String>,
    /// A member of the protected header; VALUE is JSON where it parses, else a string
    #[arg(long, value_name = "NAME=VALUE")]
    header: Vec<String>,
    #[command(flatten)]
    key: KeyArgs,
    #[command(flatten)]
    cert: CertArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum Format {
    Compact,
    Flat,
    General,
}

impl SignArgs {
    fn run(self) -> Result<(), Error> {
        let (path, keys) = (self.file.as_deref(), self.key.each()?);
        self.key.check_stdin(&[input::is_stdin(path), self.cert.reads_stdin()])?;
        let format =
            self.format.unwrap_or(if keys.len() > 1 { Format::General } else { Format::Compact });
        if keys.len() > 1 && format != Format::General {
            return Err(usage("only the general form holds several signatures")
                .with_help("pass --format general"));
        }
        let signers = keys
            .into_iter()
            .map(|(source, algorithm)| self.key.signer(source, algorithm, self.kid.as_deref()));
        let signers = signers.collect::<Result<Vec<_>, _>>()?;

        let mut protected = Header::new();
        for (name, value) in json::header_members(&self.header)? {
            protected.set(name, &value)?;
        }
        let has_twice = protected.key_id().is_some() && (self.kid.is_some() || self.no_kid)
            || protected.typ().is_some() && self.typ.is_some();
        if has_twice {
            return Err(usage("`kid` or `typ` is given both as a --header and by its own option"));
        }
        if self.kid.as_deref() == Some("") {
            output::note_at_exit("warning: the `kid` is empty");
        }
        self.kid.iter().for_each(|kid| protected.set_key_id(kid));
        self.typ.iter().for_each(|typ| protected.set_typ(typ));
        let mut builder =
            if self.unencoded { jws::Builder::new().unencoded() } else { jws::Builder::new() };
        for signer in &signers {
            let mut own = protected.clone();
            self.cert.write_to(&mut own, &self.key, signer, NumericDate::now())?;
            let headers = jws::Headers::new().protected(own);
            builder = builder
                .signer_with(signer, if self.no_kid { headers.without_key_id() } else { headers });
        }

        let signed = match self.detached {
            true => builder.sign_detached(input::open(path)?)?,
            false => match input::read(path, MAX_ATTACHED)? {
                payload if payload.len() <= MAX_ATTACHED => builder.sign(&payload)?,
                _ => {
                    let message = format!(
                        "a payload inside a JWS may have {MAX_ATTACHED} bytes; this has more"
                    );
                    return Err(
                        Error::new(ErrorCode::TooLarge, message).with_help("pass --detached")
                    );
                }
            },
        };
        let text = match format {
            Format::Compact => signed.to_compact()?,
            Format::Flat => signed.to_flattened()?,
            Format::General => signed.to_general(),
        };
        output::payload([text.as_str(), "\n"].concat().as_bytes())
    }
}

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  josectl jws verify --key public.pem --payload release.tar release.jws"
)]
pub(crate) struct VerifyArgs {
    /// The JWS [default: standard input]
    jws_file: Option<PathBuf>,
    /// The payload of a detached JWS; nothing is printed
    #[arg(long, value_name = "FILE")]
    payload: Option<PathBuf>,
    /// Take the key from a JWKS
    #[arg(long, value_name = "FILE_OR_URL")]
    jwks: Option<String>,
    /// A header extension that `crit` may list; josectl does not check its value
    #[arg(long, value_name = "NAME")]
    crit: Vec<String>,
    #[command(flatten)]
    key: KeyArgs,
    #[command(flatten)]
    trust: TrustArgs,
}

impl VerifyArgs {
    fn run(self) -> Result<(), Error> {
        let (path, payload) = (self.jws_file.as_deref(), self.payload.as_deref());
        let payload_is_stdin = payload.is_some() && input::is_stdin(payload);
        self.key.check_stdin(&[
            input::is_stdin(path),
            payload_is_stdin,
            self.jwks.as_deref() == Some("-"),
            self.trust.reads_stdin(),
        ])?;
        let set = SetArgs {
            jwks: self.jwks.as_deref(),
            issuer: None,
            ring: None,
            trust: &self.trust,
            now: None,
        };
        let needs_each = self.key.sources().len() > 1 && set.count()? == 0;
        if !needs_each {
            Keys::check_options(&self.key, set)?;
        }

        let mut limits = Limits::default();
        limits.token_bytes = MAX_JWS;
        let text = input::read_text("JWS", path, MAX_JWS)?;
        let keys = if needs_each {
            Demand::each(&self.key)?
        } else {
            Demand::Any(Keys::load(&self.key, set)?)
        };
        let options =
            self.crit.iter().fold(jws::Options::new().limits(limits), jws::Options::critical);
        let jws = jws::Unverified::parse_with(text.trim(), &options)?;
        match (payload, jws.is_detached()) {
            (Some(_), true) => keys.verify_detached(&jws, input::open(payload)?).map(drop),
            (Some(_), false) => {
                Err(usage("the JWS has a payload of its own").with_help("leave out --payload"))
            }
            (None, false) => output::payload(keys.verify(&jws)?.payload()),
            // It may have signed an empty payload.
            (None, true) => keys.verify(&jws).map(drop).map_err(|error| match error.code() {
                ErrorCode::Signature | ErrorCode::Malformed => {
                    usage("the JWS is detached").with_help("pass --payload FILE")
                }
                _ => error,
            }),
        }
    }
}

/// Whose signatures a JWS must have.
enum Demand {
    Any(Keys),
    Each(Vec<Box<dyn Verifier>>),
}

impl Demand {
    fn each(args: &KeyArgs) -> Result<Self, Error> {
        let mut keys = Vec::new();
        for (source, algorithm) in args.each()? {
            keys.extend(args.verifiers(source, Vec::from_iter(algorithm))?);
        }
        Ok(Self::Each(keys))
    }

    fn verify(&self, jws: &jws::Unverified<'_>) -> Result<jws::Verified, Error> {
        match self {
            Self::Any(keys) => jws.verify(keys),
            Self::Each(keys) => jws.verify_all(&Vec::from_iter(keys.iter().map(Box::as_ref))),
        }
    }

    fn verify_detached(
        &self,
        jws: &jws::Unverified<'_>,
        payload: impl Read,
    ) -> Result<jws::Signatures, Error> {
        match self {
            Self::Any(keys) => jws.verify_detached(keys, payload),
            Self::Each(keys) => {
                jws.verify_all_detached(&Vec::from_iter(keys.iter().map(Box::as_ref)), payload)
            }
        }
    }
}
