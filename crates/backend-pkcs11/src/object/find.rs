//! Finding objects, and reading what they are.

use cryptoki::{
    error::RvError,
    object::{Attribute, ObjectClass},
};
use cryptoki_sys::{
    CK_ATTRIBUTE_TYPE, CK_ULONG, CKA_ALLOWED_MECHANISMS, CKA_EC_PARAMS, CKA_ID, CKA_KEY_TYPE,
    CKA_LABEL, CKA_PARAMETER_SET, CKK_EC, CKK_EC_EDWARDS, CKK_ML_DSA,
};
use jose_core::{Error, ErrorCode, Quoted};

use crate::{
    config::{Uri, unpadded},
    device::Lease,
    scheme::{Profile, Shape},
    sys::{self, Fault, Handle},
};

/// How many keys a message names.
const SHOWN: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Private,
    Secret,
    Public,
    Certificate,
}

impl Class {
    pub(crate) const SIGNING: &[Self] = &[Self::Private, Self::Secret];

    /// The value of a URI's `type`.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Private => "private",
            Self::Secret => "secret-key",
            Self::Public => "public",
            Self::Certificate => "cert",
        }
    }

    pub(crate) fn attribute(self) -> Attribute {
        Attribute::Class(match self {
            Self::Private => ObjectClass::PRIVATE_KEY,
            Self::Secret => ObjectClass::SECRET_KEY,
            Self::Public => ObjectClass::PUBLIC_KEY,
            Self::Certificate => ObjectClass::CERTIFICATE,
        })
    }
}

/// An object, with its handle in the session that found it.
#[derive(Clone)]
pub(crate) struct Object {
    pub(crate) handle: Handle,
    pub(crate) class: Class,
    pub(crate) id: Vec<u8>,
    pub(crate) label: Vec<u8>,
}

impl Object {
    /// The objects of `classes` that `uri` matches.
    pub(crate) fn all(lease: &Lease<'_>, uri: &Uri, classes: &[Class]) -> Result<Vec<Self>, Fault> {
        let search = |label| {
            let mut objects = Vec::new();
            for &class in classes.iter().filter(|class| uri.allows("type", class.name())) {
                objects.extend(Self::search(lease, class, uri.get("id"), label)?);
            }
            Ok(objects)
        };
        match (search(uri.get("object"))?, uri.get("object")) {
            (none, Some(label)) if none.is_empty() && ![label, &[]].contains(&unpadded(label)) => {
                search(Some(unpadded(label)))
            }
            (objects, _) => Ok(objects),
        }
    }

    /// The one object of `classes` that `uri` matches, if there is any.
    pub(crate) fn one(
        lease: &Lease<'_>,
        uri: &Uri,
        classes: &[Class],
    ) -> Result<Option<Self>, Fault> {
        Self::only(lease, Self::all(lease, uri, classes)?)
    }

    pub(crate) fn only(lease: &Lease<'_>, mut objects: Vec<Self>) -> Result<Option<Self>, Fault> {
        if objects.len() > 1 {
            let uris: Vec<String> =
                objects.iter().take(SHOWN).map(|object| object.uri(lease).to_string()).collect();
            let message = format!("{} keys match: {}", objects.len(), uris.join(", "));
            return Err(Error::new(ErrorCode::AmbiguousKey, message)
                .with_help("name one by its `id`")
                .into());
        }
        if objects.is_empty() {
            lease.check_login()?;
        }
        Ok(objects.pop())
    }

    pub(crate) fn search(
        lease: &Lease<'_>,
        class: Class,
        id: Option<&[u8]>,
        label: Option<&[u8]>,
    ) -> Result<Vec<Self>, Fault> {
        let mut template = vec![class.attribute()];
        // An object may lack an attribute altogether, which no template matches.
        template.extend(id.filter(|id| !id.is_empty()).map(|id| Attribute::Id(id.into())));
        template.extend(
            label.filter(|label| !label.is_empty()).map(|label| Attribute::Label(label.into())),
        );
        let mut found = lease
            .api
            .find(lease.session, &template)?
            .into_iter()
            .map(|handle| Self::at(lease, class, handle))
            .collect::<Result<Vec<_>, Fault>>()?;
        found.retain(|object| {
            (id != Some(&[]) || object.id.is_empty())
                && (label != Some(&[]) || object.label.is_empty())
        });
        Ok(found)
    }

    /// Every object of `class` that is stored on the device, or else every one that is not.
    ///
    /// SoftHSM fills in the attributes that an object lacks when one is read, and so destroys a key
    /// that another process is making. It counts as stored only once it has them all.
    pub(crate) fn by_storage(
        lease: &Lease<'_>,
        class: Class,
        is_stored: bool,
    ) -> Result<Vec<Self>, Fault> {
        let found =
            lease.api.find(lease.session, &[class.attribute(), Attribute::Token(is_stored)])?;
        found.into_iter().map(|handle| Self::at(lease, class, handle)).collect()
    }

    fn at(lease: &Lease<'_>, class: Class, handle: Handle) -> Result<Self, Fault> {
        let read = |kind| read(lease, handle, kind).map(Option::unwrap_or_default);
        Ok(Self { handle, class, id: read(CKA_ID)?, label: read(CKA_LABEL)? })
    }

