//! One use of a key, in one session.

use cryptoki::{
    error::RvError,
    mechanism::{
        Mechanism, MechanismType,
        elliptic_curve::{EcKdf, Ecdh1DeriveParams},
        rsa::{PkcsMgfType, PkcsOaepParams, PkcsOaepSource},
    },
    object::{Attribute, KeyType},
};
use cryptoki_sys::{CK_ULONG, CKA_VALUE, CKM_AES_KEY_WRAP};
use jose_core::{Error, ErrorCode};
use jose_jwe::{
    Algorithm, Curve,
    backend::{Family, OaepHash},
};
use jose_keys::Sensitive;
use zeroize::{Zeroize, Zeroizing};

use crate::{
    device::Lease,
    object::Class,
    sys::{self, Fault, Handle, Wrapping},
};

const AES_KW: Wrapping<'_> = Wrapping::Plain(CKM_AES_KEY_WRAP);

/// The result of the one call that is given untrusted input. A failure of any other call is a
/// [`Fault`].
pub(super) type Verdict = cryptoki::error::Result<Sensitive>;

pub(super) fn decrypt(
    lease: &Lease<'_>,
    key: Handle,
    algorithm: Algorithm,
    always_authenticate: bool,
    wrapped: &[u8],
) -> Result<Verdict, Fault> {
    let unsupported =
        || Error::new(ErrorCode::Unsupported, format_args!("the token cannot do {algorithm}"));
    let (hash, mask) = match algorithm.family() {
        Family::RsaOaep(OaepHash::Sha1) => (MechanismType::SHA1, PkcsMgfType::MGF1_SHA1),
        Family::RsaOaep(OaepHash::Sha256) => (MechanismType::SHA256, PkcsMgfType::MGF1_SHA256),
        Family::RsaOaep(OaepHash::Sha384) => (MechanismType::SHA384, PkcsMgfType::MGF1_SHA384),
        Family::RsaOaep(OaepHash::Sha512) => (MechanismType::SHA512, PkcsMgfType::MGF1_SHA512),
        _ => return Err(unsupported().into()),
    };
    let how = PkcsOaepParams::new(hash, mask, PkcsOaepSource::empty()).into();
    let started = lease.api.decrypt_init(lease.session, &how, key);
    if let Some(RvError::ArgumentsBad | RvError::MechanismParamInvalid) = sys::rv(&started) {
        return Err(unsupported()
            .with_help("some tokens have OAEP only with SHA-1: try RSA-OAEP")
            .into());
    }
    started?;
    if always_authenticate {
        lease.context_login()?;
    }
    Ok(lease.api.decrypt(lease.session, wrapped).map(Sensitive::new))
}

pub(super) fn unwrap(lease: &Lease<'_>, key: Handle, wrapped: &[u8]) -> Result<Verdict, Fault> {
    match lease.api.unwrap(lease.session, AES_KW, key, wrapped, &readable(None)) {
        Ok(made) => take(lease, made).map(Ok),
        Err(error) => Ok(Err(error)),
    }
}

pub(super) fn wrap(lease: &Lease<'_>, key: Handle, content_key: &[u8]) -> Result<Vec<u8>, Fault> {
    let mut template = readable(Some(Attribute::Value(content_key.into())));
    let inner = lease.api.create(lease.session, &template);
    if let Some(Attribute::Value(copy)) = template.last_mut() {
        copy.zeroize();
    }
    let inner = inner?;
    let wrapped = lease.api.wrap(lease.session, AES_KW, key, inner);
    lease.api.destroy(lease.session, inner)?;
    match wrapped? {
        wrapped if wrapped.len() == content_key.len() + 8 => Ok(wrapped),
        _ => {
            Err(Error::new(ErrorCode::Unsupported, "the token's AES key wrap is not RFC 3394's")
                .into())
        }
    }
}

/// The point has been checked on the host, so no failure here is the JWE's.
pub(super) fn agree(
    lease: &Lease<'_>,
    key: Handle,
    curve: Curve,
    point: &[u8],
) -> Result<Sensitive, Fault> {
    let how = Mechanism::Ecdh1Derive(Ecdh1DeriveParams::new(EcKdf::null(), point));
    let len = Attribute::ValueLen(CK_ULONG::try_from(curve.field_len()).unwrap_or_default().into());
    let secret = take(lease, lease.api.derive(lease.session, &how, key, &readable(Some(len)))?)?;
    // A module may drop leading zeros.
    let missing =
        curve.field_len().checked_sub(secret.expose().len()).filter(|missing| *missing < 8);
    let zeros =
        vec![0; missing.ok_or_else(|| Fault::device("the token's answer is not an ECDH secret"))?];
    Ok(Sensitive::new([&zeros, secret.expose()].concat()))
}

/// A secret that lasts no longer than its session, and that the host may read.
fn readable(last: Option<Attribute>) -> Vec<Attribute> {
    let mut template = vec![
        Class::Secret.attribute(),
        Attribute::KeyType(KeyType::GENERIC_SECRET),
        Attribute::Token(false),
        Attribute::Sensitive(false),
        Attribute::Extractable(true),
    ];
    template.extend(last);
    template
}

/// Reads a temporary secret and destroys it. If that fails, the fault closes the session, which
/// destroys the object too.
fn take(lease: &Lease<'_>, object: Handle) -> Result<Sensitive, Fault> {
    let value = lease.api.attribute(lease.session, object, CKA_VALUE).map(Zeroizing::new);
    lease.api.destroy(lease.session, object)?;
    if sys::rv(&value) == Some(RvError::AttributeSensitive) {
        return Err(
            Error::new(ErrorCode::Unsupported, "the token does not let a content key out").into()
        );
    }
    Ok(Sensitive::new(&value?[..]))
}
