//! The claim `htu`.

use std::fmt::Write;

use jose_core::{Error, ErrorCode};
use url::Url;

/// Reads a URL that the program gave, and drops its query and fragment.
pub(super) fn parse(text: &str) -> Result<Url, Error> {
    let url = Url::parse(text).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().is_none()
    });
    // It is not repeated, because it may hold a password.
    let mut url = url.ok_or_else(|| {
        Error::new(
            ErrorCode::Usage,
            "the URL for DPoP must be an absolute HTTP or HTTPS URL, with no user",
        )
        .with_help("it looks like https://api.example/orders")
    })?;
    url.set_query(None);
    url.set_fragment(None);
    Ok(url)
}

/// Whether `htu` names `path` under `base`, which has no slash at its end.
pub(super) fn matches(htu: &str, base: &str, path: &str) -> bool {
    // Routers keep dot segments, so `/admin/../orders` may reach another handler than `/orders`.
    let is_dots = |segment: &str| {
        segment.len() <= 6
            && matches!(&*segment.to_ascii_lowercase().replace("%2e", "."), "." | "..")
    };
    // Without its first slash, a path could lengthen the host.
    let is_plain = path.starts_with('/')
        && !path.split('/').filter(|it| it.starts_with(['.', '%'])).any(is_dots);
    is_plain
        && (htu.strip_prefix(base) == Some(path)
            || normalise(htu)
                .is_some_and(|theirs| Some(theirs) == normalise(&format!("{base}{path}"))))
}

/// The ends of two URLs, from shortly before their first difference.
pub(super) fn differing<'a>(one: &'a str, other: &'a str) -> [&'a str; 2] {
    let same = one.bytes().zip(other.bytes()).take_while(|(a, b)| a == b).count();
    [one, other].map(|it| it.get(same.saturating_sub(40)..).unwrap_or(it))
}

/// RFC 3986 §6.2.2 and §6.2.3.
fn normalise(text: &str) -> Option<String> {
    // The url crate would repair these, as a browser does.
    let is_uri =
        text.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\') && text.contains("://");
    let url = String::from(parse(text).ok().filter(|_| is_uri)?);
    let mut pieces = url.split('%');
    let mut normal = pieces.next()?.to_owned();
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(2).filter(|(it, _)| !it.starts_with('+'))?;
        match u8::from_str_radix(digits, 16).ok()? {
            byte if byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) => {
                normal.push(byte.into())
            }
            byte => write!(normal, "%{byte:02X}").ok()?,
        }
        normal.push_str(rest);
    }
    Some(normal)
}
