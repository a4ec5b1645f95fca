//! OpenSSH keys.

use jose_core::{Curve, Error, Quoted};
use ssh_key::{EcdsaCurve, Kdf, private::KeypairData, public::KeyData};

use super::material::Material;
use crate::{
    error::{key_error, too_costly, unsupported, wrong_passphrase},
    options::KeyOptions,
    parts,
};

/// `ssh-keygen` uses 16 or 24, and each takes several milliseconds.
const MAX_BCRYPT_ROUNDS: u32 = 2048;

pub(super) fn private(bytes: &[u8], options: &KeyOptions) -> Result<Material, Error> {
    let mut key = ssh_key::PrivateKey::from_bytes(bytes).map_err(damaged)?;
    if key.is_encrypted() {
        if matches!(key.kdf(), Kdf::Bcrypt { rounds, .. } if *rounds > MAX_BCRYPT_ROUNDS) {
            return Err(too_costly());
        }
        key = key.decrypt(options.get_passphrase()?.expose()).map_err(|_| wrong_passphrase())?;
    }
    let pair = match key.key_data() {
        KeypairData::Rsa(pair) => {
            let (public, private) = (pair.public(), pair.private());
            let numbers = [public.n(), public.e(), private.d()].map(|number| number.as_bytes());
            parts::rsa::pair(
                numbers,
                Some([private.p().as_bytes(), private.q().as_bytes()]),
                options,
            )?
        }
        KeypairData::Ecdsa(pair) => parts::ec::pair(
            curve(pair.curve()),
            pair.private_key_bytes(),
            Some(pair.public_key_bytes()),
        )?,
        KeypairData::Ed25519(pair) => {
            parts::ed25519::pair(pair.private.as_ref(), Some(pair.public.as_ref()))?
        }
        _ => return Err(refuse(&key.algorithm())),
    };
    Ok(Material::private(pair))
}

pub(super) fn public(bytes: &[u8], options: &KeyOptions) -> Result<Material, Error> {
    let key = ssh_key::PublicKey::from_bytes(bytes).map_err(damaged)?;
    let parts = match key.key_data() {
        KeyData::Rsa(key) => parts::rsa::public(key.n().as_bytes(), key.e().as_bytes(), options)?,
        KeyData::Ecdsa(key) => parts::ec::public(curve(key.curve()), key.as_sec1_bytes())?,
        KeyData::Ed25519(key) => parts::ed25519::public(key.as_ref())?,
        _ => return Err(refuse(&key.algorithm())),
    };
    Ok(Material::public(parts))
}

fn curve(curve: EcdsaCurve) -> Curve {
    match curve {
        EcdsaCurve::NistP256 => Curve::P256,
        EcdsaCurve::NistP384 => Curve::P384,
        EcdsaCurve::NistP521 => Curve::P521,
    }
}

/// The parser's own message can quote the key's bytes.
fn damaged(_: ssh_key::Error) -> Error {
    key_error("the OpenSSH key is damaged")
}

fn refuse(algorithm: &ssh_key::Algorithm) -> Error {
    unsupported(format_args!("the SSH key type {}", Quoted::new(algorithm.as_str())))
}
