//! Content encryption (RFC 7518 §5).

use jose_core::{Error, HashAlgorithm};
use jose_keys::encryption::Encryption;
use subtle::ConstantTimeEq;

use crate::{
    error::{malformed, undecryptable},
    provider::{Backend, Gcm},
};

/// An IV or a tag.
#[derive(Clone, Copy)]
pub(crate) struct NonceOrTag {
    bytes: [u8; 48],
    len: usize,
}

impl NonceOrTag {
    pub(crate) fn decode(part: &str, text: &str) -> Result<Self, Error> {
        let mut bytes = [0; 48];
        if text.len() > 64 {
            return Err(malformed(format_args!("the {part} is too long")));
        }
        jose_core::internal::decode_into(part, text, &mut bytes).map(|len| Self { bytes, len })
    }

    /// Returns `None` if `value` is longer than any IV or tag.
    #[inline]
    pub(crate) fn set(&mut self, value: &[u8]) -> Option<()> {
        self.bytes.get_mut(..value.len())?.copy_from_slice(value);
        self.len = value.len();
        Some(())
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    fn new(value: &[u8]) -> Self {
        let mut bytes = [0; 48];
        bytes[..value.len()].copy_from_slice(value);
        Self { bytes, len: value.len() }
    }

    fn array<const N: usize>(&self) -> Result<&[u8; N], Error> {
        self.bytes().try_into().map_err(|_| undecryptable())
    }
}

impl Default for NonceOrTag {
    fn default() -> Self {
        Self::new(&[])
    }
}

#[derive(Clone, Default)]
pub(crate) struct Sealed {
    pub(crate) iv: NonceOrTag,
    pub(crate) ciphertext: Vec<u8>,
    pub(crate) tag: NonceOrTag,
}

impl Sealed {
    /// A short tag would be easier to forge, so only the full length is taken.
    pub(crate) fn check_lengths(&self, encryption: Encryption) -> Result<(), Error> {
        let (iv, tag) = encryption.mac().map_or((12, 16), |hash| (16, hash.output_len() / 2));
        for (part, needed, found) in [("an IV", iv, self.iv.len), ("a tag", tag, self.tag.len)] {
            if needed != found {
                return Err(malformed(format_args!(
                    "{encryption} has {part} of {needed} bytes; this one has {found}"
                ))
                .with_help(format_args!(
                    "if the JWE is whole, its sender must change to {needed} bytes, as RFC 7518 §5 requires"
                )));
            }
        }
        Ok(())
    }
}

/// A content key, ready for one `enc`.
pub(crate) enum Cipher<'a> {
    Gcm(&'a dyn Gcm),
    Cbc { hash: HashAlgorithm, mac_key: &'a [u8], aes_key: &'a [u8] },
}

impl Cipher<'_> {
    /// `prepared` is the same key, if it has been set up for GCM before.
    pub(crate) fn with<T>(
        backend: &dyn Backend,
        encryption: Encryption,
        (key, prepared): (&[u8], Option<&dyn Gcm>),
        work: impl FnOnce(Cipher<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        match (encryption.mac(), prepared) {
            (None, Some(gcm)) => work(Cipher::Gcm(gcm)),
            (None, None) => work(Cipher::Gcm(&*backend.gcm(key)?)),
            (Some(hash), _) => {
                let (mac_key, aes_key) = key.split_at(key.len() / 2);
                work(Cipher::Cbc { hash, mac_key, aes_key })
            }
        }
    }

    /// `random` has the IV at its front.
    pub(crate) fn seal(
        self,
        backend: &dyn Backend,
        random: &[u8; 16],
        aad: &[u8],
        plaintext: &[u8],
    ) -> Result<Sealed, Error> {
        // With room for the padding, so that growing leaves no copy of the plaintext behind.
        let mut ciphertext = Vec::with_capacity(plaintext.len() + 16);
        ciphertext.extend_from_slice(plaintext);
        let (iv, tag) = match self {
            Self::Gcm(gcm) => {
                let iv = NonceOrTag::new(&random[..12]);
                (iv, NonceOrTag::new(&gcm.seal(iv.array()?, aad, &mut ciphertext)?))
            }
            Self::Cbc { hash, mac_key, aes_key } => {
                backend.cbc_encrypt(aes_key, random, &mut ciphertext)?;
                (
                    NonceOrTag::new(random),
                    cbc_tag(backend, hash, mac_key, [aad, random, &ciphertext])?,
                )
            }
        };
        Ok(Sealed { iv, ciphertext, tag })
    }

    pub(crate) fn open(
        self,
        backend: &dyn Backend,
        aad: &[u8],
        [iv, tag]: [&NonceOrTag; 2],
        mut data: Vec<u8>,
    ) -> Result<Vec<u8>, Error> {
        match self {
            Self::Gcm(gcm) => gcm.open(iv.array()?, aad, &mut data, tag.array()?)?,
            Self::Cbc { hash, mac_key, aes_key } => {
                // The tag first, or the padding would be an oracle.
                let expected = cbc_tag(backend, hash, mac_key, [aad, iv.bytes(), &data])?;
                let is_whole = !data.is_empty() && data.len().is_multiple_of(16);
                if !bool::from(expected.bytes().ct_eq(tag.bytes())) || !is_whole {
                    return Err(undecryptable());
                }
                backend.cbc_decrypt(aes_key, iv.array()?, &mut data)?;
            }
        }
        Ok(data)
    }
}

/// RFC 7518 §5.2.2.1.
fn cbc_tag(
    backend: &dyn Backend,
    hash: HashAlgorithm,
    key: &[u8],
    [aad, iv, ciphertext]: [&[u8]; 3],
) -> Result<NonceOrTag, Error> {
    let bits = (aad.len() as u64 * 8).to_be_bytes();
    let mac = backend.hmac(hash, key, &[aad, iv, ciphertext, &bits])?;
    mac.get(..hash.output_len() / 2).map(NonceOrTag::new).ok_or_else(undecryptable)
}
