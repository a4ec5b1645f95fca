use crate::{
    labels::Labels,
    parts::{Pair, PublicParts},
    sensitive::Sensitive,
};

/// What a reader makes of one key.
pub(crate) struct Material {
    pub(crate) content: Content,
    pub(crate) labels: Labels,
}

#[derive(Clone)]
pub(crate) enum Content {
    Private(Pair),
    Public(PublicParts),
    Secret(Sensitive),
}

impl Material {
    pub(super) fn private(pair: Pair) -> Self {
        Self { content: Content::Private(pair), labels: Labels::default() }
    }

    pub(super) fn public(parts: PublicParts) -> Self {
        Self { content: Content::Public(parts), labels: Labels::default() }
    }

    pub(super) fn with_labels(self, labels: Labels) -> Self {
        Self { labels, ..self }
    }

    pub(crate) fn public_parts(&self) -> Option<&PublicParts> {
        self.content.public()
    }
}

impl Content {
    pub(crate) fn public(&self) -> Option<&PublicParts> {
        match self {
            Self::Private((parts, _)) | Self::Public(parts) => Some(parts),
            Self::Secret(_) => None,
        }
    }

    #[cfg(feature = "jwe")]
    pub(crate) fn secret(&self) -> Option<&[u8]> {
        match self {
            Self::Secret(bytes) => Some(bytes.expose()),
            _ => None,
        }
    }
}
