//! Destroying one key, with what belongs to it alone.

use jose_core::{Error, ErrorCode};
use jose_keys::KeyOptions;

use super::find::{Class, Object, not_found};
use crate::{
    config::{Options, Uri},
    device::{Access, Lease, Token},
    scheme::Shape,
    sys::Fault,
};

/// Returns the URIs of the objects that are gone.
pub(crate) fn delete(token: &Token, uri: &Uri, options: &Options) -> Result<Vec<Uri>, Error> {
    token.run(Access::Exclusive, options.deadline(), |lease| {
        let key = choose(lease, uri)?;
        let (mut gone, belongings) = (vec![key.uri(lease)], belongings(lease, &key)?);
        // The key first: if the device keeps it, it keeps its public half too.
        lease.api.destroy(lease.session, key.handle).map_err(|error| match error.into() {
            fault @ Fault::LoggedOut(_) => fault,
            fault => fault.into_final(),
        })?;
        for object in belongings {
            destroy_remnant(lease, &object).map_err(|fault| {
                let help = format!("the key is gone; delete {} too", object.uri(lease));
                Fault::Spoiled(fault.into_error().with_help(help))
            })?;
            gone.push(object.uri(lease));
        }
        Ok(gone)
    })
}

/// Picks the object to destroy. A public object or a certificate is picked only if its private key
/// is already gone.
fn choose(lease: &Lease<'_>, uri: &Uri) -> Result<Object, Fault> {
    if let Some(key) = Object::one(lease, uri, Class::SIGNING)? {
        return Ok(key);
    }
    // The same URI finishes a deletion that was interrupted.
    let remnant = if uri.allows("type", "private") { &uri.clone().with("type", "") } else { uri };
    let object = Object::public_side(lease, remnant)?.ok_or_else(|| not_found(lease, uri))?;
    match object.companions(lease, Class::Private)?.first() {
        None => Ok(object),
        Some(key) => {
            Err(Error::new(ErrorCode::Usage, "the URI names only the public side of a key")
                .with_help(format_args!("to delete the whole key, name it: {}", key.uri(lease)))
                .into())
        }
    }
}

fn belongings(lease: &Lease<'_>, key: &Object) -> Result<Vec<Object>, Fault> {
    let classes: &[Class] = match key.class {
        // Nothing ties a nameless key to anything.
        _ if key.id.is_empty() && key.label.is_empty() => &[],
        Class::Private => &[Class::Public, Class::Certificate],
        Class::Public => &[Class::Certificate],
        Class::Secret | Class::Certificate => &[],
    };
    let mut own = Vec::new();
    for &class in classes {
        for object in key.companions(lease, class)? {
            // Keys can share an id, and then a label must say whose it is.
            if object.companions(lease, Class::Private)?.iter().all(|its| its.handle == key.handle)
                && !is_another_key(lease, key, &object)?
            {
                own.push(object);
            }
        }
    }
    Ok(own)
}

/// Whether `companion` belongs to another key, as far as attributes show. An EC private key often
/// shows only its curve.
fn is_another_key(lease: &Lease<'_>, key: &Object, companion: &Object) -> Result<bool, Fault> {
    let options = KeyOptions::new().allow_weak();
    let public = |object: &Object| match object.own_public_key(lease, &options) {
        Err(Fault::Refused(_)) => Ok(None),
        outcome => outcome,
    };
    let Some(theirs) = public(companion)? else { return Ok(false) };
    match (public(key)?, key.shape(lease)) {
        (Some(own), _) => Ok(own.parts() != theirs.parts()),
        (None, Err(Fault::Refused(_))) => Ok(true),
        (None, shape) => Ok(Shape::for_algorithm(theirs.default_algorithm())? != shape?),
    }
}

/// Destroys a public object or a certificate. Some devices remove these with the key, and then no
/// longer know the handle.
fn destroy_remnant(lease: &Lease<'_>, object: &Object) -> Result<(), Fault> {
    let outcome = lease.api.destroy(lease.session, object.handle);
    match outcome.is_err() && Object::all(lease, &object.uri(lease), &[object.class])?.is_empty() {
        true => Ok(()),
        false => Ok(outcome?),
    }
}
