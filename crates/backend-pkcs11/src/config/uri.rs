use std::{collections::BTreeMap, fmt, str::FromStr};

use jose_core::{Error, ErrorCode, Quoted};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

use super::pin::Pin;

/// The path attributes, in the order in which they are written.
const PATH: [&str; 13] = [
    "library-manufacturer",
    "library-description",
    "library-version",
    "slot-manufacturer",
    "slot-description",
    "slot-id",
    "model",
    "manufacturer",
    "serial",
    "token",
    "id",
    "object",
    "type",
];
const QUERY: [&str; 4] = ["module-name", "module-path", "x-init-reserved", "x-alg"];
const TYPES: [&str; 5] = ["private", "public", "cert", "secret-key", "data"];

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const ESCAPED_IN_QUERY: &AsciiSet = &ESCAPED.remove(b'/');

/// A PKCS#11 URI (RFC 7512), which names a module, a device and a key. Parsing returns `usage` if
/// the URI is malformed. `Display` and `Debug` leave out the PIN.
///
/// ```
/// let uri: jose_backend_pkcs11::Uri = "pkcs11:object=jwt;token=prod?pin-value=1234".parse()?;
/// assert_eq!(uri.to_string(), "pkcs11:token=prod;object=jwt");
/// # Ok::<(), jose_core::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Uri {
    attributes: BTreeMap<&'static str, Vec<u8>>,
    pub(crate) pin: Option<Pin>,
}

impl Uri {
    /// Returns whether the URI has `pin-value` or `pin-source`.
    pub fn has_pin(&self) -> bool {
        self.pin.is_some()
    }

    /// Returns whether the URI has `object` or `id`, and so names a key and not a whole device.
    pub fn names_key(&self) -> bool {
        self.get("object").or(self.get("id")).is_some()
    }

    /// Returns the value of `x-alg`. A device does not record a key's algorithm, so a URI may name
    /// it with this attribute.
    pub fn algorithm_name(&self) -> Option<&str> {
        self.text("x-alg")
    }

    pub(crate) fn get(&self, name: &str) -> Option<&[u8]> {
        self.attributes.get(name).map(Vec::as_slice)
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        str::from_utf8(self.get(name)?).ok()
    }

    /// Whether `value` is acceptable for the attribute `name`, padding aside.
    pub(crate) fn allows(&self, name: &str, value: &str) -> bool {
        self.get(name).is_none_or(|wanted| unpadded(wanted) == unpadded(value.as_bytes()))
    }

    /// Sets an attribute, or with an empty value drops it.
    pub(crate) fn with(mut self, name: &'static str, value: impl AsRef<[u8]>) -> Self {
        match value.as_ref() {
            [] => self.attributes.remove(name),
            value => self.attributes.insert(name, value.into()),
        };
        self
    }

    /// Sets an attribute even to an empty value, which then matches only objects that have none.
    pub(crate) fn with_exactly(mut self, name: &'static str, value: &[u8]) -> Self {
        self.attributes.insert(name, value.into());
        self
    }

