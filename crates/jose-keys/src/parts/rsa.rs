use jose_core::{Algorithm, Error, ErrorCode, Family};
use rsa::{
    BoxedUint,
    traits::{PrivateKeyParts, PublicKeyParts},
};
use zeroize::Zeroizing;

use super::{
    numbers::{
        Pair, PrivateParts, PublicParts, RsaPrivateParts, bits, halves_disagree, trim_zeros,
    },
    random::no_randomness,
};
use crate::{
    error::{key_error, weak},
    options::KeyOptions,
    sensitive::Sensitive,
};

/// RFC 7518 §3.3.
const STRONG_BITS: usize = 2048;
const WEAK_BITS: usize = 1024;
/// The most that RustCrypto and AWS-LC accept.
const EXPONENT_BITS: usize = 33;

/// The size of a new RSA key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RsaSize {
    /// 2048 bits, which every smartcard takes.
    #[default]
    Bits2048,
    /// 3072 bits.
    Bits3072,
    /// 4096 bits.
    Bits4096,
}

impl RsaSize {
    /// The length of the modulus.
    pub const fn bits(self) -> usize {
        match self {
            Self::Bits2048 => 2048,
            Self::Bits3072 => 3072,
            Self::Bits4096 => 4096,
        }
    }

    /// Checks that a key for `algorithm` has a size to choose.
    ///
    /// # Errors
    ///
    /// `usage` unless `algorithm` is RSA's.
    #[doc(hidden)]
    pub fn check_algorithm(self, algorithm: Algorithm) -> Result<(), Error> {
        match algorithm.family() {
            Family::RsaPkcs1(_) | Family::RsaPss(_) => Ok(()),
            _ => Err(Error::new(
                ErrorCode::Usage,
                format_args!("only an RSA key has a size to choose, and {algorithm} is not RSA"),
            )),
        }
    }
}

pub(crate) fn public(n: &[u8], e: &[u8], options: &KeyOptions) -> Result<PublicParts, Error> {
    let (n, e) = (trim_zeros(n), trim_zeros(e));
    check_bits(bits(n), options)?;
    let is_odd = |number: &[u8]| number.last().is_some_and(|last| last % 2 == 1);
    if !is_odd(n) {
        return Err(key_error("the RSA modulus is even"));
    }
    if !is_odd(e) || !(2..=EXPONENT_BITS).contains(&bits(e)) {
        return Err(key_error("the RSA exponent must be odd, at least 3, and below 2^33"));
    }
    Ok(PublicParts::Rsa { n: n.into(), e: e.into() })
}

pub(crate) fn check_bits(size: usize, options: &KeyOptions) -> Result<(), Error> {
    let (needed, limit) =
        (if options.allow_weak { WEAK_BITS } else { STRONG_BITS }, options.limits.rsa_bits);
    if size > limit {
        return Err(key_error(format_args!("the RSA key has {size} bits; the limit is {limit}")));
    }
    if size < needed {
        let message = format_args!("an RSA key needs at least {needed} bits; this one has {size}");
        return Err(weak(message));
    }
    Ok(())
}

/// Derives the CRT values rather than trust them: a wrong one can leak the key in one signature.
pub(crate) fn pair(
    [n, e, d]: [&[u8]; 3],
    primes: Option<[&[u8]; 2]>,
    options: &KeyOptions,
) -> Result<Pair, Error> {
    let public = public(n, e, options)?;
    let integer = |bytes: &[u8]| match trim_zeros(bytes) {
        digits if (1..=trim_zeros(n).len()).contains(&digits.len()) => {
            Ok(BoxedUint::from_be_slice_vartime(digits))
        }
        _ => Err(halves_disagree()),
    };
    let primes = primes.into_iter().flatten().map(integer).collect::<Result<_, _>>()?;
    let key = rsa::PrivateKey::from_components_with_wide_primes(
        integer(n)?,
        integer(e)?,
        integer(d)?,
        primes,
    )
    .map_err(|_| halves_disagree())?;
    Ok((public, private(&key)?))
}

pub(super) fn generate(size: RsaSize) -> Result<Pair, Error> {
    let key = rsa::PrivateKey::new(&mut getrandom::SysRng, size.bits()).map_err(no_randomness)?;
    Ok((public(&key.n_bytes(), &key.e_bytes(), &KeyOptions::new())?, private(&key)?))
}

fn private(key: &rsa::PrivateKey) -> Result<PrivateParts, Error> {
    let bytes =
        |number: &BoxedUint| Sensitive::new(trim_zeros(&Zeroizing::new(number.to_be_bytes())));
    let qi = key.crt_coefficient().map(Zeroizing::new);
    let ([p, q], Some(dp), Some(dq), Some(qi)) = (key.primes(), key.dp(), key.dq(), qi) else {
        return Err(Error::new(ErrorCode::Unsupported, "an RSA key must have exactly two primes"));
    };
    let [d, p, q, dp, dq, qi] = [key.d(), p, q, dp, dq, &qi].map(bytes);
    Ok(PrivateParts::Rsa(Box::new(RsaPrivateParts { d, p, q, dp, dq, qi })))
}
