//! Carries a payload to several keys in one pass.

use alloc::{boxed::Box, vec::Vec};

#[cfg(feature = "std")]
use super::Encoding;
use crate::{Algorithm, Error, ErrorCode, SignStream, Signature, Signer, Verifier, VerifyStream};

/// The payload, as it appears in the signing input.
pub(super) enum Payload<'a> {
    Whole(&'a [u8]),
    #[cfg(feature = "std")]
    Stream(&'a mut dyn std::io::Read, Encoding),
}

impl Payload<'_> {
    /// How much a key that cannot stream may hold. What is in memory already needs no limit.
    pub(super) fn buffer_limit(&self, limits: &crate::Limits) -> usize {
        if matches!(self, Self::Whole(_)) { usize::MAX } else { limits.buffered_bytes }
    }

    pub(super) fn feed(
        self,
        mut sink: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        match self {
            Self::Whole(bytes) => sink(bytes),
            #[cfg(feature = "std")]
            Self::Stream(reader, encoding) => pump(reader, encoding, sink),
        }
    }
}

#[cfg(feature = "std")]
fn pump(
    reader: &mut dyn std::io::Read,
    encoding: Encoding,
    mut sink: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    use std::io::Read;

    // A multiple of 3, so that only the last piece ends inside a base64 group.
    const PIECE: usize = 48 << 10;

    let (mut piece, mut encoded) = (Vec::with_capacity(PIECE), Vec::new());
    loop {
        piece.clear();
        reader.take(PIECE as u64).read_to_end(&mut piece).map_err(|error| {
            Error::new(ErrorCode::Io, format_args!("cannot read the payload: {error}"))
                .with_source(error)
        })?;
        match encoding {
            Encoding::Unencoded => sink(&piece)?,
            Encoding::Base64 => {
                encoded.clear();
                crate::base64url::append(&piece, &mut encoded);
                sink(&encoded)?;
            }
        }
        if piece.len() < PIECE {
            return Ok(());
        }
    }
}

/// A stream from `signer`, or a bounded buffer in front of it.
pub(super) fn sign_stream(
    signer: &dyn Signer,
    limit: usize,
) -> Result<Box<dyn SignStream + '_>, Error> {
    let buffer = Buffer { key: signer, algorithm: signer.algorithm(), message: Vec::new(), limit };
    Ok(signer.sign_stream()?.unwrap_or_else(|| Box::new(buffer)))
}

/// A stream from `verifier`, or a bounded buffer in front of it.
pub(super) fn verify_stream(
    verifier: &dyn Verifier,
    limit: usize,
) -> Result<Box<dyn VerifyStream + '_>, Error> {
    let buffer =
        Buffer { key: verifier, algorithm: verifier.algorithm(), message: Vec::new(), limit };
    Ok(verifier.verify_stream()?.unwrap_or_else(|| Box::new(buffer)))
}

struct Buffer<K> {
    key: K,
    algorithm: Algorithm,
    message: Vec<u8>,
    limit: usize,
}

impl<K> Buffer<K> {
    fn push(&mut self, piece: &[u8]) -> Result<(), Error> {
        let Self { algorithm, limit, .. } = *self;
        if piece.len() > limit - self.message.len() {
            let message = format_args!(
                "this {algorithm} key needs the whole message at once, and it is over {limit} bytes"
            );
            return Err(Error::new(ErrorCode::TooLarge, message)
                .with_help("use a key that streams, such as ES256 on any backend"));
        }
        self.message.extend_from_slice(piece);
        Ok(())
    }
}

impl SignStream for Buffer<&dyn Signer> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.push(piece)
    }

    fn finish(self: Box<Self>) -> Result<Signature, Error> {
        self.key.sign(&self.message)
    }
}

impl VerifyStream for Buffer<&dyn Verifier> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.push(piece)
    }

    fn finish(self: Box<Self>, signature: &[u8]) -> Result<(), Error> {
        self.key.verify(&self.message, signature)
    }
}
