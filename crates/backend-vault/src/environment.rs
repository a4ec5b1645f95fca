//! The variables of the `vault` and `bao` commands, and of cosign.

use std::{env, fs};

use jose_core::{Error, ErrorCode, Quoted};

use crate::builder::Builder;

impl Builder {
    /// Reads `VAULT_ADDR`, `VAULT_TOKEN`, `VAULT_NAMESPACE`, `VAULT_CACERT` and
    /// `TRANSIT_SECRET_ENGINE_PATH`, or else their `BAO_` forms. If the two prefixes name different
    /// servers they are not mixed, so neither server gets the other's token.
    ///
    /// # Errors
    ///
    /// `usage` if no address is set, and `io` if the authority's file cannot be read.
    pub fn from_env() -> Result<Self, Error> {
        read(["VAULT", "BAO"])
    }

    /// Like [`from_env`](Self::from_env), with the `BAO_` forms first.
    ///
    /// # Errors
    ///
    /// As for [`from_env`](Self::from_env).
    pub fn from_openbao_env() -> Result<Self, Error> {
        read(["BAO", "VAULT"])
    }
}

fn read(prefixes: [&str; 2]) -> Result<Builder, Error> {
    let address_of =
        |prefix: &str| Some(variable(&format!("{prefix}_ADDR"))?.trim_end_matches('/').to_owned());
    let address = prefixes
        .into_iter()
        .find_map(address_of)
        .ok_or_else(|| Error::new(ErrorCode::Usage, "neither VAULT_ADDR nor BAO_ADDR is set"))?;
    let setting = |name: &str| {
        let mut own = prefixes.iter().filter(|it| address_of(it).is_none_or(|its| its == address));
        own.find_map(|prefix| variable(&format!("{prefix}_{name}")))
    };
    let mut builder = Builder::new(&address);
    builder = setting("TOKEN").into_iter().fold(builder, Builder::token);
    builder = setting("NAMESPACE").into_iter().fold(builder, Builder::namespace);
    builder = variable("TRANSIT_SECRET_ENGINE_PATH").into_iter().fold(builder, Builder::mount);
    let Some(path) = setting("CACERT") else { return Ok(builder) };
    let pem = fs::read(&path).map_err(|error| {
        let path = Quoted::whole(&path);
        Error::new(ErrorCode::Io, format_args!("cannot read the authority {path}: {error}"))
    })?;
    Ok(builder.certificate_authority(pem))
}

fn variable(name: &str) -> Option<String> {
    let value = env::var_os(name)?.to_string_lossy().trim().to_owned();
    (!value.is_empty()).then_some(value)
}
