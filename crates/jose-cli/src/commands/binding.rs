//! The options of `verify` for a token that is bound to its holder.

use jose_core::{
    Algorithm, Error, ErrorClass, ErrorCode, Family, NumericDate, Token, token::Validated,
};
use jose_oauth::{Confirmation, Request, dpop::ProofChecker, internal::check_proof_without_state};

use super::TokenArg;
use crate::{error::usage, key::KeyArgs, terminal::output};

#[derive(clap::Args)]
#[command(next_help_heading = "Bound tokens")]
pub(super) struct BindingArgs {
    /// Require the token to be bound to the key of this DPoP proof; a replay is not noticed
    #[arg(long, value_name = "PROOF_OR_@FILE", requires_all = ["method", "url"])]
    dpop: Option<String>,
    /// The method that the proof must be for
    #[arg(long, requires = "dpop")]
    method: Option<String>,
    /// The URL that the proof must be for
    #[arg(long, requires = "dpop")]
    url: Option<String>,
    /// The nonce that the proof must have
    #[arg(long, requires = "dpop", allow_hyphen_values = true)]
    nonce: Option<String>,
    /// Require the token to be bound to the first certificate in this file
    #[arg(long, value_name = "FILE")]
    client_cert: Option<String>,
}

impl BindingArgs {
    pub(super) fn reads_stdin(&self) -> [bool; 2] {
        let proof = self.dpop.clone().map(|it| TokenArg { token: Some(it) });
        [proof.as_ref().is_some_and(TokenArg::is_stdin), self.client_cert.as_deref() == Some("-")]
    }

    pub(super) fn check<C>(
        &self,
        text: &str,
        token: &Token<Validated<C>>,
        key: &KeyArgs,
        now: Option<i64>,
    ) -> Result<(), Error> {
        let bound = Confirmation::of(token);
        if self.dpop.is_none() && self.client_cert.is_none() {
            if !matches!(bound, Ok(None)) {
                output::note_at_exit(
                    "note: the token has `cnf`, so it is meant only for the holder of a key or a certificate; \
                     that was not checked, and --dpop or --client-cert checks it",
                );
            }
            return Ok(());
        }
        let bound = bound?
            .ok_or_else(|| unproven("the token has no `cnf`, so it is not bound to anything"))?;
        let certificates =
            self.client_cert.as_ref().map(|name| key.certificates(std::slice::from_ref(name)));
        let certificate = certificates
            .transpose()?
            .and_then(|all| Some(Confirmation::certificate(all.first()?.as_der())));
        let presented = certificate.as_ref().and_then(Confirmation::certificate_thumbprint);
        let proven = self.proven_key(text, key, now)?;
        compare("certificate", "--client-cert", bound.certificate_thumbprint(), presented)?;
        compare("key", "--dpop", bound.key_thumbprint(), proven.as_deref())
    }

    /// Checks any proof, and returns the thumbprint of its key.
    fn proven_key(
        &self,
        token: &str,
        key: &KeyArgs,
        now: Option<i64>,
    ) -> Result<Option<String>, Error> {
        let (Some(proof), Some(method), Some(url)) = (&self.dpop, &self.method, &self.url) else {
            return Ok(None);
        };
        let proof = TokenArg { token: Some(proof.clone()) }.read().map_err(|error| match error
            .class()
        {
            ErrorClass::Rejected => {
                unproven(format_args!("the DPoP proof is refused: {}", error.message()))
            }
            _ => error,
        })?;
        let url = url::Url::parse(url)
            .map_err(|_| usage("--url must be an absolute HTTP or HTTPS URL"))?;
        let (origin, path) = (&url[..url::Position::BeforePath], url.path());
        let mut algorithms = Algorithm::ALL.to_vec();
        algorithms.retain(|it| !matches!(it.family(), Family::Hmac(_)));
        let now = now.map_or_else(NumericDate::now, NumericDate::from_unix);
        let checker =
            ProofChecker::new(origin, key.backend)?.algorithms(&algorithms)?.clock(move || now);
        let request = Request::new(method, path, [("dpop", proof.as_bytes())]);
        let proof = check_proof_without_state(&checker, &request, Some(token))?;
        if self.nonce.is_some() && proof.nonce() != self.nonce.as_deref() {
            return Err(unproven(
                "the DPoP proof is refused: its `nonce` is missing, or is another one",
            ));
        }
        Ok(Some(proof.key_thumbprint().into()))
    }
}

fn compare(
    what: &str,
    option: &str,
    bound: Option<&str>,
    presented: Option<&str>,
) -> Result<(), Error> {
    match (bound, presented) {
        _ if bound == presented => Ok(()),
        (Some(_), None) => Err(unproven(format_args!(
            "the token is bound to a {what}, and {option} was not given"
        ))),
        (None, _) => Err(unproven(format_args!(
            "{option} was given, and the token is not bound to a {what}"
        ))),
        _ => Err(unproven(format_args!(
            "the token is bound to another {what} than that of {option}"
        ))),
    }
}

fn unproven(message: impl std::fmt::Display) -> Error {
    Error::new(ErrorCode::Binding, message)
}
