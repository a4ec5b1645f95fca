use der::{Decode, asn1::ObjectIdentifier as Oid};
use jose_core::{Algorithm, Curve, Error, MlDsaLevel};

use crate::error::unsupported;

pub(super) const RSA: Oid = Oid::new_unwrap("1.2.840.113549.1.1.1");
pub(super) const RSA_PSS: Oid = Oid::new_unwrap("1.2.840.113549.1.1.10");
pub(super) const EC: Oid = Oid::new_unwrap("1.2.840.10045.2.1");
pub(super) const ED25519: Oid = Oid::new_unwrap("1.3.101.112");
pub(super) const X25519: Oid = Oid::new_unwrap("1.3.101.110");

const CURVES: [(Curve, Oid); 4] = [
    (Curve::P256, Oid::new_unwrap("1.2.840.10045.3.1.7")),
    (Curve::P384, Oid::new_unwrap("1.3.132.0.34")),
    (Curve::P521, Oid::new_unwrap("1.3.132.0.35")),
    (Curve::Secp256k1, Oid::new_unwrap("1.3.132.0.10")),
];

const ML_DSA: [(MlDsaLevel, Oid); 3] = [
    (MlDsaLevel::L44, Oid::new_unwrap("2.16.840.1.101.3.4.3.17")),
    (MlDsaLevel::L65, Oid::new_unwrap("2.16.840.1.101.3.4.3.18")),
    (MlDsaLevel::L87, Oid::new_unwrap("2.16.840.1.101.3.4.3.19")),
];

const PSS_HASHES: [(Algorithm, Oid); 3] = [
    (Algorithm::Ps256, Oid::new_unwrap("2.16.840.1.101.3.4.2.1")),
    (Algorithm::Ps384, Oid::new_unwrap("2.16.840.1.101.3.4.2.2")),
    (Algorithm::Ps512, Oid::new_unwrap("2.16.840.1.101.3.4.2.3")),
];

pub(super) fn curve(oid: Oid) -> Result<Curve, Error> {
    CURVES.iter().find(|row| row.1 == oid).map(|row| row.0).ok_or_else(|| refuse(oid))
}

pub(super) fn curve_from_der(der: &[u8]) -> Option<Curve> {
    curve(Oid::from_der(der).ok()?).ok()
}

pub(super) fn of_curve(curve: Curve) -> Option<Oid> {
    CURVES.iter().find(|row| row.0 == curve).map(|row| row.1)
}

/// ML-DSA is the last key type that is tried, so any other OID is refused here.
pub(super) fn ml_dsa(oid: Oid) -> Result<MlDsaLevel, Error> {
    ML_DSA.iter().find(|row| row.1 == oid).map(|row| row.0).ok_or_else(|| refuse(oid))
}

pub(super) fn of_ml_dsa(level: MlDsaLevel) -> Option<Oid> {
    ML_DSA.iter().find(|row| row.0 == level).map(|row| row.1)
}

pub(super) fn pss_algorithm(hash: Oid) -> Option<Algorithm> {
    PSS_HASHES.iter().find(|row| row.1 == hash).map(|row| row.0)
}

/// Names the key types and curves that people bring by mistake.
fn refuse(oid: Oid) -> Error {
    let dotted = oid.to_string();
    unsupported(match dotted.as_str() {
        "1.3.101.111" => "X448".into(),
        "1.3.101.113" => "Ed448".into(),
        "1.2.840.10040.4.1" => "DSA".into(),
        "1.2.840.10045.3.1.1" => "the curve P-192".into(),
        "1.3.132.0.33" => "the curve P-224".into(),
        _ if dotted.starts_with("1.3.36.3.3.2.8.") => "a brainpool curve".into(),
        _ => format!("the key type or curve {dotted}"),
    })
}
