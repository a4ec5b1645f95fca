#![no_main]

use jose_backend_pkcs11::Uri;
use jose_fuzz::loggable;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some(uri) = loggable(text.parse::<Uri>()) else { return };
    let again: Uri = uri.to_string().parse().unwrap();
    assert!(again.to_string() == uri.to_string() && !again.has_pin());
});
