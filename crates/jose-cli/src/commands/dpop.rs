//! `dpop`: a proof for one request.

use jose_core::{Error, NumericDate};
use jose_oauth::dpop::NewProof;

use super::TokenArg;
use crate::{
    error::usage,
    key::KeyArgs,
    terminal::{output, time},
};

#[derive(clap::Args)]
#[command(after_help = "Send the proof in the header DPoP. It is good for one request.\n\n\
    Example:\n  josectl dpop --key client.pem --method GET --url https://api.example/orders --access-token @token")]
pub(crate) struct Args {
    /// The method of the request, such as GET
    #[arg(long)]
    method: String,
    /// The URL of the request
    #[arg(long)]
    url: String,
    /// The access token that is sent with the proof
    #[arg(long, value_name = "TOKEN_OR_@FILE", allow_hyphen_values = true)]
    access_token: Option<String>,
    /// The nonce that the server last gave
    #[arg(long, allow_hyphen_values = true)]
    nonce: Option<String>,
    /// Take this time as now
    #[arg(long, value_name = "TIME", value_parser = time::instant, allow_negative_numbers = true)]
    now: Option<i64>,
    #[command(flatten)]
    key: KeyArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        if self.method.contains(char::is_lowercase) {
            output::note_at_exit(
                "warning: a server compares the method exactly, and methods are written in capitals",
            );
        }
        let token = self.access_token.map(|it| TokenArg { token: Some(it) });
        self.key.check_stdin(&[token.as_ref().is_some_and(TokenArg::is_stdin)])?;
        let mut proof =
            self.nonce.into_iter().fold(NewProof::new(self.method, self.url), NewProof::nonce);
        proof = self.now.map(NumericDate::from_unix).into_iter().fold(proof, NewProof::issued_at);
        if let Some(token) = token {
            // It may be opaque, so nothing but white space is taken from it.
            let text = token.as_given(jose_core::Limits::default().token_bytes)?;
            if text.split_whitespace().count() != 1 {
                return Err(usage(
                    "the access token must be one word, without `DPoP` or `Bearer` before it",
                ));
            }
            proof = proof.access_token(text.trim());
        }
        let (source, algorithm) = self.key.one()?;
        output::line(&proof.sign(&self.key.signer(source, algorithm, None)?)?)
    }
}
