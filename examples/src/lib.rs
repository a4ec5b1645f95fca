//! The examples are in `src/bin`. This library compiles the Rust in the manual.

#![forbid(unsafe_code)]

macro_rules! manual {
    ($($name:ident: $path:literal,)*) => {$(
        #[cfg(all(doctest, feature = "services", feature = "aws-kms"))]
        #[doc = include_str!(concat!("../../", $path))]
        mod $name {}
    )*};
}

manual! {
    readme: "README.md",
    backends: "docs/backends.md",
    certificates: "docs/certificates.md",
    hsm: "docs/hsm.md",
    jwe: "docs/jwe.md",
    jws: "docs/jws.md",
    keys: "docs/keys.md",
    kms: "docs/kms.md",
    migrating: "docs/migrating.md",
    ml_dsa: "docs/ml-dsa.md",
    oauth: "docs/oauth.md",
    opening: "docs/opening.md",
    remote: "docs/remote.md",
    rotation: "docs/rotation.md",
    services: "docs/services.md",
    signers: "docs/signers.md",
    validation: "docs/validation.md",
}
