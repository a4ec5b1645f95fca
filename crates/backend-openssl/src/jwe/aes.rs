use jose_core::Error;
use jose_jwe::backend::{Gcm, undecryptable};
use jose_keys::Sensitive;
use openssl::{
    cipher::{Cipher, CipherRef},
    cipher_ctx::{CipherCtx, CipherCtxFlags, CipherCtxRef},
    error::ErrorStack,
};
use zeroize::Zeroizing;

use crate::failed;

/// The crate panics on a length that does not fit a C `int`.
const PIECE: usize = 1 << 30;

type Init = fn(
    &mut CipherCtxRef,
    Option<&CipherRef>,
    Option<&[u8]>,
    Option<&[u8]>,
) -> Result<(), ErrorStack>;
type Sizes = [fn() -> &'static CipherRef; 3];

const GCM: Sizes = [Cipher::aes_128_gcm, Cipher::aes_192_gcm, Cipher::aes_256_gcm];
const CBC: Sizes = [Cipher::aes_128_cbc, Cipher::aes_192_cbc, Cipher::aes_256_cbc];
const WRAP: Sizes = [Cipher::aes_128_wrap, Cipher::aes_192_wrap, Cipher::aes_256_wrap];

struct Aead(Sensitive);

impl Aead {
    fn run(
        &self,
        init: Init,
        iv: &[u8],
        aad: &[u8],
        data: &mut [u8],
    ) -> Result<CipherCtx, ErrorStack> {
        let mut context = start(GCM, init, self.0.expose(), Some(iv))?;
        aad.chunks(PIECE).try_for_each(|piece| context.cipher_update(piece, None).map(drop))?;
        for piece in data.chunks_mut(PIECE) {
            context.cipher_update_inplace(piece, piece.len())?;
        }
        Ok(context)
    }
}

impl Gcm for Aead {
    fn seal(&self, iv: &[u8; 12], aad: &[u8], data: &mut [u8]) -> Result<[u8; 16], Error> {
        let (mut context, mut tag) =
            (self.run(CipherCtxRef::encrypt_init, iv, aad, data).map_err(failed)?, [0; 16]);
        context.cipher_final(&mut []).and_then(|_| context.tag(&mut tag)).map_err(failed)?;
        Ok(tag)
    }

    fn open(
        &self,
        iv: &[u8; 12],
        aad: &[u8],
        data: &mut [u8],
        tag: &[u8; 16],
    ) -> Result<(), Error> {
        let mut context = self.run(CipherCtxRef::decrypt_init, iv, aad, data).map_err(failed)?;
        context.set_tag(tag).map_err(failed)?;
        context.cipher_final(&mut []).map(drop).map_err(|_| undecryptable())
    }
}

pub(super) fn gcm(key: &[u8]) -> Result<Box<dyn Gcm>, Error> {
    Ok(Box::new(Aead(Sensitive::new(key))))
}

pub(super) fn cbc_encrypt(key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error> {
    let context = start(CBC, CipherCtxRef::encrypt_init, key, Some(iv)).map_err(failed)?;
    *data = finish(context, &Zeroizing::new(std::mem::take(data))).map_err(failed)?;
    Ok(())
}

pub(super) fn cbc_decrypt(key: &[u8], iv: &[u8; 16], data: &mut Vec<u8>) -> Result<(), Error> {
    let context = start(CBC, CipherCtxRef::decrypt_init, key, Some(iv)).map_err(failed)?;
    *data = finish(context, data).map_err(|_| undecryptable())?;
    Ok(())
}

pub(super) fn wrap(key: &[u8], content_key: &[u8]) -> Result<Vec<u8>, Error> {
    start(WRAP, CipherCtxRef::encrypt_init, key, None)
        .and_then(|context| finish(context, content_key))
        .map_err(failed)
}

pub(super) fn unwrap(key: &[u8], wrapped: &[u8]) -> Result<Sensitive, Error> {
    let context = start(WRAP, CipherCtxRef::decrypt_init, key, None).map_err(failed)?;
    finish(context, wrapped).map(Sensitive::new).map_err(|_| undecryptable())
}

fn start(
    [small, medium, large]: Sizes,
    init: Init,
    key: &[u8],
    iv: Option<&[u8]>,
) -> Result<CipherCtx, ErrorStack> {
    let cipher = match key.len() {
        16 => small(),
        24 => medium(),
        _ => large(),
    };
    let mut context = CipherCtx::new()?;
    context.set_flags(CipherCtxFlags::FLAG_WRAP_ALLOW);
    init(&mut context, Some(cipher), Some(key), iv).map(|()| context)
}

fn finish(mut context: CipherCtx, input: &[u8]) -> Result<Vec<u8>, ErrorStack> {
    let mut output = Vec::with_capacity(input.len() + 48);
    input
        .chunks(PIECE)
        .try_for_each(|piece| context.cipher_update_vec(piece, &mut output).map(drop))?;
    context.cipher_final_vec(&mut output).map(|_| output)
}
