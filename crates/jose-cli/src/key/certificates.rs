//! The options that trust a chain, and those that name a signer's certificate.

use std::path::PathBuf;

use jose_core::{Error, Header, Limits, NumericDate};
use jose_keys::key_pair::KeyPairSigner;
use jose_x509::{Certificate, Certified, ChainStore, Leaf};

use crate::{
    error::usage,
    key::KeyArgs,
    terminal::{input, output},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Certificates")]
pub(crate) struct TrustArgs {
    /// Take the key from the token's `x5c`, if that leads to a certificate in this file
    #[arg(long, value_name = "FILE")]
    ca: Vec<String>,
    /// Accept a leaf that is valid for this name
    #[arg(long, value_name = "DNS", requires = "ca")]
    cert_name: Option<String>,
    /// Accept a leaf that has this extension or extended key usage; several are all required
    #[arg(long, value_name = "OID", requires = "ca")]
    cert_oid: Vec<String>,
    /// Accept a leaf whose issuer has this extension or extended key usage
    #[arg(long, value_name = "OID", requires = "ca")]
    cert_issuer_oid: Vec<String>,
    /// Accept every leaf under the root
    #[arg(long, requires = "ca", conflicts_with_all = ["cert_name", "cert_oid", "cert_issuer_oid"])]
    any_cert: bool,
    /// A file of CRLs, in PEM or DER; CRLs in the --ca file count too
    #[arg(long, value_name = "FILE", requires = "ca")]
    crl: Vec<PathBuf>,
    /// Refuse a certificate for which no current CRL was given
    #[arg(long, requires = "ca")]
    require_crls: bool,
}

impl TrustArgs {
    /// `None` without `--ca`.
    pub(crate) fn leaf(&self) -> Result<Option<Leaf>, Error> {
        let names = self.cert_name.iter().map(|name| Leaf::dns_name(name));
        let rules = names.chain(self.cert_oid.iter().map(|oid| Leaf::oid(oid)));
        let rules = rules.chain(self.cert_issuer_oid.iter().map(|oid| Leaf::issuer_oid(oid)));
        match rules.chain(self.any_cert.then(Leaf::any)).reduce(Leaf::and) {
            None if !self.ca.is_empty() => {
                Err(usage("a root vouches for all its customers, so say which certificate counts")
                    .with_help(
                        "pass --cert-name DNS, --cert-oid OID, --cert-issuer-oid OID or --any-cert",
                    ))
            }
            leaf => Ok(leaf),
        }
    }

    pub(crate) fn reads_stdin(&self) -> bool {
        self.ca.iter().any(|name| name == "-")
            || self.crl.iter().any(|it| input::is_stdin(Some(it)))
    }

    pub(crate) fn store(
        &self,
        leaf: Leaf,
        key: &KeyArgs,
        now: Option<i64>,
    ) -> Result<ChainStore, Error> {
        let mut builder = ChainStore::trusting(key.certificates(&self.ca)?, leaf)
            .algorithms(&key.algorithms()?)
            .key_options(key.key_options());
        for path in &self.crl {
            builder = builder.crl(input::read(Some(path), Limits::default().crl_bytes)?);
        }
        if let Some(now) = now {
            builder = builder.clock(move || NumericDate::from_unix(now));
        }
        if self.require_crls { builder.require_crls() } else { builder }.build(key.backend)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Certificates")]
pub(crate) struct CertArgs {
    /// Write `x5t#S256` for the key's certificate: PEM, DER, PKCS#12 or a pkcs11: URI; repeat it for issuers
    #[arg(long, value_name = "FILE_OR_URI")]
    cert: Vec<String>,
    /// Also write the chain
    #[arg(long, requires = "cert")]
    x5c: bool,
    /// Also write the SHA-1 thumbprint
    #[arg(long, requires = "cert")]
    x5t: bool,
}

impl CertArgs {
    pub(crate) fn reads_stdin(&self) -> bool {
        self.cert.iter().any(|name| name == "-")
    }

    pub(crate) fn write_to(
        &self,
        header: &mut Header,
        key: &KeyArgs,
        signer: &dyn KeyPairSigner,
        now: NumericDate,
    ) -> Result<(), Error> {
        if self.cert.is_empty() {
            return Ok(());
        }
        let certificates = key.certificates(&self.cert)?;
        let certified = match signer.public_key() {
            Some(public) => Certified::new(&certificates, &public)?,
            // Some devices keep only the private half, and then a signature shows which it is.
            None => Certified::for_signer(&certificates, signer, &key.backend)?,
        };
        warn_unless_current(certified.certificate(), now);
        let certified = if self.x5c { certified.with_x5c() } else { certified };
        if self.x5t { certified.with_x5t() } else { certified }.write_to(header)
    }
}

pub(crate) fn warn_unless_current(certificate: &Certificate, now: NumericDate) {
    if !(certificate.not_before()..=certificate.not_after()).contains(&now) {
        output::note_at_exit(format!("warning: the certificate is not valid now: {certificate}"));
    }
}
