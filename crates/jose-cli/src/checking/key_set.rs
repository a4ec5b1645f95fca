//! What a token is verified with: one key, a JWKS file, a server's keys, or its own chain.

use std::path::Path;

use jose_core::{Error, Header, NumericDate, Verifier, VerifierStore};
use jose_keys::{JwkSet, KeySet};
use jose_x509::ChainStore;

use crate::{
    error::usage,
    key::{KeyArgs, Source, certificates::TrustArgs},
    terminal::input,
};

/// Where a key set is, if one stands in for the key.
#[derive(Clone, Copy)]
pub(crate) struct SetArgs<'a> {
    pub(crate) jwks: Option<&'a str>,
    pub(crate) issuer: Option<&'a str>,
    pub(crate) ring: Option<&'a str>,
    pub(crate) trust: &'a TrustArgs,
    /// The time at which a chain is checked.
    pub(crate) now: Option<i64>,
}

pub(crate) enum Keys {
    /// One key, prepared for one algorithm or more.
    One(Vec<Box<dyn Verifier>>),
    Set(KeySet),
    Chains(ChainStore),
}

impl SetArgs<'_> {
    pub(crate) fn count(self) -> Result<usize, Error> {
        Ok([self.jwks, self.issuer, self.ring].iter().flatten().count()
            + self.trust.leaf()?.iter().count())
    }
}

impl Keys {
    /// Call this before waiting for input, and [`load`](Self::load) after: the other end of a pipe
    /// may still be prompting for its own passphrase.
    pub(crate) fn check_options(args: &KeyArgs, set: SetArgs<'_>) -> Result<(), Error> {
        match args.sources().len() + set.count()? {
            0 => Err(usage("no key was given")
                .with_help("pass --key, --secret-file, --secret-env, --jwks or --ca")),
            1 => args.backend.get().map(drop),
            _ => Err(usage("give only one key, one key set, one ring, or --ca")),
        }
    }

    pub(crate) fn load(args: &KeyArgs, set: SetArgs<'_>) -> Result<Self, Error> {
        if let Some(leaf) = set.trust.leaf()? {
            return set.trust.store(leaf, args, set.now).map(Self::Chains);
        }
        if let Some(place) = set.ring {
            return Self::of(&args.ring(place, NumericDate::now())?.jwks()?, args);
        }
        match (set.jwks, set.issuer) {
            (None, None) => match args.only()? {
                Source::Service(reference) => match &args.versions(reference)?[..] {
                    [only] => args.prepare(only, args.algorithms()?).map(Self::One),
                    several => Self::of(&several.iter().cloned().collect(), args),
                },
                source => args.verifiers(source, args.algorithms()?).map(Self::One),
            },
            (Some(uri), _) if crate::terminal::input::is_uri(uri) => {
                Err(usage("a pkcs11: URI belongs after --key"))
            }
            (Some(path), _) if !path.contains("://") => {
                let options = args.key_options();
                let document =
                    input::read(Some(Path::new(path)), options.current_limits().jwks_bytes)?;
                Self::of(&JwkSet::parse_with(document, &options)?, args)
            }
            _ => Self::fetch(args, set),
        }
    }

    fn of(jwks: &JwkSet, args: &KeyArgs) -> Result<Self, Error> {
        Ok(Self::Set(KeySet::with_algorithms(jwks, &args.backend, &args.algorithms()?)))
    }

    #[cfg(feature = "remote")]
    fn fetch(args: &KeyArgs, set: SetArgs<'_>) -> Result<Self, Error> {
        use jose_remote::RemoteKeys;

        let SetArgs { jwks, issuer, .. } = set;
        if jwks.or(issuer).is_some_and(|url| url.ends_with("/.well-known/openid-configuration")) {
            return Err(usage("that is the address of an OpenID configuration")
                .with_help("pass --oidc with the part before /.well-known"));
        }
        let builder =
            issuer.map_or_else(|| RemoteKeys::jwks(jwks.unwrap_or_default()), RemoteKeys::discover);
        let builder = if args.allow_http { builder.allow_http() } else { builder };
        let remote = builder
            .algorithms(&args.algorithms()?)
            .key_options(args.key_options())
            .build(args.backend)?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let keys = runtime.block_on(remote.keys());
        // A name look-up that has timed out may still be running.
        runtime.shutdown_background();
        keys.map(Self::Set)
    }

    #[cfg(not(feature = "remote"))]
    fn fetch(_: &KeyArgs, _: SetArgs<'_>) -> Result<Self, Error> {
        Err(crate::key::backend::not_built("remote"))
    }
}

impl VerifierStore for Keys {
    fn verifier<'a>(&'a self, header: &'a Header) -> Result<impl Verifier, Error> {
        Ok(match self {
            Self::Set(keys) => Box::new(keys.verifier(header)?) as Box<dyn Verifier>,
            Self::Chains(keys) => Box::new(keys.verifier(header)?),
            Self::One(keys) => {
                let name = header.algorithm().unwrap_or_default();
                // With no fit, the first one's refusal says what was expected.
                let key = keys.iter().find(|key| key.algorithm().has_name(name)).or(keys.first());
                Box::new(key.ok_or_else(|| usage("no key was given"))?.verifier(header)?)
            }
        })
    }
}
