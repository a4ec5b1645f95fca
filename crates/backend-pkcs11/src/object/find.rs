//! Finding objects, and reading what they are.

use cryptoki::{
    error::RvError,
    object::{Attribute, ObjectClass},
};
use cryptoki_sys::{
    CK_ATTRIBUTE_TYPE, CK_ULONG, CKA_EC_PARAMS, CKA_ID, CKA_KEY_TYPE, CKA_LABEL, CKK_EC,
    CKK_EC_EDWARDS,
};
use jose_core::{Error, ErrorCode};

use crate::{
    config::Uri,
    device::Lease,
    scheme::Shape,
    sys::{self, Fault, Handle},
};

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
        let mut objects = Vec::new();
        for &class in classes.iter().filter(|class| uri.allows("type", class.name())) {
            objects.extend(Self::search(lease, class, uri.get("id"), uri.get("object"))?);
        }
        Ok(objects)
    }

    /// The one object of `classes` that `uri` matches, if there is any.
    pub(crate) fn one(
        lease: &Lease<'_>,
        uri: &Uri,
        classes: &[Class],
    ) -> Result<Option<Self>, Fault> {
        const SHOWN: usize = 10;

        let mut objects = Self::all(lease, uri, classes)?;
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
        let describe = |handle| {
            let read = |kind| read(lease, handle, kind).map(Option::unwrap_or_default);
            Ok(Self { handle, class, id: read(CKA_ID)?, label: read(CKA_LABEL)? })
        };
        let mut found = lease
            .api
            .find(lease.session, &template)?
            .into_iter()
            .map(describe)
            .collect::<Result<Vec<_>, Fault>>()?;
        found.retain(|object| {
            (id != Some(&[]) || object.id.is_empty())
                && (label != Some(&[]) || object.label.is_empty())
        });
        Ok(found)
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
            _ => None,
        };
        Ok(Shape::new(key_type, &parameters.unwrap_or_default())?)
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

pub(crate) fn not_found(uri: &Uri) -> Error {
    Error::new(ErrorCode::KeyNotFound, format_args!("no key matches {uri}"))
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
