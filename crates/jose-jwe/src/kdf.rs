//! From a shared secret or a password to a key.

use jose_core::Error;
use jose_keys::{
    Sensitive,
    encryption::{Algorithm, Encryption, Family},
};
use zeroize::Zeroizing;

use crate::{error::too_large, provider::Backend};

/// `apu` and `apv`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Parties {
    pub(crate) producer: Vec<u8>,
    pub(crate) recipient: Vec<u8>,
}

/// The Concat KDF, as RFC 7518 §4.6.2 fills it in.
pub(crate) fn concat(
    backend: &dyn Backend,
    secret: &[u8],
    (algorithm, encryption): (Algorithm, Encryption),
    parties: &Parties,
) -> Result<Sensitive, Error> {
    let (name, len) = match algorithm.family() {
        Family::Ecdh(Some(len)) => (algorithm.name(), len),
        _ => (encryption.name(), encryption.key_len()),
    };
    let number = |number: usize| {
        u32::try_from(number)
            .map(u32::to_be_bytes)
            .map_err(|_| too_large("`apu` or `apv` is too long"))
    };
    let fields = [name.as_bytes(), &parties.producer, &parties.recipient];
    let room = 20 + secret.len() + fields.iter().map(|field| field.len()).sum::<usize>();
    let mut input = Zeroizing::new(Vec::with_capacity(room));
    input.extend([0; 4]);
    input.extend_from_slice(secret);
    for field in fields {
        input.extend(number(field.len())?);
        input.extend_from_slice(field);
    }
    input.extend(number(len * 8)?);

    let mut key = Zeroizing::new([0; 64]);
    for (round, block) in (1_u32..).zip(key.chunks_mut(32).take(len.div_ceil(32))) {
        input[..4].copy_from_slice(&round.to_be_bytes());
        block.copy_from_slice(&*Zeroizing::new(backend.sha256(&input)?));
    }
    Ok(Sensitive::new(&key[..len]))
}

/// RFC 7518 §4.8.1.1.
pub(crate) fn pbes2_salt(algorithm: Algorithm, input: &[u8]) -> Vec<u8> {
    [algorithm.name().as_bytes(), &[0], input].concat()
}
