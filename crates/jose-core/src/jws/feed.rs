//! Carries a payload to several keys in one pass.

use alloc::{boxed::Box, vec::Vec};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Encoding;
use crate::{Algorithm, Error, ErrorCode, SignStream, Signature, Signer, Verifier, VerifyStream};

/// The bytes that all the keys that cannot stream may hold between them.
pub(super) struct Budget {
    limit: usize,
    used: AtomicUsize,
}

impl Budget {
    pub(super) fn new(limits: &crate::Limits) -> Self {
        Self { limit: limits.buffered_bytes, used: AtomicUsize::new(0) }
    }
}

pub(super) fn pump(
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
pub(super) fn sign_stream<'a>(
    signer: &'a dyn Signer,
    budget: &'a Budget,
) -> Result<Box<dyn SignStream + 'a>, Error> {
    let buffer = Buffer { key: signer, algorithm: signer.algorithm(), message: Vec::new(), budget };
    Ok(signer.sign_stream()?.unwrap_or_else(|| Box::new(buffer)))
}

/// A stream from `verifier`, or a bounded buffer in front of it.
pub(super) fn verify_stream<'a>(
    verifier: &'a dyn Verifier,
    budget: &'a Budget,
) -> Result<Box<dyn VerifyStream + 'a>, Error> {
    let buffer =
        Buffer { key: verifier, algorithm: verifier.algorithm(), message: Vec::new(), budget };
    Ok(verifier.verify_stream()?.unwrap_or_else(|| Box::new(buffer)))
}

struct Buffer<'a, K: ?Sized> {
    key: &'a K,
    algorithm: Algorithm,
    message: Vec<u8>,
    budget: &'a Budget,
}

impl<K: ?Sized> Buffer<'_, K> {
    fn push(&mut self, piece: &[u8]) -> Result<(), Error> {
        let (algorithm, limit) = (self.algorithm, self.budget.limit);
        if self.budget.used.fetch_add(piece.len(), Relaxed).saturating_add(piece.len()) > limit {
            let message = format_args!(
                "this {algorithm} key needs the whole message at once, and at most {limit} bytes are held"
            );
            return Err(Error::new(ErrorCode::TooLarge, message)
                .with_help("use a key that streams, such as ES256 on any backend"));
        }
        self.message.extend_from_slice(piece);
        Ok(())
    }
}

impl SignStream for Buffer<'_, dyn Signer + '_> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.push(piece)
    }

    fn finish(self: Box<Self>) -> Result<Signature, Error> {
        self.key.sign(&self.message)
    }
}

impl VerifyStream for Buffer<'_, dyn Verifier + '_> {
    fn update(&mut self, piece: &[u8]) -> Result<(), Error> {
        self.push(piece)
    }

    fn finish(self: Box<Self>, signature: &[u8]) -> Result<(), Error> {
        self.key.verify(&self.message, signature)
    }
}
