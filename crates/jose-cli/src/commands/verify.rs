use std::time::Duration;

use jose_core::{Error, ErrorCode, NumericDate, Policy, Quoted, Token};
use serde_json::value::RawValue;

use super::{TokenArg, binding::BindingArgs};
use crate::{
    checking::{
        diagnose,
        key_set::{Keys, SetArgs},
    },
    error::usage,
    key::{KeyArgs, certificates::TrustArgs},
    terminal::{json, output, time},
};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  josectl verify --key public.pem --aud orders @token.txt\n  \
    josectl verify --oidc https://id.example --aud orders \"$TOKEN\"")]
pub(crate) struct Args {
    #[command(flatten)]
    token: TokenArg,
    /// Take the key from a JWKS
    #[arg(long, value_name = "FILE_OR_URL")]
    jwks: Option<String>,
    /// Take the key from this OpenID issuer, and require it as `iss`
    #[arg(long, value_name = "ISSUER_URL")]
    oidc: Option<String>,
    /// Take the key from this ring: a directory or a pkcs11: URI
    #[arg(long)]
    ring: Option<String>,
    /// An accepted issuer
    #[arg(long)]
    iss: Vec<String>,
    /// The accepted subject
    #[arg(long)]
    sub: Option<String>,
    /// The accepted type
    #[arg(long)]
    typ: Option<String>,
    /// An accepted audience
    #[arg(long, conflicts_with = "any_aud")]
    aud: Vec<String>,
    /// Accept any audience
    #[arg(long)]
    any_aud: bool,
    /// A claim that must be present
    #[arg(long, value_name = "CLAIM")]
    require: Vec<String>,
    /// A claim that must be VALUE, or an array that has it; VALUE is JSON where it parses, else a string
    #[arg(long, value_name = "NAME=VALUE")]
    claim: Vec<String>,
    /// Accept a token that has no `exp`
    #[arg(long)]
    no_exp: bool,
    /// Allow for clocks that differ, such as 30s
    #[arg(long, value_parser = time::duration)]
    leeway: Option<Duration>,
    /// Refuse a token issued longer ago, such as 1h
    #[arg(long, value_parser = time::duration)]
    max_age: Option<Duration>,
    /// Check as of this time
    #[arg(long, value_name = "TIME", value_parser = time::instant, allow_negative_numbers = true)]
    now: Option<i64>,
    /// A header extension that `crit` may list
    #[arg(long, value_name = "NAME")]
    crit: Vec<String>,
    /// Accept `=` padding, as AWS load balancers write
    #[arg(long)]
    allow_padding: bool,
    #[command(flatten)]
    key: KeyArgs,
    #[command(flatten)]
    trust: TrustArgs,
    #[command(flatten)]
    binding: BindingArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        self.key.check_stdin(&[
            self.token.is_stdin(),
            self.jwks.as_deref() == Some("-"),
            self.trust.reads_stdin(),
            self.binding.reads_stdin()[0],
            self.binding.reads_stdin()[1],
        ])?;
        let set = SetArgs {
            jwks: self.jwks.as_deref(),
            issuer: self.oidc.as_deref(),
            ring: self.ring.as_deref(),
            trust: &self.trust,
            now: self.now,
        };
        Keys::check_options(&self.key, set)?;
        let (policy, token) = (self.policy()?, self.token.read().map_err(diagnose::point_to_jws)?);
        let keys = Keys::load(&self.key, set)?;
        let verified = Token::parse_with(&token, &policy).and_then(|it| it.verify(&keys));
        let valid =
            verified.and_then(|it| it.validate::<Box<RawValue>>(&policy)).map_err(|error| {
                let lacks_expiry =
                    error.code() == ErrorCode::MissingClaim && error.message().contains("`exp`");
                match lacks_expiry && !self.require.iter().any(|claim| claim == "exp") {
                    true => error.with_help("pass --no-exp to accept that"),
                    false => diagnose::explain(error, &token, &self.key, &keys),
                }
            })?;
        self.binding.check(&token, &valid, &self.key, self.now)?;
        output::line(&json::pretty(valid.claims().get()))
    }

    fn policy(&self) -> Result<Policy, Error> {
        let mut policy = match &self.oidc {
            Some(issuer) if self.iss.is_empty() || self.iss.contains(issuer) => {
                Policy::new().issuer(issuer)
            }
            Some(issuer) => {
                return Err(usage(format_args!(
                    "--oidc accepts only {}, and --iss omits it",
                    Quoted::whole(issuer)
                )));
            }
            None => self.iss.iter().fold(Policy::new(), Policy::issuer),
        };
        policy = self.sub.iter().fold(policy, Policy::subject);
        policy = self.typ.iter().fold(policy, Policy::typ);
        policy = self.aud.iter().fold(policy, Policy::audience);
        policy = self.require.iter().fold(policy, Policy::require);
        policy = self.crit.iter().fold(policy, Policy::critical);
        policy = self.leeway.into_iter().fold(policy, Policy::leeway);
        policy = self.max_age.into_iter().fold(policy, Policy::max_age);
        for claim in &self.claim {
            let (name, value) = json::assignment(claim)?;
            policy = policy.claim(name, value);
        }
        if let Some(now) = self.now {
            policy = policy.clock(move || NumericDate::from_unix(now));
        }
        if self.any_aud {
            policy = policy.any_audience();
        }
        if self.no_exp {
            policy = policy.allow_missing_expiry();
        }
        Ok(if self.allow_padding { policy.allow_padding() } else { policy })
    }
}
