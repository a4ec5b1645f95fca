//! The PKCS#11 backend against a bare loop, and with a slow token.

use std::{ptr::null_mut, time::Duration};

use cryptoki_sys::*;
use jose_backend_pkcs11::SigningKey;
use jose_core::{Algorithm, Signer};
use jose_tests::rig::{Proxy, SoftHsm};
use sha2::{Digest, Sha256};

use crate::{
    race::{ROUNDS, Samples, duel},
    report::{Report, Target},
    scaling::throughput,
};

const MESSAGE: [u8; 400] = [b'a'; 400];

pub fn run(report: &mut Report) {
    eprintln!("hsm");
    let hsm = SoftHsm::new();
    let key = hsm.generate("k", Algorithm::Es256);
    let ratio = duel(bare(&hsm.module), |_| drop(key.sign(&MESSAGE).unwrap()), 3 * ROUNDS);
    report.add(
        "ES256 on SoftHSM: speed over a bare `C_SignInit` and `C_Sign`",
        ratio,
        Target::AtLeast(0.95),
    );

    let proxy = Proxy::new(hsm);
    let key = SigningKey::open(&proxy.uri("object=k")).unwrap();
    let rate = |threads| {
        throughput(threads, Duration::from_millis(200), || drop(key.sign(&MESSAGE).unwrap()))
    };
    proxy.set("delay", 2000_u32);
    rate(16);
    report.add(
        "With 2 ms for each call: 16 threads over one",
        Samples((0..11).map(|_| rate(16) / rate(1)).collect()),
        Target::AtLeast(12.0),
    );
}

/// Signs with the one private key of a module that is initialised and logged in.
fn bare(module: &str) -> impl FnMut(usize) {
    let (mut slots, mut count, mut session, mut key, mut class) =
        ([0; 4], 4, 0, 0, CKO_PRIVATE_KEY);
    let mut template = CK_ATTRIBUTE {
        type_: CKA_CLASS,
        pValue: (&raw mut class).cast(),
        ulValueLen: size_of_val(&class) as _,
    };
    // SAFETY: here and below, each pointer is to a live local of the length passed with it.
    let api = unsafe {
        let api = Pkcs11::new(module).unwrap();
        assert_eq!(api.C_GetSlotList(CK_TRUE, slots.as_mut_ptr(), &mut count), CKR_OK);
        assert_eq!(
            api.C_OpenSession(slots[0], CKF_SERIAL_SESSION, null_mut(), None, &mut session),
            CKR_OK
        );
        assert_eq!(api.C_FindObjectsInit(session, &mut template, 1), CKR_OK);
        assert_eq!(api.C_FindObjects(session, &mut key, 1, &mut count), CKR_OK);
        assert_eq!(api.C_FindObjectsFinal(session), CKR_OK);
        api
    };
    move |_| unsafe {
        let mut mechanism =
            CK_MECHANISM { mechanism: CKM_ECDSA, pParameter: null_mut(), ulParameterLen: 0 };
        let (mut digest, mut signature, mut len) = (Sha256::digest(MESSAGE), [0; 64], 64);
        assert_eq!(api.C_SignInit(session, &mut mechanism, key), CKR_OK);
        assert_eq!(
            api.C_Sign(session, digest.as_mut_ptr(), 32, signature.as_mut_ptr(), &mut len),
            CKR_OK
        );
    }
}
