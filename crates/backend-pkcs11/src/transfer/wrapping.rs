//! Taking a key off a device.

use cryptoki::{
    error::{Result as Answer, RvError},
    mechanism::Mechanism,
    object::{Attribute, KeyType},
};
use cryptoki_sys::{CKA_EXTRACTABLE, CKA_SIGN};
use jose_core::{Algorithm, Error, ErrorCode};
use jose_keys::{PrivateKey, PublicKey, RsaSize};
use jose_wrap::{
    OaepHash,
    internal::{Flaw, check_layout, check_recipient},
};

use super::scratch::{Scratch, aes_template, is_refusal, no_oaep, oaep};
use crate::{
    config::{Options, Uri},
    device::{Access, Token},
    object::{self, Class, Object, Origin},
    sys::{self, Fault, Handle, Wrapping},
};

pub(crate) fn wrap(
    token: &Token,
    uri: &Uri,
    recipient: &PublicKey,
    hash: OaepHash,
    options: &Options,
) -> Result<Vec<u8>, Error> {
    // Before the device is locked, since it takes a moment.
    let throwaway = PrivateKey::generate(Algorithm::Rs256)?;
    token.run(Access::Exclusive, options.deadline(), |lease| {
        let key = Object::one(lease, uri, Class::SIGNING)?
            .ok_or_else(|| object::not_found(lease, uri))?;
        if key.class != Class::Private || key.flag(lease, CKA_SIGN)? == Some(false) {
            return Err(
                Error::new(ErrorCode::Key, "only a key pair for signing can be wrapped").into()
            );
        }
        if key.flag(lease, CKA_EXTRACTABLE)? == Some(false) {
            return Err(unextractable());
        }
        check_recipient(recipient, key.public_key(lease, &options.keys)?.as_ref())?;
        let shape = key.shape(lease)?;
        let sample = Origin::Generate(key.profile(lease)?.algorithm(None)?, RsaSize::default());
        Scratch::with(lease, |scratch| {
            let padding =
                prove(scratch, &sample, &throwaway, hash).map_err(|fault| match fault {
                    Fault::Refused(error) if error.code() == ErrorCode::Key => Error::new(
                        ErrorCode::Unsupported,
                        format_args!("the device cannot wrap {shape} keys"),
                    )
                    .into(),
                    fault => fault,
                })?;
            let (first, aes) = fresh_aes_key(scratch, recipient, hash)?;
            let second = lease.api.wrap(lease.session, padding, aes, key.handle);
            if let Some(RvError::KeyUnextractable | RvError::KeyNotWrappable) = sys::rv(&second) {
                return Err(unextractable());
            }
            Ok([first?, second?].concat())
        })
    })
}

/// Wraps a key like the real one for `throwaway`, and returns the padding under which the host can
/// open the result.
fn prove(
    scratch: &Scratch<'_>,
    sample: &Origin<'_>,
    throwaway: &PrivateKey,
    hash: OaepHash,
) -> Result<Wrapping<'static>, Fault> {
    let (lease, paddings) = (scratch.lease, scratch.paddings()?);
    let (first, aes) = fresh_aes_key(scratch, throwaway.public_key(), hash)?;
    if matches!(
        sys::rv(&first),
        Some(RvError::ArgumentsBad | RvError::MechanismParamInvalid | RvError::MechanismInvalid)
    ) {
        return Err(no_oaep(hash));
    }
    let (first, [sample, _]) = (first?, scratch.generate(sample, true)?);
    let mut refusal = Error::new(ErrorCode::Key, "the device does not wrap such keys");
    for padding in paddings {
        let second = lease.api.wrap(lease.session, padding, aes, sample);
        // Those two may be an outage, which is worth a recovery.
        if is_refusal(&second)
            && !matches!(sys::rv(&second), Some(RvError::DeviceError | RvError::GeneralError))
        {
            continue;
        }
        match check_layout(&[&first[..], &second?].concat(), throwaway, hash) {
            Ok(()) => return Ok(padding),
            Err(Flaw::Oaep) => return Err(no_oaep(hash)),
            Err(Flaw::Padding) => {
                let message = "the device's AES key wrap does not follow RFC 5649, so nothing could restore its backups";
                refusal = Error::new(ErrorCode::Unsupported, message)
                    .with_help("use the vendor's own backup tool");
            }
        }
    }
    Err(refusal.into())
}

/// Makes an AES key on the device. Returns it wrapped for `recipient`, and its handle.
fn fresh_aes_key(
    scratch: &Scratch<'_>,
    recipient: &PublicKey,
    hash: OaepHash,
) -> Result<(Answer<Vec<u8>>, Handle), Fault> {
    let (api, session) = (scratch.lease.api, scratch.lease.session);
    let [n, e] = check_recipient(recipient, None)?;
    let public = [
        Class::Public.attribute(),
        Attribute::KeyType(KeyType::RSA),
        Attribute::Token(false),
        Attribute::Wrap(true),
        Attribute::Modulus(n.into()),
        Attribute::PublicExponent(e.into()),
    ];
    let public = scratch.keep(api.create(session, &public))?;
    let mut template = aes_template([Attribute::Wrap(true), Attribute::Extractable(true)]);
    template.push(Attribute::ValueLen(32.into()));
    let aes = scratch.keep(api.generate(session, &Mechanism::AesKeyGen, &template))?;
    Ok((api.wrap(session, Wrapping::WithParameter(&oaep(hash)), public, aes), aes))
}

fn unextractable() -> Fault {
    Error::new(ErrorCode::Key, "the key cannot leave its device")
        .with_help("only a key that was made with `Options::exportable` can, and that cannot be changed later")
        .into()
}