    pub(crate) fn uri(&self, lease: &Lease<'_>) -> Uri {
        lease
            .site
            .uri()
            .with_exactly("id", &self.id)
            .with_exactly("object", &self.label)
            .with("type", self.class.name())
    }

    pub(crate) fn shape(&self, lease: &Lease<'_>) -> Result<Shape, Fault> {
        let key_type = self.number(lease, CKA_KEY_TYPE)?;
        let parameters = match key_type {
            Some(CKK_EC | CKK_EC_EDWARDS) => self.bytes(lease, CKA_EC_PARAMS)?,
            Some(CKK_ML_DSA) => self.bytes(lease, CKA_PARAMETER_SET)?,
            _ => None,
        };
        Ok(Shape::new(key_type, &parameters.unwrap_or_default())?)
    }

    pub(crate) fn profile(&self, lease: &Lease<'_>) -> Result<Profile, Fault> {
        let allowed = self.optional(lease, CKA_ALLOWED_MECHANISMS)?.unwrap_or_default();
        let allowed = allowed.as_chunks().0.iter().copied().map(CK_ULONG::from_ne_bytes).collect();
        Ok(Profile { shape: self.shape(lease)?, allowed })
    }

    /// For an attribute that a module may report as a fault when it lacks it, as nShield does.
    pub(crate) fn optional(
        &self,
        lease: &Lease<'_>,
        kind: CK_ATTRIBUTE_TYPE,
    ) -> Result<Option<Vec<u8>>, Fault> {
        match self.bytes(lease, kind) {
            Err(Fault::Device(_) | Fault::Spoiled(_)) if lease.check_login().is_ok() => {
                Ok(self.bytes(lease, kind).unwrap_or_default())
            }
            outcome => outcome,
        }
    }

    /// Its label, or else its id, for a message.
    pub(crate) fn name(&self) -> String {
        match self.label.is_empty() {
            true => Uri::default().with_exactly("id", &self.id).to_string(),
            false => Quoted::new(&String::from_utf8_lossy(&self.label)).to_string(),
        }
    }

    /// `None` if the object lacks the attribute or will not show it.
    pub(crate) fn bytes(
        &self,
        lease: &Lease<'_>,
        kind: CK_ATTRIBUTE_TYPE,
    ) -> Result<Option<Vec<u8>>, Fault> {
        read(lease, self.handle, kind)
    }

    pub(crate) fn number(
        &self,
        lease: &Lease<'_>,
        kind: CK_ATTRIBUTE_TYPE,
    ) -> Result<Option<CK_ULONG>, Fault> {
        Ok(self
            .bytes(lease, kind)?
            .and_then(|bytes| bytes.try_into().ok())
            .map(CK_ULONG::from_ne_bytes))
    }

    pub(crate) fn flag(
        &self,
        lease: &Lease<'_>,
        kind: CK_ATTRIBUTE_TYPE,
    ) -> Result<Option<bool>, Fault> {
        Ok(self.bytes(lease, kind)?.map(|bytes| bytes.iter().any(|&byte| byte != 0)))
    }
}

/// Says what the device has instead: its keys, or the public ones if those are all that can be
/// seen.
pub(crate) fn not_found(lease: &Lease<'_>, uri: &Uri) -> Error {
    let handles = |classes: &[Class]| -> Vec<(Class, Handle)> {
        let of = |&class: &Class| {
            // As in `Object::by_storage`, a key that is being made must not be read.
            let template = [class.attribute(), Attribute::Token(true)];
            let found = lease.api.find(lease.session, &template).unwrap_or_default();
            found.into_iter().map(move |handle| (class, handle))
        };
        classes.iter().flat_map(of).collect()
    };
    let present = Some(handles(Class::SIGNING)).filter(|keys| !keys.is_empty());
    let present = present.unwrap_or_else(|| handles(&[Class::Public]));
    let shown = present.iter().take(SHOWN);
    let names: Vec<String> = shown
        .filter_map(|&(class, handle)| Some(Object::at(lease, class, handle).ok()?.name()))
        .collect();
    let instead = match (names.join(", "), present.len() - names.len()) {
        _ if names.is_empty() => "shows none".into(),
        (names, 0) => format!("has {names}"),
        (names, more) => format!("has {names} and {more} more"),
    };
    Error::new(ErrorCode::KeyNotFound, format_args!("no key matches {uri}; the token {instead}"))
}

/// One attribute to a call, because some modules fail the whole call for one that they lack.
fn read(
    lease: &Lease<'_>,
    handle: Handle,
    kind: CK_ATTRIBUTE_TYPE,
) -> Result<Option<Vec<u8>>, Fault> {
    let outcome = lease.api.attribute(lease.session, handle, kind);
    match (sys::rv(&outcome), outcome) {
        (Some(RvError::AttributeTypeInvalid | RvError::AttributeSensitive), _) => Ok(None),
        // The length was `CK_UNAVAILABLE_INFORMATION`.
        (_, Err(cryptoki::error::Error::InvalidValue)) => Ok(None),
        (_, outcome) => Ok(Some(outcome?).filter(|bytes| !bytes.is_empty())),
    }
}