    fn read(&mut self, attribute: &str, in_path: bool) -> Result<(), Error> {
        let (name, value) =
            attribute.split_once('=').ok_or_else(|| refuse("an attribute has no `=`"))?;
        // Otherwise what follows it would be sent to the device as part of the PIN.
        if value.contains(';') {
            return Err(refuse(
                "attributes after the `?` are joined by `&`; write a literal `;` as %3B",
            ));
        }
        let value = decode(value)?;
        if let "pin-value" | "pin-source" = name {
            let pin = if name == "pin-value" { Pin::value(value) } else { pin_source(value)? };
            return self.pin.replace(pin).map_or(Ok(()), |_| Err(refuse("it gives the PIN twice")));
        }
        // A misplaced separator would put the PIN into a label, and so into messages.
        if value.windows(10).any(|window| window == b"pin-value=") {
            return Err(refuse(
                "`pin-value` must come after the one `?`, and after `&` if it is not first",
            ));
        }
        let Some(name) = PATH.iter().chain(&QUERY).find(|known| **known == name) else {
            // RFC 7512 §2.5: an unknown path attribute matches nothing; one in the query is ignored.
            return match (in_path, self.pin.is_some()) {
                (false, false) => Ok(()),
                (false, true) if name.starts_with("x-") => Ok(()),
                (true, false) => {
                    Err(refuse(format_args!("{} is not an attribute", Quoted::new(name))))
                }
                (_, true) => {
                    Err(refuse("an unknown attribute follows the PIN; write & in a PIN as %26"))
                }
            };
        };
        let text = str::from_utf8(&value).ok();
        let value = match *name {
            _ if PATH.contains(name) && !in_path => {
                return Err(refuse(format_args!("`{name}` belongs before the `?`")));
            }
            "type" if !text.is_some_and(|text| TYPES.contains(&text)) => {
                return Err(refuse("`type` must be private, public, cert or secret-key"));
            }
            "slot-id" => {
                let number = text.and_then(|text| text.parse::<u64>().ok());
                number
                    .ok_or_else(|| refuse("`slot-id` must be a decimal number"))?
                    .to_string()
                    .into()
            }
            "library-version" if !value.contains(&b'.') => [&value[..], b".0"].concat(),
            _ if QUERY.contains(name) && text.is_none() => {
                return Err(refuse(format_args!("`{name}` is not UTF-8")));
            }
            _ => value,
        };
        self.attributes
            .insert(name, value)
            .map_or(Ok(()), |_| Err(refuse(format_args!("it repeats `{name}`"))))
    }
}

impl FromStr for Uri {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (_, rest) = (text.trim().split_once(':'))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("pkcs11"))
            .ok_or_else(|| refuse("it does not start with `pkcs11:`"))?;
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
        let mut uri = Self::default();
        for (part, separator) in [(path, ';'), (query, '&')] {
            for attribute in
                part.split(separator).map(str::trim_start).filter(|text| !text.is_empty())
            {
                uri.read(attribute, separator == ';')?;
            }
        }
        Ok(uri)
    }
}

impl fmt::Display for Uri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let join = |names: &[&str], separator, escaped| {
            let attribute = |name: &&str| match (*name, self.get(name)?) {
                ("id", id) => {
                    Some(id.iter().fold("id=".into(), |text, byte| format!("{text}%{byte:02X}")))
                }
                (name, value) => Some(format!("{name}={}", percent_encode(value, escaped))),
            };
            names.iter().filter_map(attribute).collect::<Vec<String>>().join(separator)
        };
        let (path, query) = (join(&PATH, ";", ESCAPED), join(&QUERY, "&", ESCAPED_IN_QUERY));
        write!(f, "pkcs11:{path}{}{query}", if query.is_empty() { "" } else { "?" })
    }
}

impl fmt::Debug for Uri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Uri({self})")
    }
}

/// Some modules pad with zero bytes where the standard has spaces, and p11tool prints those.
pub(crate) fn unpadded(field: &[u8]) -> &[u8] {
    let padding = field.iter().rev().take_while(|byte| b"\0 ".contains(byte)).count();
    &field[..field.len() - padding]
}

fn decode(value: &str) -> Result<Vec<u8>, Error> {
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    match value.split('%').skip(1).all(is_escape) {
        true => Ok(percent_decode_str(value).collect()),
        false => Err(refuse("a `%` is not followed by two hex digits; write a literal one as %25")),
    }
}

fn pin_source(value: Vec<u8>) -> Result<Pin, Error> {
    let source = String::from_utf8(value).map_err(|_| refuse("`pin-source` is not UTF-8"))?;
    if source.starts_with('|') {
        return Err(refuse("`pin-source` must be a file; commands are not run"));
    }
    let path = ["file://localhost", "file://", "file:"]
        .iter()
        .find_map(|prefix| source.strip_prefix(prefix));
    Ok(Pin::file(path.unwrap_or(&source)))
}

/// Never repeats the URI, which may hold the PIN.
fn refuse(problem: impl fmt::Display) -> Error {
    Error::new(ErrorCode::Usage, format_args!("the PKCS#11 URI is wrong: {problem}"))
        .with_help("it looks like pkcs11:token=LABEL;object=LABEL?module-path=FILE")
}
