//! CRLs, and the files that hold them.

use jose_backend_aws_lc::Backend;
use jose_core::{Algorithm::Es256, Limits};
use jose_keys::KeyOptions;
use jose_tests::{
    allocations, assert_fails,
    crl::{Crl, naming, utf16},
    forms,
    pki::{AUTHORITY, Issued, SIGNER},
};
use jose_x509::{Builder, Certificate, ChainStore, Leaf};

use crate::chains::{accepts, refuses, trusting, with};

const POINT: &str = "CN=CRL1,CN=middle";

/// A root, an intermediate, and a leaf that names `POINT`.
pub(crate) fn line() -> [Issued; 3] {
    let ids = "subjectKeyIdentifier=hash authorityKeyIdentifier=keyid";
    let root = Issued::root("root", Es256, &with(AUTHORITY, "subjectKeyIdentifier=hash"));
    let middle = root.issue("middle", Es256, &with(AUTHORITY, ids));
    let leaf = middle.issue("leaf", Es256, &with(&with(SIGNER, ids), &naming(POINT)));
    [root, middle, leaf]
}

pub(crate) fn rekeyed(name: &str) -> Issued {
    Issued::root(name, Es256, &with(AUTHORITY, "subjectKeyIdentifier=hash"))
}

fn from_file(bytes: impl AsRef<[u8]>) -> Builder {
    ChainStore::trusting(Certificate::parse_all(bytes).unwrap(), Leaf::any())
}

#[test]
fn any_crl_with_the_issuers_name_revokes() {
    let [root, middle, leaf] = &line();
    let (listing, new_key, shouted) =
        (Crl::new(middle, &[leaf]), &rekeyed("middle"), &rekeyed("MIDDLE"));
    for crl in [
        listing.clone(),
        Crl { key_id_of: root, ..listing.clone() },
        Crl { point: Some("CN=elsewhere"), ..listing.clone() },
        Crl { days: [3, 9], ..listing.clone() },
        Crl { days: [-9, -3], ..listing.clone() },
        Crl::new(new_key, &[leaf]),
        Crl::new(shouted, &[leaf]),
    ] {
        refuses(
            trusting(root).crl(crl.der()),
            &[leaf, middle],
            r#"1 ("CN=leaf") has been revoked"#,
        );
    }
    accepts(trusting(root).crl(Crl::new(root, &[leaf]).der()), &[leaf, middle]);
    let revoked = r#"2 ("CN=middle") has been revoked"#;
    refuses(trusting(root).crl(Crl::new(root, &[middle]).der()), &[leaf, middle], revoked);
}

#[test]
fn only_a_later_edition_that_vouches_lifts_a_listing() {
    let [root, middle, leaf] = &line();
    let new_key = &rekeyed("middle");
    for point in [None, Some(POINT)] {
        let held = Crl { point, number: 127, days: [-2, 9], ..Crl::new(middle, &[leaf]) };
        let lifted = Crl { point, number: 128, ..Crl::new(middle, &[]) };
        let both = |old: &Crl<'_>, new: &Crl<'_>| trusting(root).crl(new.pem() + &old.pem());
        accepts(both(&held, &lifted), &[leaf, middle]);
        for unfit in [
            Crl { number: 127, ..lifted.clone() },
            Crl { days: [3, 9], ..lifted.clone() },
            Crl { days: [-2, -1], ..lifted.clone() },
            Crl { days: [-5, 9], ..lifted.clone() },
            Crl { signer: new_key, ..lifted.clone() },
            Crl { point: Some("CN=elsewhere"), ..lifted.clone() },
        ] {
            refuses(both(&held, &unfit), &[leaf, middle], "has been revoked");
        }
        let of_new_key = Crl { signer: new_key, key_id_of: new_key, ..held };
        refuses(both(&of_new_key, &lifted), &[leaf, middle], "has been revoked");
    }
}

