use std::sync::Arc;

use clap::ValueEnum;
use jose_core::{Error, Signer, Verifier};
use jose_keys::{
    Sensitive,
    backend::{Backend, BoundKey, KeyKind},
};

#[derive(Clone, Copy, Default, ValueEnum)]
pub(crate) enum Software {
    #[default]
    Rustcrypto,
    Openssl,
    AwsLc,
}

/// Evaluates `$body` with `$name` as the backend that `$software` names.
macro_rules! on_backend {
    ($software:expr, |$name:ident| $body:expr) => {
        match $software {
            Software::Rustcrypto => {
                use jose_backend_rustcrypto::Backend as $name;
                Ok($body)
            }
            #[cfg(feature = "openssl")]
            Software::Openssl => {
                use jose_backend_openssl::Backend as $name;
                Ok($body)
            }
            #[cfg(not(feature = "openssl"))]
            Software::Openssl => Err(not_built("openssl")),
            #[cfg(feature = "aws-lc")]
            Software::AwsLc => {
                use jose_backend_aws_lc::Backend as $name;
                Ok($body)
            }
            #[cfg(not(feature = "aws-lc"))]
            Software::AwsLc => Err(not_built("aws-lc")),
        }
    };
}

impl Software {
    pub(crate) fn get(self) -> Result<&'static dyn Backend, Error> {
        on_backend!(self, |Chosen| &Chosen)
    }

    pub(crate) fn for_encryption(self) -> Result<Arc<dyn jose_jwe::backend::Backend>, Error> {
        on_backend!(self, |Chosen| Arc::new(Chosen))
    }
}

impl Backend for Software {
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
        self.get()?.signer(key)
    }

    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
        self.get()?.verifier(key)
    }

    fn generate_key(&self, kind: KeyKind) -> Result<Sensitive, Error> {
        self.get()?.generate_key(kind)
    }
}

#[allow(dead_code, reason = "a build with every feature has no use for it")]
pub(crate) fn not_built(feature: &str) -> Error {
    Error::new(
        jose_core::ErrorCode::Unsupported,
        format_args!("this josectl was built without the feature `{feature}`"),
    )
    .with_help(format_args!("install it again with --features {feature}"))
}
