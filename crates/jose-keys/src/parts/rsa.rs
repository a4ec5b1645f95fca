use crypto_bigint::{ConcatenatingMul, NonZero};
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
    /// 2048 bits. This is the default, because every smartcard accepts it.
    #[default]
    Bits2048,
    /// 3072 bits.
    Bits3072,
    /// 4096 bits.
    Bits4096,
}

impl RsaSize {
    /// Returns the length of the modulus in bits.
    pub const fn bits(self) -> usize {
        match self {
            Self::Bits2048 => 2048,
            Self::Bits3072 => 3072,
            Self::Bits4096 => 4096,
        }
    }

    /// Checks that `algorithm` uses an RSA key, the only type whose size can be chosen.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `algorithm` is not an RSA algorithm.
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
    // Check this first, because such text can be odd and of a valid size, and so pass as a modulus.
    if n.starts_with(b"-----BEGIN") || n.starts_with(b"MII") && n.is_ascii() {
        return Err(key_error(
            "the RSA modulus `n` holds the text of a whole key, and not a number",
        )
        .with_help("decode `n` from base64url, and use the result as the key"));
    }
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
        return Err(match size < WEAK_BITS {
            true => Error::new(ErrorCode::WeakKey, message).with_help("make a new key"),
            false => weak(message),
        });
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
    // Nearly all keys have primes of equal size, and then the arithmetic on them is half as wide.
    let is_balanced =
        primes.is_some_and(|primes| primes.iter().all(|prime| bits(prime) <= bits(n).div_ceil(2)));
    let primes = primes.into_iter().flatten().map(integer).collect::<Result<_, _>>()?;
    let build = match is_balanced {
        true => rsa::PrivateKey::from_components,
        false => rsa::PrivateKey::from_components_with_wide_primes,
    };
    let key =
        build(integer(n)?, integer(e)?, integer(d)?, primes).map_err(|_| halves_disagree())?;
    Ok((public, private(&key)?))
}

/// Like [`pair`], but skips the modular inversion if the file's `qi` turns out to be correct.
pub(crate) fn pair_with_inverse(
    numbers: [&[u8]; 3],
    primes: [&[u8]; 2],
    qi: &[u8],
    options: &KeyOptions,
) -> Result<Pair, Error> {
    let public = public(numbers[0], numbers[1], options)?;
    match confirm(numbers, primes, qi) {
        Some(private) => Ok((public, PrivateParts::Rsa(Box::new(private)))),
        None => pair(numbers, Some(primes), options),
    }
}

/// Checks the key as RFC 8017 §3.2 requires. The `rsa` crate makes the same checks, but it also
/// prepares three moduli for arithmetic, which is wasted on a key that another backend will use.
fn confirm([n, e, d]: [&[u8]; 3], [p, q]: [&[u8]; 2], qi: &[u8]) -> Option<RsaPrivateParts> {
    let width = u32::try_from(bits(n)).ok()?;
    let integer =
        |bytes, width| BoxedUint::from_be_slice(trim_zeros(bytes), width).ok().map(Zeroizing::new);
    let half = width.div_ceil(2);
    let (n, e, d) = (integer(n, width)?, integer(e, 64)?, integer(d, width)?);
    let (p, q, qi) = (integer(p, half)?, integer(q, half)?, integer(qi, half)?);

    let reduce = |number: &BoxedUint, modulus: &BoxedUint| {
        let modulus = Zeroizing::new(NonZero::new(modulus.clone()).into_option()?);
        Some(Zeroizing::new(number.rem(&modulus)))
    };
    let are_inverse = |a: &BoxedUint, b: &BoxedUint, modulus: &BoxedUint| {
        reduce(&Zeroizing::new(a.concatenating_mul(b)), modulus)
            .is_some_and(|rest| rest.is_one().into())
    };
    let exponent = |prime: &BoxedUint| {
        let order = Zeroizing::new(prime.wrapping_sub(BoxedUint::one()));
        reduce(&d, &order).filter(|exponent| are_inverse(exponent, &e, &order))
    };
    // Equal primes have no inverse.
    if p.concatenating_mul(&*q) != *n || *d >= *n || *qi >= *p || !are_inverse(&qi, &q, &p) {
        return None;
    }
    let (dp, dq) = (exponent(&p)?, exponent(&q)?);
    let [d, p, q, dp, dq, qi] = [&d, &p, &q, &dp, &dq, &qi].map(|number| bytes(number));
    Some(RsaPrivateParts { d, p, q, dp, dq, qi })
}

pub(crate) fn generate(size: RsaSize) -> Result<Pair, Error> {
    let key = rsa::PrivateKey::new(&mut getrandom::SysRng, size.bits()).map_err(no_randomness)?;
    Ok((public(&key.n_bytes(), &key.e_bytes(), &KeyOptions::new())?, private(&key)?))
}

fn private(key: &rsa::PrivateKey) -> Result<PrivateParts, Error> {
    let qi = key.qinv().map(|qi| Zeroizing::new(qi.retrieve()));
    let ([p, q], Some(dp), Some(dq), Some(qi)) = (key.primes(), key.dp(), key.dq(), qi) else {
        return Err(Error::new(ErrorCode::Unsupported, "an RSA key must have exactly two primes"));
    };
    let [d, p, q, dp, dq, qi] = [key.d(), p, q, dp, dq, &qi].map(bytes);
    Ok(PrivateParts::Rsa(Box::new(RsaPrivateParts { d, p, q, dp, dq, qi })))
}

fn bytes(number: &BoxedUint) -> Sensitive {
    Sensitive::new(trim_zeros(&Zeroizing::new(number.to_be_bytes())))
}
