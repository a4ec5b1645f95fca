//! `RSAKeyValue`, as .NET and XML Signature write it.

use jose_core::Error;

use super::material::Material;
use crate::options::KeyOptions;

#[cfg(feature = "xml")]
pub(super) fn read(text: &str, options: &KeyOptions) -> Result<Material, Error> {
    use jose_core::ErrorCode;
    use roxmltree::{Document, Node, ParsingOptions};
    use zeroize::Zeroizing;

    use super::base64;
    use crate::{error::key_error, parts::rsa};

    // The parser recurses into elements, so this bounds its stack too.
    let limits = ParsingOptions { nodes_limit: 256, ..ParsingOptions::default() };
    // Only the place, because the parser's own message can quote the key.
    let document = Document::parse_with_options(text, limits).map_err(|error| {
        let (line, column) = (error.pos().row, error.pos().col);
        key_error(format_args!(
            "the key's XML is broken or too large, at line {line}, column {column}"
        ))
    })?;
    let several = || {
        Error::new(ErrorCode::AmbiguousKey, "the XML holds several keys")
            .with_help("keep one key in each file")
    };
    let number = |name: &str| {
        let mut elements = document.descendants().filter(|node| node.tag_name().name() == name);
        let Some(element) = elements.next() else { return Ok(None) };
        if elements.next().is_some() {
            return Err(several());
        }
        // A comment can split the text.
        let pieces = element.descendants().filter(Node::is_text).filter_map(|node| node.text());
        let digits = Zeroizing::new(pieces.collect::<Vec<_>>().concat());
        let refuse = || key_error(format_args!("the XML's `{name}` is not base64"));
        (!digits.trim().is_empty())
            .then(|| base64::decode_modulus(&digits).ok_or_else(refuse))
            .transpose()
    };
    let required =
        |name| number(name)?.ok_or_else(|| key_error(format_args!("the XML has no `{name}`")));
    let (n, e) = (required("Modulus")?, required("Exponent")?);
    // Metadata often has its signer's key beside the certificates of others.
    let certificates =
        document.descendants().filter(|node| node.tag_name().name() == "X509Certificate");
    let modulus = n.expose().strip_prefix(&[0]).unwrap_or(n.expose());
    let has_key = |der: &[u8]| der.windows(modulus.len().max(1)).any(|window| window == modulus);
    if !certificates
        .map(|node| node.text().and_then(base64::decode))
        .all(|der| der.is_some_and(|der| has_key(der.bytes.expose())))
    {
        return Err(several());
    }
    let Some(d) = number("D")? else {
        return rsa::public(n.expose(), e.expose(), options).map(Material::public);
    };
    let primes = number("P")?.zip(number("Q")?);
    let primes = primes.as_ref().map(|(p, q)| [p.expose(), q.expose()]);
    rsa::pair([n.expose(), e.expose(), d.expose()], primes, options).map(Material::private)
}

#[cfg(not(feature = "xml"))]
pub(super) fn read(_: &str, _: &KeyOptions) -> Result<Material, Error> {
    Err(crate::error::needs_feature("an XML key", "xml"))
}
