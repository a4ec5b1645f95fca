//! `csr` and `cert`.

use std::time::Duration;

use jose_core::Error;
use jose_keys::key_pair::KeyPairSigner;
use jose_x509::Subject;

use crate::{
    key::KeyArgs,
    terminal::{output, time},
};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  josectl csr --key key.pem --subject 'CN=issuer,O=Example,C=GB' > request.pem"
)]
pub(crate) struct CsrArgs {
    #[command(flatten)]
    holder: Holder,
}

impl CsrArgs {
    pub(crate) fn run(self) -> Result<(), Error> {
        let (subject, signer) = self.holder.open()?;
        output::bytes(subject.request(&signer)?.to_pem().as_bytes())
    }
}

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  josectl cert --key key.pem --subject CN=issuer --valid 365d > cert.pem"
)]
pub(crate) struct CertArgs {
    /// How long the certificate is valid, from now
    #[arg(long, value_name = "PERIOD", default_value = "365d", value_parser = time::duration)]
    valid: Duration,
    #[command(flatten)]
    holder: Holder,
}

impl CertArgs {
    pub(crate) fn run(self) -> Result<(), Error> {
        let (subject, signer) = self.holder.open()?;
        if self.valid < Duration::from_secs(86_400) {
            output::note_at_exit(
                "warning: the certificate lasts less than a day; a bare number means seconds",
            );
        }
        output::bytes(subject.self_signed(&signer, self.valid)?.to_pem().as_bytes())
    }
}

#[derive(clap::Args)]
struct Holder {
    /// The distinguished name, as in RFC 4514: CN=issuer,O=Example,C=GB
    #[arg(long, value_name = "DN")]
    subject: String,
    /// A DNS name for the subject alternative names; repeat it for several
    #[arg(long, value_name = "NAME")]
    dns: Vec<String>,
    #[command(flatten)]
    key: KeyArgs,
}

impl Holder {
    fn open(&self) -> Result<(Subject, Box<dyn KeyPairSigner>), Error> {
        let subject = self
            .dns
            .iter()
            .try_fold(Subject::new(&self.subject)?, |it, name| it.with_dns_name(name))?;
        let (source, algorithm) = self.key.one()?;
        Ok((subject, self.key.signer(source, algorithm, None)?))
    }
}
