#![no_main]

use jose_core::{Curve, ecdsa};
use jose_fuzz::loggable;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for curve in [Curve::P256, Curve::P384, Curve::P521, Curve::Secp256k1] {
        if let Some(jose) = loggable(ecdsa::der_to_jose(curve, bytes)) {
            assert_eq!(ecdsa::jose_to_der(curve, jose.as_bytes()).unwrap(), bytes);
            assert_eq!(openssl::ecdsa::EcdsaSig::from_der(bytes).unwrap().to_der().unwrap(), bytes);
        }
        if let Some(der) = loggable(ecdsa::jose_to_der(curve, bytes)) {
            assert_eq!(ecdsa::der_to_jose(curve, &der).unwrap().as_bytes(), bytes);
        }
        loggable(ecdsa::canonical(curve, bytes.into()));
    }
});
