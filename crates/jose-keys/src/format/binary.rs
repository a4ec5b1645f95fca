use der::{Decode, Reader, SliceReader, Tag, Tagged, asn1::AnyRef};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binary {
    Pkcs8,
    EncryptedPkcs8,
    Pkcs1Private,
    Sec1,
    Pkcs12,
    SshPrivate,
    Spki,
    Pkcs1Public,
    Certificate,
    SshPublic,
}

impl Binary {
    /// Goes by the shape of the outermost sequence, so that a wrong PEM label does no harm. Returns
    /// the key's bytes without what follows them, such as an editor's final line end.
    pub(super) fn recognise(bytes: &[u8]) -> Option<(Self, &[u8])> {
        use Tag::{BitString, Integer, OctetString, Sequence};

        match bytes {
            _ if bytes.starts_with(b"openssh-key-v1\0") => return Some((Self::SshPrivate, bytes)),
            [0, 0, 0, _, name @ ..] if name.starts_with(b"ssh-") || name.starts_with(b"ecdsa-") => {
                return Some((Self::SshPublic, bytes));
            }
            // Windows writes PKCS#12 in BER, with no length.
            [0x30, 0x80, 2, 1, 3, 0x30, ..] => return Some((Self::Pkcs12, bytes)),
            _ => {}
        }
        let der = SliceReader::new(bytes).ok()?.tlv_bytes().ok()?;
        let fields = Vec::<AnyRef<'_>>::from_der(der).ok()?;
        let kind = match fields.iter().map(Tagged::tag).collect::<Vec<_>>().as_slice() {
            [Integer, Sequence, OctetString, ..] => Self::Pkcs8,
            [Integer, Sequence] | [Integer, Sequence, Sequence] => Self::Pkcs12,
            [Integer, OctetString, ..] => Self::Sec1,
            [Integer, Integer] => Self::Pkcs1Public,
            [Integer, Integer, Integer, ..] => Self::Pkcs1Private,
            [Sequence, OctetString] => Self::EncryptedPkcs8,
            [Sequence, BitString] => Self::Spki,
            [Sequence, Sequence, BitString] => Self::Certificate,
            _ => return None,
        };
        Some((kind, der))
    }

    pub(super) fn is_private(self) -> bool {
        !matches!(self, Self::Spki | Self::Pkcs1Public | Self::Certificate | Self::SshPublic)
    }
}
