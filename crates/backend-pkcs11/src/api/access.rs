//! Opening a device, with or without a login.

use std::sync::Arc;

use jose_core::Error;

use crate::{
    config::{Options, Uri},
    device::Token,
};

pub(crate) struct Opened {
    pub(crate) token: Arc<Token>,
    /// Without a PIN, no test signature is made to check a public key. A verifier may have no right
    /// to sign, or may be billed for it.
    pub(crate) has_pin: bool,
    pub(crate) sees_private: bool,
}

impl Opened {
    /// Fails if the device needs a PIN and there is none.
    pub(crate) fn logged_in(uri: &Uri, options: &Options) -> Result<Self, Error> {
        let (token, present) = Token::open(uri, options)?;
        let has_pin = token.authenticate(&present, uri, options)?;
        // A login that the host program made counts as having a PIN.
        Ok(Self { token, has_pin: has_pin || present.info.login_required(), sees_private: true })
    }

    /// Logs in if there is a PIN.
    pub(crate) fn as_given(uri: &Uri, options: &Options) -> Result<Self, Error> {
        if uri.has_pin() || options.pin.is_some() {
            return Self::logged_in(uri, options);
        }
        let (token, present) = Token::open(uri, options)?;
        Ok(Self { token, has_pin: false, sees_private: !present.info.login_required() })
    }
}
