//! A JWT in each of its five states.

mod incoming;
mod outgoing;

use core::fmt;

pub(crate) use self::incoming::accept;
pub use self::{
    incoming::{Unverified, Validated, Verified},
    outgoing::{Signed, SigningInput, Unsigned},
};
use crate::Header;
#[doc(hidden)]
pub use crate::header::EncodedHeader;

/// A JWT, whose state `S` decides what can be done with it.
///
/// | State | Reached by | Offers |
/// |---|---|---|
/// | [`Unsigned`] | [`new`](Self::new) | editing and signing |
/// | [`Signed`] | [`sign`](Self::sign) | the compact text |
/// | [`Unverified`] | [`parse`](Self::parse) | the header |
/// | [`Verified`] | [`verify`](Self::verify) | the header, now authentic |
/// | [`Validated`] | [`validate`](Self::validate) | the header and the claims |
///
/// ```
/// # use jose_core::{Claims, Error, Policy, Signer, Token, Verifier};
/// # fn both(claims: Claims, signer: &dyn Signer, verifier: &dyn Verifier) -> Result<(), Error> {
/// let signed = Token::new(claims).with_typ("at+jwt").sign(signer)?;
///
/// let policy = Policy::new().typ("at+jwt");
/// let token = Token::parse(signed.as_str())?.verify(verifier)?.validate::<Claims>(&policy)?;
/// println!("{:?} signed for {:?}", token.header().key_id(), token.claims().sub);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Token<S> {
    state: S,
}

/// Implements `header` and a `Debug` that shows nothing else: a token is a credential.
macro_rules! with_header {
    ($($name:ident $(<$generic:tt>)?),*) => {$(
        impl$(<$generic>)? Token<$name$(<$generic>)?> {
            /// Returns the header.
            pub fn header(&self) -> &Header {
                &self.state.header
            }
        }

        impl$(<$generic>)? fmt::Debug for $name$(<$generic>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).field("header", &self.header).finish_non_exhaustive()
            }
        }
    )*};
}

with_header!(Unsigned<C>, Unverified<'a>, Verified, Validated<C>);

impl<S: fmt::Debug> fmt::Debug for Token<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Token").field(&self.state).finish()
    }
}
