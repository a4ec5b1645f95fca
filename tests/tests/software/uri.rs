use jose_backend_pkcs11::{Options, Pin, SigningKey, Uri};
use jose_tests::{assert_fails, assert_hides, code};

#[test]
fn a_uri_as_p11tool_prints_it_round_trips() {
    let text = "pkcs11:model=SoftHSM%20v2;manufacturer=SoftHSM%20project;serial=1a2b;token=a%3Bb;id=%00%FF;object=k;type=private";
    assert_eq!(text.parse::<Uri>().unwrap().to_string(), text);
    assert_eq!(
        "PKCS11:slot-id=07;?x-other=1".parse::<Uri>().unwrap().to_string(),
        "pkcs11:slot-id=7"
    );
}

#[test]
fn a_bad_uri_is_refused_without_showing_the_pin() {
    for text in [
        "token=a?pin-value=s3cr3t",
        "pkcs11:tokn=a?pin-value=s3cr3t",
        "pkcs11:token=a;token=b?pin-value=s3cr3t",
        "pkcs11:object=a&pin-value=s3cr3t",
        "pkcs11:?module-path=m?pin-value=s3cr3t",
        "pkcs11:?pin-value=a&s3cr3t=b",
        "pkcs11:?pin-value=s3cr3t%",
        "pkcs11:?pin-value=s3cr3t&pin-source=f",
        "pkcs11:?pin-source=|s3cr3t",
        "pkcs11:?object=s3cr3t",
        "pkcs11:type=s3cr3t",
        "pkcs11:?pin-value=s3cr3t;object=k",
    ] {
        assert_hides(&text.parse::<Uri>(), "s3cr3t");
        assert_eq!(code(text.parse::<Uri>()), "usage", "{text}");
    }
    assert_hides(
        &(
            "pkcs11:?pin-value=s3cr3t".parse::<Uri>().unwrap(),
            Options::new().pin(Pin::value("s3cr3t")),
        ),
        "s3cr3t",
    );
}

#[test]
fn a_missing_module_is_named() {
    assert_fails(SigningKey::open("pkcs11:object=k"), "usage", "module-path");
    assert_fails(SigningKey::open("pkcs11:?module-path=/absent/m.so"), "io", "/absent/m.so");
    assert_fails(SigningKey::open("pkcs11:?module-name=absent"), "io", "absent");
    assert_fails(
        SigningKey::open(concat!(
            "pkcs11:?module-path=",
            env!("CARGO_MANIFEST_DIR"),
            "/Cargo.toml"
        )),
        "io",
        "cannot load",
    );
}
