//! The variables of the `vault` and `bao` commands, and of cosign.

use std::{
    env,
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
};

use jose_core::{Error, ErrorCode, Quoted};
use jose_keys::Sensitive;

use crate::{builder::Builder, connection::usage};

/// Several times the size of a bundle of all public authorities.
const MAX_FILE: usize = 1 << 20;

impl Builder {
    /// Takes the settings of the `vault` command from the environment.
    ///
    /// It reads `VAULT_ADDR`, `VAULT_AGENT_ADDR`, `VAULT_TOKEN`, `VAULT_NAMESPACE`, `VAULT_CACERT`,
    /// `VAULT_CAPATH`, `VAULT_CLIENT_CERT`, `VAULT_CLIENT_KEY` and `VAULT_TLS_SERVER_NAME`, or else
    /// their `BAO_` forms, and `TRANSIT_SECRET_ENGINE_PATH`. If no Vault token is set, it uses the
    /// file `~/.vault-token`, which it reads again for each request.
    ///
    /// If the two prefixes name different servers, their settings are not mixed and that file is
    /// not used, so neither server gets the other's Vault token.
    ///
    /// # Errors
    ///
    /// Returns `usage` if no address is set, if only one of the client certificate and its key is
    /// set, or if a CA file holds no PEM certificate. Returns `io` if a file or a directory cannot
    /// be read, or if a file is larger than 1 MiB.
    pub fn from_env() -> Result<Self, Error> {
        read(["VAULT", "BAO"])
    }

    /// Like [`from_env`](Self::from_env), but prefers the `BAO_` variables.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`from_env`](Self::from_env).
    pub fn from_openbao_env() -> Result<Self, Error> {
        read(["BAO", "VAULT"])
    }
}

fn read(prefixes: [&str; 2]) -> Result<Builder, Error> {
    let address_of = |prefix: &str| {
        let address =
            ["AGENT_ADDR", "ADDR"].iter().find_map(|it| variable(&format!("{prefix}_{it}")));
        Some(address?.trim_end_matches('/').to_owned())
    };
    let address = prefixes
        .into_iter()
        .find_map(address_of)
        .ok_or_else(|| usage("neither VAULT_ADDR nor BAO_ADDR is set"))?;
    let own: Vec<_> =
        prefixes.iter().filter(|it| address_of(it).is_none_or(|its| its == address)).collect();
    let setting = |name: &str| own.iter().find_map(|prefix| variable(&format!("{prefix}_{name}")));

    if let Some(other) = prefixes.iter().find(|it| !own.contains(it)) {
        tracing::warn!(
            "the {other}_ variables and ~/.vault-token are ignored, because {other}_ADDR names another server"
        );
    }

    let mut builder = Builder::new(&address);
    builder = match (setting("TOKEN"), token_file().filter(|_| own.len() == prefixes.len())) {
        (Some(token), _) => builder.token(token),
        (None, Some(path)) => builder.ask_token(move || contents("~/.vault-token", &path)),
        (None, None) => builder,
    };
    builder = setting("NAMESPACE").into_iter().fold(builder, Builder::namespace);
    builder = setting("TLS_SERVER_NAME").into_iter().fold(builder, Builder::tls_server_name);
    builder = variable("TRANSIT_SECRET_ENGINE_PATH").into_iter().fold(builder, Builder::mount);
    for path in authorities(setting("CACERT"), setting("CAPATH"))? {
        let pem = contents("a file that VAULT_CACERT or VAULT_CAPATH names", &path)?;
        if !String::from_utf8_lossy(pem.expose()).contains("-----BEGIN CERTIFICATE-----") {
            let path = path.to_string_lossy();
            return Err(usage(format_args!(
                "the authority {} is not a PEM certificate",
                Quoted::whole(&path)
            )));
        }
        builder = builder.certificate_authority(pem.expose());
    }
    match (setting("CLIENT_CERT"), setting("CLIENT_KEY")) {
        (None, None) => Ok(builder),
        (Some(chain), Some(key)) => Ok(builder.client_certificate(
            contents("the file that VAULT_CLIENT_CERT names", chain.as_ref())?.expose(),
            &contents("the file that VAULT_CLIENT_KEY names", key.as_ref())?,
        )),
        _ => Err(usage("VAULT_CLIENT_CERT and VAULT_CLIENT_KEY must be set together")),
    }
}

/// The file that `vault login` and `bao login` write.
fn token_file() -> Option<PathBuf> {
    let path = env::home_dir()?.join(".vault-token");
    fs::metadata(&path).is_ok_and(|it| it.is_file() && it.len() > 0).then_some(path)
}

/// As with the `vault` command, a file wins over a directory.
fn authorities(file: Option<String>, directory: Option<String>) -> Result<Vec<PathBuf>, Error> {
    let (None, Some(directory)) = (&file, directory) else {
        return Ok(file.into_iter().map(PathBuf::from).collect());
    };
    let listed = fs::read_dir(&directory)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>());
    let mut paths =
        listed.map_err(|it| unreadable("the directory that VAULT_CAPATH names", &it))?;
    paths.retain(|path| path.is_file());
    Ok(paths)
}

fn contents(what: &str, path: &Path) -> Result<Sensitive, Error> {
    let read = || {
        let file = File::open(path)?;
        // Enough room from the start, so that growing leaves no copy of a secret behind.
        let size = usize::try_from(file.metadata()?.len()).unwrap_or(MAX_FILE).min(MAX_FILE);
        let mut bytes = Vec::with_capacity(size + 1);
        match file.take(MAX_FILE as u64 + 1).read_to_end(&mut bytes)? {
            ..=MAX_FILE => Ok(Sensitive::new(bytes)),
            _ => Err(io::Error::other("it is larger than 1 MiB")),
        }
    };
    read().map_err(|error| unreadable(what, &error))
}

/// The path is not repeated: it may be a key that was pasted in its place.
fn unreadable(what: &str, error: &io::Error) -> Error {
    Error::new(ErrorCode::Io, format_args!("cannot read {what}: {error}"))
}

fn variable(name: &str) -> Option<String> {
    let value = env::var_os(name)?.to_string_lossy().trim().to_owned();
    (!value.is_empty()).then_some(value)
}
