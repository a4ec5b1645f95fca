use jose_core::{Curve, Error};

use super::{
    base64::Length,
    binary::{self, Binary, Split},
};
use crate::sensitive::Sensitive;

/// One thing in a file, not yet read.
pub(super) struct Item {
    pub(super) kind: Kind,
    pub(super) bytes: Sensitive,
    /// Whether it was found in a document's other text. If so, it need not match the file's private
    /// key.
    pub(super) is_stray: bool,
    /// OpenSSL's trust settings, which follow a certificate.
    pub(super) trailer: Vec<u8>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Kind {
    Binary(Binary),
    Jwk {
        is_private: bool,
    },
    Xml {
        is_private: bool,
    },
    /// `EC PARAMETERS`, for a key that does not name its curve.
    Curve(Curve),
    /// A PEM block with this label, which should hold a public key and does not.
    Damaged(String),
    /// A PEM block with this label, which is not a key.
    Other(String),
    /// Text with the traces of a key, which may be the one that was meant.
    Unreadable,
}

impl Item {
    pub(super) fn new(kind: Kind, bytes: impl Into<Vec<u8>>) -> Self {
        Self { kind, bytes: Sensitive::new(bytes), is_stray: false, trailer: Vec::new() }
    }

    /// The keys in `bytes`, end to end.
    pub(super) fn split(bytes: &[u8], length: Length) -> Result<Vec<Self>, Error> {
        let Split { keys, trailer } = binary::split(bytes, length)?;
        let mut items: Vec<_> =
            keys.into_iter().map(|(kind, bytes)| Self::new(Kind::Binary(kind), bytes)).collect();
        if let Some(last) = items.last_mut() {
            last.trailer = trailer.into();
        }
        Ok(items)
    }

    pub(super) fn is_private(&self) -> bool {
        match self.kind {
            Kind::Binary(kind) => kind.is_private(),
            Kind::Jwk { is_private } | Kind::Xml { is_private } => is_private,
            Kind::Curve(_) | Kind::Damaged(_) | Kind::Other(_) | Kind::Unreadable => false,
        }
    }

    pub(super) fn is_certificate(&self) -> bool {
        self.kind == Kind::Binary(Binary::Certificate)
    }

    pub(super) fn is_bare_public(&self) -> bool {
        let is_key = matches!(self.kind, Kind::Binary(_) | Kind::Jwk { .. } | Kind::Xml { .. });
        is_key && !self.is_private() && !self.is_certificate()
    }
}
