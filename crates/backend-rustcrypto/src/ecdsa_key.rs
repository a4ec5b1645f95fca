use ecdsa::{
    EcdsaCurve, Signature, SigningKey, VerifyingKey,
    elliptic_curve::{
        CurveArithmetic,
        sec1::{FromSec1Point, ModulusSize, ToSec1Point},
    },
    signature::hazmat::{PrehashSigner, PrehashVerifier},
};
use jose_core::Error;
use jose_keys::backend::{BoundKey, PrivateParts, PublicParts, SignDigest, VerifyDigest};

pub(crate) struct Ecdsa<K>(K);

pub(crate) fn private<C: EcdsaCurve + CurveArithmetic>(
    key: &BoundKey<'_>,
) -> Result<Ecdsa<SigningKey<C>>, Error> {
    let PrivateParts::Ec(scalar) = key.private()? else { return Err(key.unsupported()) };
    SigningKey::from_slice(scalar.expose()).map(Ecdsa).map_err(|_| key.unsupported())
}

pub(crate) fn public<C>(key: &BoundKey<'_>) -> Result<Ecdsa<VerifyingKey<C>>, Error>
where
    C: EcdsaCurve
        + CurveArithmetic<AffinePoint: FromSec1Point<C> + ToSec1Point<C>, FieldBytesSize: ModulusSize>,
{
    let PublicParts::Ec { point, .. } = key.public()? else { return Err(key.unsupported()) };
    VerifyingKey::from_sec1_bytes(point).map(Ecdsa).map_err(|_| key.unsupported())
}

impl<C: EcdsaCurve + CurveArithmetic> SignDigest for Ecdsa<SigningKey<C>>
where
    SigningKey<C>: PrehashSigner<Signature<C>>,
{
    fn sign_digest(&self, digest: &[u8]) -> Result<Vec<u8>, Error> {
        self.0.sign_prehash(digest).map(|signature| signature.to_vec()).map_err(crate::failed)
    }
}

impl<C: EcdsaCurve + CurveArithmetic> VerifyDigest for Ecdsa<VerifyingKey<C>> {
    fn verify_digest(&self, digest: &[u8], signature: &[u8]) -> Result<(), Error> {
        Signature::<C>::from_slice(signature)
            .and_then(|signature| self.0.verify_prehash(digest, &signature))
            .map_err(|_| Error::bad_signature())
    }
}
