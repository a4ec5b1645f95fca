use clap::ValueEnum;
use jose_core::{Error, Signer, Verifier};
use jose_keys::backend::{Backend, BoundKey};

#[derive(Clone, Copy, Default, ValueEnum)]
pub(crate) enum Software {
    #[default]
    Rustcrypto,
    Openssl,
    AwsLc,
}

impl Software {
    pub(crate) fn get(self) -> Result<&'static dyn Backend, Error> {
        match self {
            Self::Rustcrypto => Ok(&jose_backend_rustcrypto::Backend),
            #[cfg(feature = "openssl")]
            Self::Openssl => Ok(&jose_backend_openssl::Backend),
            #[cfg(not(feature = "openssl"))]
            Self::Openssl => Err(not_built("openssl")),
            #[cfg(feature = "aws-lc")]
            Self::AwsLc => Ok(&jose_backend_aws_lc::Backend),
            #[cfg(not(feature = "aws-lc"))]
            Self::AwsLc => Err(not_built("aws-lc")),
        }
    }
}

impl Backend for Software {
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
        self.get()?.signer(key)
    }

    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
        self.get()?.verifier(key)
    }
}

#[cfg(not(all(feature = "openssl", feature = "aws-lc", feature = "remote")))]
pub(crate) fn not_built(feature: &str) -> Error {
    Error::new(
        jose_core::ErrorCode::Unsupported,
        format_args!("this josectl was built without the feature `{feature}`"),
    )
    .with_help(format_args!("install it again with --features {feature}"))
}
