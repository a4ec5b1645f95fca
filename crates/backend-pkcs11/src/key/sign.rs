use std::time::Instant;

use jose_core::{Error, Family, Signature, ecdsa};
use jose_keys::backend::PublicParts;

use super::token_key::TokenKey;
use crate::{
    device::{Access, Lease},
    scheme::Content,
    sys::{Fault, Handle},
};

impl TokenKey {
    pub(crate) fn sign(
        &self,
        content: &Content<'_>,
        deadline: Instant,
    ) -> Result<Signature, Error> {
        let signature = self.run(deadline, |lease| self.sign_proven(lease, content))?;
        self.token.site.tally.signatures.add();
        Ok(signature.into())
    }

    pub(super) fn sign_with(
        &self,
        lease: &Lease<'_>,
        handle: Handle,
        content: &Content<'_>,
    ) -> Result<Vec<u8>, Fault> {
        let input = self.plan.input(content)?;
        lease.api.sign_init(lease.session, &self.plan.mechanism()?, handle)?;
        if self.access == Access::Exclusive {
            lease.context_login()?;
        }
        self.to_jose(lease.api.sign(lease.session, &input)?)
    }

    pub(super) fn to_jose(&self, signature: Vec<u8>) -> Result<Vec<u8>, Fault> {
        let garbled = || {
            Fault::device(format_args!(
                "the token's answer is not an {} signature",
                self.algorithm()
            ))
        };
        match (self.algorithm().family(), self.public_key().map(|key| key.parts())) {
            (Family::Ecdsa(curve), _) => {
                ecdsa::canonical(curve, signature).map(Vec::from).map_err(|_| garbled())
            }
            // Some modules drop an RSA signature's leading zeros.
            (_, Some(PublicParts::Rsa { n, .. })) => {
                let missing = n
                    .len()
                    .checked_sub(signature.len())
                    .filter(|missing| *missing < 8)
                    .ok_or_else(garbled)?;
                Ok([vec![0; missing], signature].concat())
            }
            // The modulus is hidden, and only this tells its size.
            (Family::RsaPkcs1(_) | Family::RsaPss(_), None) => {
                let len = signature.len().next_multiple_of(8);
                Ok(self.options.keys.check_len(self.algorithm(), len).map(|()| signature)?)
            }
            _ if self.algorithm().signature_len().is_none_or(|len| len == signature.len()) => {
                Ok(signature)
            }
            _ => Err(garbled()),
        }
    }
}
