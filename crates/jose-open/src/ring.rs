use std::{path::Path, sync::Arc};

use jose_core::{Error, ErrorCode, Signer, Verifier};
use jose_keyring::{Directory, Options, Ring};
use jose_keys::{
    Sensitive,
    backend::{Backend, BoundKey, KeyKind},
};

use crate::{opener::Opener, place::Place};

impl Opener {
    /// Opens the ring that `name` stands for: a directory, or a `pkcs11:` URI whose `object` is the
    /// ring's name. A ring chooses its own algorithms and `kid`s, so this opener's
    /// [`algorithm`](Self::algorithm) and [`key_id`](Self::key_id) are ignored.
    ///
    /// ```
    /// # fn issue(opener: &jose_open::Opener, setting: &str) -> Result<String, jose_core::Error> {
    /// let ring = opener.open_ring(setting)?;
    /// ring.sign(&jose_core::Claims::new().subject("alice"))
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// Returns `unsupported` if `name` is a key in a key service, or is a `pkcs11:` URI and the
    /// feature `pkcs11` is off. Returns `usage` if it is anything else but a path or such a URI.
    /// Otherwise it returns the same errors as [`Ring::open`], and for a device those of
    /// `jose_keyring::Pkcs11::open`.
    pub fn open_ring(&self, name: &str) -> Result<Ring, Error> {
        self.open_ring_with(name, &Options::new())
    }

    /// Like [`open_ring`](Self::open_ring), with options for the ring.
    ///
    /// # Errors
    ///
    /// Returns the same errors as [`open_ring`](Self::open_ring).
    pub fn open_ring_with(&self, name: &str, options: &Options) -> Result<Ring, Error> {
        match Place::of(name) {
            #[cfg(feature = "pkcs11")]
            Place::Device => Ring::open_with(
                jose_keyring::Pkcs11::open_with(name, &self.device_options())?,
                options,
            ),
            #[cfg(not(feature = "pkcs11"))]
            Place::Device => Err(crate::settings::not_built("pkcs11")),
            Place::Service => Err(Error::new(
                ErrorCode::Unsupported,
                "a ring is kept in a directory or on a PKCS#11 device",
            )),
            Place::Stored if Path::new(name).is_dir() || looks_like_a_path(name) => {
                let store = Directory::new(name, Shared(Arc::clone(&self.backend)));
                Ring::open_with(store.key_options(self.full_settings().key_options), options)
            }
            // An unset variable or a misspelt URI must not become a directory, or reach a message.
            _ => Err(Error::new(
                ErrorCode::Usage,
                "a ring is the path of a directory, or a URI that starts with pkcs11:",
            )),
        }
    }
}

fn looks_like_a_path(name: &str) -> bool {
    // One letter before a colon is a drive.
    let has_scheme =
        name.split(['/', '\\']).next().and_then(|first| first.find(':')).is_some_and(|at| at > 1);
    let has_attribute = ["token=", "object=", "pin-"]
        .iter()
        .any(|attribute| name.contains('=') && name.to_lowercase().contains(attribute));
    !(has_scheme || has_attribute || matches!(name.trim(), "" | "-"))
}

struct Shared(Arc<dyn Backend>);

impl Backend for Shared {
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
        self.0.signer(key)
    }

    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
        self.0.verifier(key)
    }

    fn generate_key(&self, kind: KeyKind) -> Result<Sensitive, Error> {
        self.0.generate_key(kind)
    }
}