#[test]
fn a_crl_that_is_meant_for_a_certificate_must_vouch_for_it() {
    let [root, middle, leaf] = &line();
    let (chain, new_key) = ([leaf, middle], &rekeyed("middle"));
    let required =
        |crl: &Crl<'_>| trusting(root).crl(Crl::new(root, &[]).der()).crl(crl.der()).require_crls();
    for point in [None, Some(POINT), Some("CN=crl1,CN=Middle")] {
        let clean = Crl { point, ..Crl::new(middle, &[]) };
        accepts(required(&clean), &chain);
        accepts(required(&Crl { key_id_of: root, ..clean.clone() }), &chain);
        for (crl, says) in [
            (Crl { days: [-9, -1], ..clean.clone() }, "CRL expired at"),
            (Crl { days: [-9, -1], key_id_of: root, ..clean.clone() }, "CRL expired at"),
            (Crl { days: [1, 9], ..clean.clone() }, "in the future"),
            (Crl { signer: new_key, ..clean.clone() }, "did not sign the CRL"),
        ] {
            refuses(trusting(root).crl(crl.der()), &chain, says);
            accepts(trusting(root).crl(crl.der()).crl(clean.der()), &chain);
        }
    }
    let damaged = Crl { signer: new_key, number: 2, ..Crl::new(middle, &[]) };
    refuses(required(&Crl::new(middle, &[])).crl(damaged.der()), &chain, "did not sign the CRL");
    for other in [Crl::new(new_key, &[]), Crl { point: Some("CN=x"), ..Crl::new(middle, &[]) }] {
        accepts(trusting(root).crl(other.der()), &chain);
        refuses(required(&other), &chain, r#"1 ("CN=leaf") is covered by no CRL"#);
    }
    let only_leafs = trusting(root).crl(Crl::new(middle, &[]).der()).require_crls();
    refuses(only_leafs, &chain, r#"2 ("CN=middle") is covered by no CRL"#);

    let no_crls = root.issue("middle", Es256, "basicConstraints=CA:true keyUsage=keyCertSign");
    let chain = [&no_crls.issue("leaf", Es256, SIGNER), &no_crls];
    refuses(trusting(root).crl(Crl::new(&no_crls, &[]).der()), &chain, "cRLSign");
}

#[test]
fn a_certificate_that_names_no_distribution_point_could_be_in_any_part() {
    let [root, middle, _] = &line();
    let chain = [&middle.issue("leaf", Es256, SIGNER), middle];
    let part = |point, days| Crl { point: Some(point), days, ..Crl::new(middle, &[]) }.pem();
    let first = || trusting(root).crl(part("CN=a", [-1, 9]));
    accepts(first(), &chain);
    refuses(first().crl(part("CN=b", [-9, -1])), &chain, "expired");
    refuses(first().require_crls(), &chain, "does not name the distribution point");
}

#[test]
fn the_rules_reach_above_a_trusted_intermediate_and_a_pinned_leaf() {
    let [root, middle, leaf] = &line();
    let (listing, expired) =
        (Crl::new(root, &[middle]), Crl { days: [-9, -1], ..Crl::new(root, &[]) });
    let bundles: [&[&Issued]; 5] =
        [&[root, middle], &[root, middle, leaf], &[middle], &[leaf], &[leaf, middle]];
    for bundle in bundles {
        let file: String = bundle.iter().map(|it| it.pem.as_str()).collect();
        for store in [from_file(&file), ChainStore::pinning(leaf.parsed())] {
            let clean = Crl::new(root, &[]).pem() + &Crl::new(middle, &[]).pem();
            accepts(store.clone().crl(clean).require_crls(), &[leaf, middle]);
            refuses(store.clone().crl(listing.der()), &[leaf, middle], "has been revoked");
            refuses(store.clone().crl(expired.der()), &[leaf, middle], "CRL expired at");
            let only_roots = store.crl(Crl::new(root, &[]).der()).require_crls();
            refuses(only_roots, &[leaf, middle], "covered by no CRL");
        }
    }
    let own = Issued::root("own", Es256, SIGNER);
    let unrelated = from_file(&own.pem).crl(Crl::new(root, &[]).der());
    accepts(unrelated.clone(), &[&own]);
    refuses(unrelated.require_crls(), &[&own], "covered by no CRL");
    let copy = Issued::new("middle", middle.key.clone(), None, AUTHORITY);
    refuses(from_file(&leaf.pem).crl(listing.der()), &[leaf, &copy, middle], "has been revoked");

    let unchecked = || from_file(&leaf.pem).crl(Crl::new(middle, &[]).der());
    accepts(unchecked(), &[leaf]);
    refuses(unchecked().require_crls(), &[leaf], "without its issuer's certificate");
}

#[test]
fn a_root_that_is_marked_as_rejected_is_not_trusted() {
    let [root, middle, _] = &line();
    let chain = [&middle.issue("leaf", Es256, "extendedKeyUsage=codeSigning"), middle];
    let rejected = |it: &Issued| it.marked("-addreject anyExtendedKeyUsage");
    assert_fails(from_file(rejected(root)).build(Backend), "key", "marked as rejected");
    for file in [
        rejected(root) + &root.pem + &rekeyed("other").pem,
        rejected(root) + &middle.pem,
        rejected(middle) + &root.pem,
    ] {
        refuses(from_file(file), &chain, "is marked as rejected");
    }
    let for_code = |file: String| {
        let rule = Leaf::key_purpose("1.3.6.1.5.5.7.3.3");
        ChainStore::trusting(Certificate::parse_all(file).unwrap(), rule)
    };
    accepts(from_file(root.marked("-addtrust serverAuth -setalias name")), &chain);
    accepts(for_code(root.marked("-addreject emailProtection")), &chain);
    for settings in ["-addreject codeSigning", "-addtrust serverAuth"] {
        assert_fails(for_code(root.marked(settings)).build(Backend), "key", "marked as");
    }
}

#[test]
fn every_byte_of_a_file_is_read_or_refused() {
    let [root, middle, leaf] = &line();
    let (clean, listing) = (Crl::new(root, &[]), Crl::new(middle, &[leaf]));
    let (pem, der) = (listing.pem(), listing.der());
    let wide = |text: &str| utf16(text, u16::to_le_bytes);
    let whole = [pem.clone().into(), der.clone(), wide(&pem), utf16(&pem, u16::to_be_bytes)];
    let damaged: [Vec<u8>; 11] = [
        vec![0; der.len()],
        vec![0xff; der.len()],
        b"<!DOCTYPE html><title>404</title>\n".into(),
        pem[..pem.len() - 40].into(),
        pem[12..].into(),
        pem[..9].into(),
        b"-----BEGIN PKCS7-----\nAAAA\n-----END PKCS7-----\n".into(),
        pem.to_lowercase().into(),
        der[..der.len() - 1].into(),
        der[9..].into(),
        b"\x1f\x8b\x08\x01\x02".into(),
    ];
    for first in [&root.pem, &clean.pem()] {
        let first_der = if *first == root.pem { root.der() } else { clean.der() };
        for start in [first.clone().into(), first_der, wide(first)] {
            let store = |rest: &[u8]| match (*first == root.pem, [&start, rest].concat()) {
                (true, file) => Certificate::parse_all(file)
                    .and_then(|roots| ChainStore::trusting(roots, Leaf::any()).build(Backend)),
                (false, file) => trusting(root).crl(file).build(Backend),
            };
            for rest in &whole {
                let verdict = crate::chains::verify(&store(rest).unwrap(), &[leaf, middle]);
                assert_fails(verdict, "certificate", "has been revoked");
            }
            for rest in &damaged {
                println!("{} bytes, then {}", start.len(), rest[..5].escape_ascii());
                assert_fails(store(rest), "key", "");
            }
        }
    }
    for empty in [&root.pem, ""] {
        assert_fails(trusting(root).crl(empty).build(Backend), "key", "holds no CRL");
    }
    let json = serde_json::json!({ "ca": root.pem, "crl": pem }).to_string();
    refuses(from_file(json), &[leaf, middle], "has been revoked");

    let cut = serde_json::json!({ "ca": root.pem, "crl": forms::std64(&der)[..300] }).to_string();
    assert_fails(Certificate::parse_all(cut), "key", "damaged");

    let mixed =
        [leaf.pem.clone().into(), middle.der(), "# Főtanúsítvány\n".into(), wide(&root.pem)];
    let all = Certificate::parse_all(mixed.concat()).unwrap();
    assert_eq!(all, [leaf, middle, root].map(Issued::parsed).concat());
    let pkcs7 = b"\x30\x82\x01\x00\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02";
    let error = Certificate::parse_all([&pkcs7[..], &root.der()].concat()).unwrap_err();
    assert!(error.to_string().contains("pkcs7 -inform DER"), "{error}");
    refuses(trusting(root).crl(forms::std64(der)), &[leaf, middle], "has been revoked");
}

#[test]
fn crls_from_openssl_count_and_those_that_are_not_full_lists_are_refused() {
    let [root, middle, leaf] = &line();
    let since = "20200101000000Z";
    accepts(trusting(root).crl(middle.crl(since, &[])), &[leaf, middle]);
    refuses(trusting(root).crl(middle.version_1_crl(&[leaf])), &[leaf, middle], "revoked");
    for (extension, says) in [
        ("2.5.29.27=critical,DER:020101", "delta CRL"),
        ("2.5.29.28=critical,DER:30038401ff", "indirect CRL"),
        ("2.5.29.28=critical,DER:300483020640", "some reasons"),
        ("1.2.3.4=critical,DER:0500", "critical extension 1.2.3.4"),
    ] {
        let crl = middle.crl_with(since, 1, extension, &[]);
        assert_fails(trusting(root).crl(crl).build(Backend), "key", says);
    }
}

#[test]
fn a_large_crl_takes_little_more_than_its_size_and_has_a_limit() {
    let [root, middle, leaf] = &line();
    let crl = Crl { filler: 20_000, ..Crl::new(middle, &[leaf]) };
    for file in [crl.der(), crl.pem().into()] {
        let (builder, mut keys) = (trusting(root), None);
        let used = allocations::measure(|| keys = builder.crl(file.clone()).build(Backend).ok());
        assert!(used.bytes < 6 * file.len(), "{used:?} for {}", file.len());
        assert_fails(
            crate::chains::verify(&keys.unwrap(), &[leaf, middle]),
            "certificate",
            "revoked",
        );

        let mut limits = Limits::default();
        limits.crl_bytes = file.len() - 1;
        let limited = trusting(root).crl(file).key_options(KeyOptions::new().limits(limits));
        assert_fails(limited.build(Backend), "key", "too large");
    }
}
