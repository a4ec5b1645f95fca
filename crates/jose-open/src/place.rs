//! Which kind of place a setting names.

use jose_core::{Error, ErrorCode, Quoted};

use crate::services::SERVICES;

/// Where a key is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// In a file, in a variable or on standard input.
    Stored,
    /// On a PKCS#11 device.
    Device,
    /// In a key service.
    Service,
    /// The setting has a scheme that we do not know.
    Unknown,
}

impl Place {
    /// Decides from the text of `name` alone, without looking for the key.
    pub fn of(name: &str) -> Self {
        match split(name) {
            None => Self::Stored,
            Some(_) if name.starts_with("env:") => Self::Stored,
            Some((scheme, _)) if scheme.eq_ignore_ascii_case("pkcs11") => Self::Device,
            Some((scheme, _)) if SERVICES.iter().any(|it| it.0.eq_ignore_ascii_case(scheme)) => {
                Self::Service
            }
            Some(_) => Self::Unknown,
        }
    }

    /// The refusal of an [`Unknown`](Self::Unknown) name. It repeats only the scheme, since what
    /// follows may hold a PIN.
    pub fn unknown(name: &str) -> Error {
        let (scheme, rest) = split(name).unwrap_or_default();
        let help = match scheme.to_ascii_lowercase().as_str() {
            "http" | "https" => {
                return Error::new(ErrorCode::Io, "that is a URL, and a key is read from a file")
                    .with_help("fetch public keys with `RemoteKeys`, or download the key first");
            }
            "arn" if rest.contains(":kms:") => {
                return Error::new(ErrorCode::Usage, "that is the bare ARN of a key in AWS KMS")
                    .with_help("write awskms:/// before the ARN");
            }
            _ => {
                let forms: Vec<&str> = SERVICES.iter().map(|it| it.1).collect();
                format!(
                    "write a path, env:VARIABLE, pkcs11:…, {}; put ./ before a file name that has a colon",
                    forms.join(", ")
                )
            }
        };
        let message = format!("{} is not a known scheme for a key", Quoted::new(scheme));
        Error::new(ErrorCode::Unsupported, message).with_help(help)
    }
}

/// The scheme and what follows its colon. One letter before a colon is a Windows drive, and a name
/// such as `key-2027-01-01T10:00.pem` is a file.
pub(crate) fn split(name: &str) -> Option<(&str, &str)> {
    let (scheme, rest) = name.trim().split_once(':')?;
    let fits = |c: char| c.is_ascii_alphanumeric() || (rest.starts_with("//") && "+-.".contains(c));
    let is_scheme = (2..=24).contains(&scheme.len())
        && scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme.chars().all(fits);
    is_scheme.then_some((scheme, rest))
}
