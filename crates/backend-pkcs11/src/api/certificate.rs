use cryptoki::object::{Attribute, CertificateType};
use cryptoki_sys::{CKA_SIGN, CKA_VALUE};
use der::{Decode, Encode};
use jose_core::{Error, ErrorCode};
use jose_keys::PublicKey;
use x509_cert::certificate::{CertificateInner, Raw};

use super::access::Opened;
use crate::{
    config::{Options, Uri},
    device::{Access, Lease},
    key::TokenKey,
    object::{self, Class, Object},
    scheme::Shape,
    sys::{self, Fault},
};

/// Reads the certificate that `uri` names, or the certificate of the key that it names, as DER.
///
/// Some devices let anyone write certificates. Check that the certificate belongs to your key, as
/// `jose-x509` does.
///
/// ```no_run
/// use jose_backend_pkcs11::{Options, certificate};
///
/// let der = certificate("pkcs11:id=%01?module-name=opensc-pkcs11", &Options::new())?;
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// Returns `key_not_found` if there is no such certificate, and `ambiguous_key` if several
/// certificates or keys match. Returns the same errors as [`keys`](crate::keys) if the device
/// cannot be opened.
pub fn certificate(uri: &str, options: &Options) -> Result<Vec<u8>, Error> {
    let uri = uri.parse::<Uri>()?.with("type", "");
    Opened::as_given(&uri, options)?.token.run(Access::Shared, options.deadline(), |lease| {
        let mut found = Object::one(lease, &uri, &[Class::Certificate])?;
        // A card's key and its certificate have one id and different labels.
        for class in [Class::Private, Class::Public] {
            if found.is_none()
                && let Some(key) = Object::one(lease, &uri, &[class])?
            {
                found = Object::only(lease, key.companions(lease, Class::Certificate)?)?;
            }
        }
        let der = found.map(|it| it.bytes(lease, CKA_VALUE)).transpose()?.flatten();
        let message = format!("the token has no certificate for {uri}");
        der.ok_or_else(|| Error::new(ErrorCode::KeyNotFound, message).into())
    })
}

/// Stores a DER certificate beside the private key that `uri` names, and returns the certificate's
/// URI. Storing the same certificate again changes nothing.
///
/// The certificate must be for that key. If the private key's attributes do not show its public
/// half, the key signs once to prove this. A key that may not sign is compared with its public
/// object instead.
///
/// ```no_run
/// # fn store(certificate: &[u8]) -> Result<(), jose_core::Error> {
/// use jose_backend_pkcs11::{Options, import_certificate};
///
/// let uri = "pkcs11:token=prod;object=jwt?module-name=softhsm2";
/// import_certificate(uri, certificate, &Options::new())?;
/// # Ok(()) }
/// ```
///
/// # Errors
///
/// Returns `key` if the certificate is damaged or is for another key, or if the key already has a
/// different certificate. Returns the same errors as [`SigningKey::open`](crate::SigningKey::open)
/// if the login fails or the key cannot be found.
pub fn import_certificate(uri: &str, der: &[u8], options: &Options) -> Result<Uri, Error> {
    let uri = uri.parse::<Uri>()?.with("type", "");
    let (public, fields) = read(der, options)?;
    let token = Opened::logged_in(&uri, options)?.token;
    token.run(Access::Exclusive, options.deadline(), |lease| {
        let key = private_key(lease, &uri)?;
        let is_own = match key.own_public_key(lease, &options.keys)? {
            Some(own) => own.parts() == public.parts(),
            None if key.shape(lease)? != Shape::for_algorithm(public.default_algorithm())? => false,
            None if key.flag(lease, CKA_SIGN)? == Some(false) => {
                key.public_key(lease, &options.keys)?.is_some_and(|it| it.parts() == public.parts())
            }
            None => {
                let options =
                    Options { algorithm: None, ..options.clone() }.public_key(public.clone());
                TokenKey::signs_as_expected(&token, lease, &key, &options)?
            }
        };
        if !is_own {
            let message = format!("the certificate is not for the key {}", key.name());
            return Err(Error::new(ErrorCode::Key, message).into());
        }
        if let Some(stored) = key.companions(lease, Class::Certificate)?.pop() {
            if stored.bytes(lease, CKA_VALUE)?.as_deref() == Some(der) {
                return Ok(stored.uri(lease));
            }
            return Err(Error::new(
                ErrorCode::Key,
                format_args!("the key {} already has a certificate", key.name()),
            )
            .with_help("nothing is replaced; remove the old one first, with `delete_certificate`")
            .into());
        }
        let mut template = fields.clone();
        template.extend([Attribute::Id(key.id.clone()), Attribute::Label(key.label.clone())]);
        let readable = [&template[..], &[Attribute::Private(false)]].concat();
        let mut outcome = lease.api.create(lease.session, &readable);
        // CloudHSM has only private objects.
        if sys::is_template_error(&outcome) {
            outcome = lease.api.create(lease.session, &template);
        }
        Ok(Object { handle: outcome?, class: Class::Certificate, ..key }.uri(lease))
    })
}

/// Destroys the certificate of the private key that `uri` names, and returns the certificate's URI.
/// The key itself is kept.
///
/// ```no_run
/// use jose_backend_pkcs11::{Options, Pin, delete_certificate};
///
/// let options = Options::new().pin(Pin::file("/run/secrets/pin"));
/// delete_certificate("pkcs11:token=prod;object=jwt?module-name=softhsm2", &options)?;
/// # Ok::<(), jose_core::Error>(())
/// ```
///
/// # Errors
///
/// Returns `key_not_found` if the key has no certificate, and `ambiguous_key` if it has several.
/// Returns the same errors as [`SigningKey::open`](crate::SigningKey::open) if the login fails or
/// the key cannot be found.
pub fn delete_certificate(uri: &str, options: &Options) -> Result<Uri, Error> {
    let uri = uri.parse::<Uri>()?.with("type", "");
    Opened::logged_in(&uri, options)?.token.run(Access::Exclusive, options.deadline(), |lease| {
        let key = private_key(lease, &uri)?;
        let certificate = Object::only(lease, key.companions(lease, Class::Certificate)?)?;
        let certificate = certificate.ok_or_else(|| {
            Error::new(
                ErrorCode::KeyNotFound,
                format_args!("the key {} has no certificate", key.name()),
            )
        })?;
        lease.api.destroy(lease.session, certificate.handle)?;
        Ok(certificate.uri(lease))
    })
}

fn private_key(lease: &Lease<'_>, uri: &Uri) -> Result<Object, Fault> {
    Ok(Object::one(lease, uri, &[Class::Private])?.ok_or_else(|| object::not_found(lease, uri))?)
}

/// The certificate's key, and the attributes that follow from the certificate alone.
fn read(der: &[u8], options: &Options) -> Result<(PublicKey, Vec<Attribute>), Error> {
    let attributes = || -> der::Result<_> {
        let whole = CertificateInner::<Raw>::from_der(der)?;
        let body = whole.tbs_certificate();
        Ok(vec![
            Class::Certificate.attribute(),
            Attribute::CertificateType(CertificateType::X_509),
            Attribute::Token(true),
            Attribute::Subject(body.subject().to_der()?),
            Attribute::Issuer(body.issuer().to_der()?),
            Attribute::SerialNumber(body.serial_number().to_der()?),
            Attribute::Value(der.into()),
        ])
    };
    let attributes = attributes().map_err(|error| {
        Error::new(
            ErrorCode::Key,
            format_args!("the certificate is damaged, or is not in DER: {error}"),
        )
    })?;
    Ok((PublicKey::parse_with(der, &options.keys)?, attributes))
}
