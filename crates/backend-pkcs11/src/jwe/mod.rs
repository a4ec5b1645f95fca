//! JSON Web Encryption with a key on a device. It supports RSA-OAEP, ECDH-ES and AES key wrap.
//!
//! ```no_run
//! use jose_backend_pkcs11::jwe::{self, Algorithm};
//!
//! let uri = "pkcs11:token=prod;object=inbox?module-name=softhsm2&pin-source=file:/run/secrets/pin";
//! let key = jwe::DecryptingKey::open(uri, Algorithm::EcdhEsA256Kw)?;
//! # let text = "";
//! let plaintext = jwe::decrypt(text, &key)?;
//! # Ok::<(), jose_backend_pkcs11::Error>(())
//! ```
//!
//! The content is decrypted on the host. The device gives the host the secret for each JWE, but
//! never its own key.

// Each module imports only those that stand before it.

mod kind;

mod calls;

mod recipe;

mod token_key;

mod unwrap;

mod list;
mod publish;

mod decrypting;
mod encrypting;

pub use jose_backend_rustcrypto::jwe::SharedKey;
pub use jose_jwe::*;

pub use self::{
    decrypting::DecryptingKey,
    encrypting::EncryptingKey,
    list::{KeySummary, keys},
    publish::{default_algorithm, public_key},
};
