//! Verifying through `x5c`.

use std::sync::{
    Arc,
    atomic::{AtomicI64, AtomicUsize, Ordering::SeqCst},
};

use jose_backend_aws_lc::Backend;
use jose_core::{Algorithm::*, Error, Header, NumericDate, Signer, Token, Verifier, jws};
use jose_keys::{Key, KeyOptions, backend::BoundKey};
use jose_tests::{
    BACKENDS, Pair, allocations, assert_fails, code, forms, hs256, lenient,
    pki::{AUTHORITY, Issued, SIGNER, in_apples_shape},
    process,
};
use jose_x509::{Builder, ChainStore, Leaf};
use serde_json::{Value, json};

const DAY: i64 = 86_400;

/// A backend that counts the keys that it prepares.
struct Counted(&'static dyn jose_keys::backend::Backend, Arc<AtomicUsize>);

impl jose_keys::backend::Backend for Counted {
    fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
        self.0.signer(key)
    }

    fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
        self.1.fetch_add(1, SeqCst);
        self.0.verifier(key)
    }
}

pub(crate) fn trusting(root: &Issued) -> Builder {
    ChainStore::trusting(root.parsed(), Leaf::any())
}

pub(crate) fn verify(keys: &ChainStore, chain: &[&Issued]) -> Result<Value, Error> {
    jose_core::verify(&chain[0].sign(json!({}), chain), keys, &lenient())
}

#[track_caller]
pub(crate) fn refuses(builder: Builder, chain: &[&Issued], says: &str) {
    assert_fails(verify(&builder.build(Backend).unwrap(), chain), "certificate", says);
}

#[track_caller]
pub(crate) fn accepts(builder: Builder, chain: &[&Issued]) {
    verify(&builder.build(Backend).unwrap(), chain).unwrap();
}

pub(crate) fn with(profile: &str, more: &str) -> String {
    format!("{profile} {more}")
}

#[test]
fn every_key_type_and_hash_passes_on_every_backend_and_a_twin_root_does_not() {
    let pss = "-sha384 -sigopt=rsa_padding_mode:pss -sigopt=rsa_pss_saltlen:digest";
    let hashes = ["-sha256", "-sha384", "-sha512"];
    for (algorithm, ways) in [
        (Rs256, &["-sha256", "-sha512", pss][..]),
        (Es256, &hashes),
        (Es384, &hashes),
        (Es512, &hashes),
        (EdDsa, &[""]),
    ] {
        let [root, twin] = ["root"; 2].map(|name| Issued::root(name, algorithm, AUTHORITY));
        for (way, backend) in ways.iter().flat_map(|way| BACKENDS.map(|backend| (way, backend))) {
            println!("{algorithm} {way}");
            let keys = trusting(&root).build(Counted(backend, Arc::default())).unwrap();
            let middle = root.issue("middle", Es384, &with(AUTHORITY, way));
            verify(&keys, &[&middle.issue("leaf", Es256, SIGNER), &middle]).unwrap();
            let forged = twin.issue("leaf", Es256, &with(SIGNER, way));
            let says = r#"certificate 1 ("CN=leaf") was not signed by the trusted issuer"#;
            assert_fails(verify(&keys, &[&forged]), "certificate", says);
            assert_eq!(code(verify(&keys, &[&forged, &twin])), "certificate");
        }
    }
}

#[test]
fn a_chain_in_apples_shape_needs_both_marks_and_is_handed_back() {
    let [root, middle, leaf] = &in_apples_shape();
    let rule =
        Leaf::oid("1.2.840.113635.100.6.11.1").and(Leaf::issuer_oid("1.2.840.113635.100.6.2.1"));
    let store = || ChainStore::trusting(root.parsed(), rule.clone());
    let (keys, stranger) =
        (store().build(Backend).unwrap(), Issued::root("other", Es256, AUTHORITY));
    let text = leaf.sign(json!({}), &[leaf, &stranger, root, middle]);
    let chain = keys.chain(Token::parse(&text).unwrap().verify(&keys).unwrap().header()).unwrap();
    assert_eq!(*chain, [leaf, middle, root].map(Issued::parsed).concat());
    jws::Unverified::parse(&text).unwrap().verify(&keys).unwrap();
    assert_eq!(
        code(jose_core::verify::<Value>(
            &middle.sign(json!({}), &[leaf, middle]),
            &keys,
            &lenient()
        )),
        "algorithm"
    );

    let developer = middle.issue("developer", Es256, SIGNER);
    let stolen = developer.sign(json!({}), &[leaf, middle]);
    assert_eq!(code(jose_core::verify::<Value>(&stolen, &keys, &lenient())), "signature");
    refuses(
        store(),
        &[&developer, middle],
        "no extension or extended key usage 1.2.840.113635.100.6.11.1",
    );
    let other = root.issue("other", Es256, AUTHORITY);
    let marked = other.issue("leaf", Es256, "1.2.840.113635.100.6.11.1=DER:0500");
    refuses(store(), &[&marked, &other], r#"certificate 2 ("CN=other") has no extension"#);
}

#[test]
fn each_failed_check_names_its_certificate() {
    let root = Issued::root("root", Es256, AUTHORITY);
    for (middle, leaf, says) in [
        ("basicConstraints=CA:false", SIGNER, r#"2 ("CN=middle") is not a CA certificate"#),
        (
            "basicConstraints=CA:true keyUsage=cRLSign",
            SIGNER,
            r#"2 ("CN=middle") may not issue certificates"#,
        ),
        (&with(AUTHORITY, "-sha1"), SIGNER, r#"2 ("CN=middle") is signed with SHA-1"#),
        (
            &with(AUTHORITY, "1.2.3.4=critical,DER:0500"),
            SIGNER,
            r#"2 ("CN=middle") has a critical extension"#,
        ),
        (
            &with(AUTHORITY, "nameConstraints=permitted;DNS:other.example"),
            SIGNER,
            "name constraints",
        ),
        (AUTHORITY, "keyUsage=keyAgreement", r#"1 ("CN=leaf") is not for signing"#),
        (AUTHORITY, "basicConstraints=CA:true", r#"1 ("CN=leaf") is a CA certificate"#),
    ] {
        let middle = root.issue("middle", Es256, middle);
        refuses(trusting(&root), &[&middle.issue("leaf", Es256, leaf), &middle], says);
    }
    let middle =
        root.issue("middle", Es256, &with(AUTHORITY, "nameConstraints=permitted;DNS:example"));
    let leaf = middle.issue("leaf", Es256, SIGNER);
    accepts(trusting(&root), &[&leaf, &middle]);
    refuses(
        trusting(&root),
        &[&leaf],
        r#"does not lead to a trusted root: its issuer is "CN=middle""#,
    );
    refuses(trusting(&root), &[&middle, &leaf], "must come first");
    refuses(trusting(&root), &[&root, &middle, &leaf], "wrong order");
}

#[test]
fn path_length_holds_on_an_intermediate_and_on_the_root() {
    let short = "basicConstraints=critical,CA:true,pathlen:0";
    for (profiles, says) in
        [([AUTHORITY, short], r#"3 ("CN=upper")"#), ([short, AUTHORITY], "the root")]
    {
        let root = Issued::root("root", Es256, profiles[0]);
        let upper = root.issue("upper", Es256, profiles[1]);
        let lower = upper.issue("lower", Es256, AUTHORITY);
        let chain = [&lower.issue("leaf", Es256, SIGNER), &lower, &upper];
        refuses(trusting(&root), &chain, says);
        refuses(trusting(&root), &chain, "path length");
        accepts(trusting(&root), &[&root.issue("leaf", Es256, SIGNER)]);
    }
}

#[test]
fn a_chain_is_remembered_only_within_its_dates() {
    for (days, says) in
        [([2, 9, 9], "the root"), ([9, 2, 9], "certificate 2"), ([9, 9, 2], "certificate 1")]
    {
        let profile = |base, at: usize| with(base, &format!("-days={}", days[at]));
        let root = Issued::root("root", Es256, &profile(AUTHORITY, 0));
        let middle = root.issue("middle", Es256, &profile(AUTHORITY, 1));
        let chain = [&middle.issue("leaf", Es256, &profile(SIGNER, 2)), &middle];
        let (offset, prepared) = (Arc::new(AtomicI64::new(0)), Arc::<AtomicUsize>::default());
        let shift = offset.clone();
        let clock =
            move || NumericDate::from_unix(NumericDate::now().as_unix() + shift.load(SeqCst));
        let keys = trusting(&root).clock(clock).build(Counted(&Backend, prepared.clone())).unwrap();
        (0..3).for_each(|_| drop(verify(&keys, &chain).unwrap()));
        assert_eq!(prepared.load(SeqCst), 3);

        offset.store(3 * DAY, SeqCst);
        assert_fails(verify(&keys, &chain), "certificate", says);
        assert_fails(verify(&keys, &chain), "certificate", "expired at");
        offset.store(-DAY, SeqCst);
        assert_fails(verify(&keys, &chain), "certificate", "is not valid before");
    }
}

#[test]
fn the_caller_says_which_leaf_counts() {
    const CODE_SIGNING: &str = "1.3.6.1.5.5.7.3.3";
    let root = Issued::root("root", Es256, AUTHORITY);
    let only = |leaf| ChainStore::trusting(root.parsed(), leaf);
    let profile = with(SIGNER, "extendedKeyUsage=codeSigning");
    let leaf = root.issue("common.example", Es256, &profile);
    accepts(only(Leaf::dns_name("SIGNER.example").and(Leaf::oid(CODE_SIGNING))), &[&leaf]);
    refuses(only(Leaf::dns_name("common.example")), &[&leaf], "is not valid for the name");
    let bare = root.issue("common.example", Es256, "keyUsage=digitalSignature");
    refuses(only(Leaf::dns_name("common.example")), &[&bare], "a common name does not count");
    let for_tls = root.issue("tls", Es256, &with(AUTHORITY, "extendedKeyUsage=serverAuth"));
    let chain = [&for_tls.issue("leaf", Es256, &profile), &for_tls];
    refuses(only(Leaf::oid(CODE_SIGNING)), &chain, "may not issue for the extended key usage");

    let asked = AtomicUsize::new(0);
    let once = Leaf::matching(move |chain| chain.len() == 2 && asked.fetch_add(1, SeqCst) == 0);
    let keys = only(once).build(Backend).unwrap();
    assert_eq!([(); 2].map(|()| code(verify(&keys, &[&leaf]))), ["ok", "certificate"]);
    for misspelt in [Leaf::oid("codeSigning"), Leaf::dns_name("a b")] {
        assert_fails(only(misspelt).build(Backend), "usage", "is not a");
    }
}

#[test]
fn an_extension_never_stands_in_for_a_key_purpose() {
    let root = Issued::root("root", Es256, AUTHORITY);
    let only = |leaf| ChainStore::trusting(root.parsed(), leaf);
    let for_tls = root.issue("tls", Es256, &with(AUTHORITY, "extendedKeyUsage=serverAuth"));
    for (oid, rule) in [
        ("1.3.6.1.5.5.7.3.3", Leaf::oid as fn(&str) -> Leaf),
        ("1.3.6.1.4.1.311.10.3.12", Leaf::oid),
        ("1.2.3.4", Leaf::key_purpose),
    ] {
        let dummy = for_tls.issue("leaf", Es256, &format!("{oid}=DER:0500"));
        refuses(only(rule(oid)), &[&dummy, &for_tls], "has no extended key usage");
        let both = for_tls.issue("leaf", Es256, &format!("{oid}=DER:0500 extendedKeyUsage={oid}"));
        refuses(only(Leaf::oid(oid)), &[&both, &for_tls], "may not issue for");
    }
    let marked = root.issue("marked", Es256, &with(AUTHORITY, "1.3.6.1.5.5.7.3.3=DER:0500"));
    let leaf = marked.issue("leaf", Es256, "extendedKeyUsage=1.2.3.4 1.2.3.5=DER:0500");
    let chain = [&leaf, &marked];
    refuses(only(Leaf::issuer_oid("1.3.6.1.5.5.7.3.3")), &chain, "has no extended key usage");
    accepts(only(Leaf::key_purpose("1.2.3.4").and(Leaf::extension("1.2.3.5"))), &chain);
    refuses(only(Leaf::extension("1.2.3.4")), &chain, "has no extension");
    assert_fails(only(Leaf::extension("1.3.6.1.5.5.7.3.3")).build(Backend), "usage", "key purpose");
}

#[test]
fn seals_long_path_lengths_and_pss_keys_are_accepted() {
    let root = Issued::root("root", Es256, "basicConstraints=critical,CA:true,pathlen:2147483647");
    accepts(trusting(&root), &[&root.issue("seal", Es256, "keyUsage=critical,nonRepudiation")]);

    let limits = "-pkeyopt rsa_pss_keygen_md:sha256 -pkeyopt rsa_pss_keygen_mgf1_md:sha256 \
        -pkeyopt rsa_pss_keygen_saltlen:32";
    for options in ["", limits] {
        let pem = process::output(&mut process::command(&format!(
            "openssl genpkey -algorithm RSA-PSS {options}"
        )));
        let salt = "-sigopt=rsa_pss_saltlen:digest";
        let root = Issued::from_pem_key("pss", &pem, None, &with(AUTHORITY, salt));
        accepts(trusting(&root), &[&root.issue("leaf", Es256, &with(SIGNER, salt))]);
    }
}

#[test]
fn what_webpki_cannot_check_is_called_unsupported_and_can_be_pinned() {
    let root = Issued::root("root", Rs256, AUTHORITY);
    let unsupported = |chain: &[&Issued], cause: &str| {
        let error = verify(&trusting(&root).build(Backend).unwrap(), chain).unwrap_err();
        let text = error.to_string();
        assert!([cause, "not supported", "pin"].iter().all(|it| text.contains(it)), "{text}");
        accepts(ChainStore::pinning(chain[0].parsed()), chain);
    };
    for (middle, leaf, cause) in [
        (
            "nameConstraints=permitted;URI:ok.example",
            "subjectAltName=URI:spiffe://ok.example/a",
            "URIs",
        ),
        (
            "nameConstraints=permitted;email:ok.example",
            "subjectAltName=email:a@ok.example",
            "e-mail",
        ),
        ("-sha224", SIGNER, "SHA-224"),
        ("-sigopt=rsa_padding_mode:pss -sigopt=rsa_pss_saltlen:max", SIGNER, "salt"),
    ] {
        let middle = root.issue("middle", Es256, &with(AUTHORITY, middle));
        unsupported(&[&middle.issue("leaf", Es256, leaf), &middle], cause);
    }
    let wide = root.issue("middle", Es256, "basicConstraints=CA:true,pathlen:2147483647");
    unsupported(&[&wide.issue("leaf", Es256, SIGNER), &wide], "path length over 255");

    let last = root.issue("last", Es256, "basicConstraints=CA:true,pathlen:0");
    let new_key = last.issue("last", Es256, AUTHORITY);
    unsupported(&[&new_key.issue("leaf", Es256, SIGNER), &new_key, &last], "self-issued");

    let shouted = Issued::new("ROOT", root.key.clone(), None, AUTHORITY);
    unsupported(&[&shouted.issue("leaf", Es256, SIGNER)], "another case");

    let mut line = vec![root.issue("0", Es256, AUTHORITY)];
    for depth in 1..7 {
        line.insert(0, line[0].issue(&depth.to_string(), Es256, AUTHORITY));
    }
    let [seventh, eighth] = [1, 0].map(|at| line[at].issue("leaf", Es256, SIGNER));
    accepts(trusting(&root), &[&seventh].into_iter().chain(&line[1..]).collect::<Vec<_>>());
    unsupported(&[&eighth].into_iter().chain(&line).collect::<Vec<_>>(), "more than 6");
}

#[test]
fn a_caching_backend_keeps_no_certificate() {
    struct Watching(jose_cache::TokenCache, Arc<AtomicUsize>);
    struct Watched(Box<dyn Verifier>, Watching);

    impl jose_keys::backend::Backend for Watching {
        fn signer(&self, key: &BoundKey<'_>) -> Result<Box<dyn Signer>, Error> {
            Backend.signer(key)
        }

        fn verifier(&self, key: &BoundKey<'_>) -> Result<Box<dyn Verifier>, Error> {
            let key = self.0.backend(Backend).verifier(key)?;
            Ok(Box::new(Watched(key, Self(self.0.clone(), self.1.clone()))))
        }
    }

    impl Verifier for Watched {
        fn algorithm(&self) -> jose_core::Algorithm {
            self.0.algorithm()
        }

        fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
            self.0.verify(message, signature)?;
            self.1.1.fetch_add(self.1.0.len(), SeqCst);
            Ok(())
        }
    }

    let [root, middle, leaf] = &in_apples_shape();
    let (cache, seen) = (jose_cache::TokenCache::new(1 << 20), Arc::<AtomicUsize>::default());
    let keys = trusting(root).build(Watching(cache, seen.clone())).unwrap();
    verify(&keys, &[leaf, middle]).unwrap();
    assert_eq!(seen.load(SeqCst), 1, "only the token is ever cached");
}

#[test]
fn a_pinned_certificate_signs_whatever_its_profile_and_issues_nothing() {
    let pinned =
        Issued::root("pinned", Es256, "basicConstraints=CA:true 1.2.3.4=critical,DER:0500");
    accepts(ChainStore::pinning(pinned.parsed()), &[&pinned]);
    accepts(trusting(&pinned), &[&pinned]);
    let chain = [&pinned.issue("leaf", Es256, SIGNER), &pinned];
    refuses(ChainStore::pinning(pinned.parsed()), &chain, "is not one of those that are pinned");
    let later = || NumericDate::from_unix(NumericDate::now().as_unix() + 99 * DAY);
    refuses(ChainStore::pinning(pinned.parsed()).clock(later), &[&pinned], "expired");
}

#[test]
fn keys_pass_the_usual_checks_and_the_header_chooses_no_algorithm() {
    let der = openssl::rsa::Rsa::generate(1024).unwrap().private_key_to_der().unwrap();
    let weak = Key::parse_with(der, &KeyOptions::new().allow_weak()).unwrap();
    let weak_root = Issued::new("weak", weak.clone(), None, AUTHORITY);
    let leaf = weak_root.issue("leaf", Es256, SIGNER);
    refuses(trusting(&weak_root), &[&leaf], "has an issuer whose key cannot be used");
    accepts(trusting(&weak_root).key_options(KeyOptions::new().allow_weak()), &[&leaf]);

    let root = Issued::root("root", Es256, AUTHORITY);
    let naming = |leaf: &Issued| {
        let mut header = Header::new();
        header.set("x5c", &[forms::std64(leaf.der())]).unwrap();
        header
    };
    let keys = trusting(&root).build(Backend).unwrap();
    let weak_leaf = Issued::new("leaf", weak, Some(&root), SIGNER);
    assert_fails(keys.chain(&naming(&weak_leaf)), "certificate", "has a key that cannot be used");

    let leaf = root.issue("leaf", Rs256, SIGNER);
    let mut token = Token::new(json!({}));
    *token.header_mut() = naming(&leaf);
    let pss = token.sign(&Pair::new(&Backend, &leaf.key, Ps256).signer).unwrap().into_string();
    let verdict =
        |keys: &ChainStore, text: &str| code(jose_core::verify::<Value>(text, keys, &lenient()));
    let allowing = |algorithms| trusting(&root).algorithms(algorithms).build(Backend).unwrap();
    assert_eq!(
        [&keys, &allowing(&[Es256]), &allowing(&[Es256, Ps256])].map(|it| verdict(it, &pss)),
        ["algorithm", "algorithm", "ok"]
    );
    let mac =
        hs256(&json!({ "alg": "HS256", "x5c": [forms::std64(leaf.der())] }).to_string(), "{}");
    assert_eq!(verdict(&allowing(&[Hs256, Rs256]), &mac), "algorithm");
}

#[test]
fn a_header_without_a_readable_chain_is_refused() {
    let root = Issued::root("root", Es256, AUTHORITY);
    let (keys, good) = (trusting(&root).build(Backend).unwrap(), forms::std64(root.der()));
    for (x5c, expected, says) in [
        (json!(null), "certificate", "no `x5c`"),
        (json!([]), "certificate", "one or more"),
        (json!(good), "certificate", "must be an array"),
        (json!([good, 7]), "certificate", "certificate 2 is damaged"),
        (json!([good[..good.len() - 8]]), "certificate", "certificate 1 is damaged"),
        (json!([root.pem]), "certificate", "written as PEM"),
        (json!([forms::std64(&root.pem)]), "certificate", "encoded in base64 again"),
        (json!(["MIIB-_8"]), "certificate", "written as base64url"),
        (json!(vec![&good; 9]), "too_large", "more than 8"),
    ] {
        let token = hs256(&json!({ "alg": "ES256", "x5c": x5c }).to_string(), "{}");
        assert_fails(jose_core::verify::<Value>(&token, &keys, &lenient()), expected, says);
    }
}

#[test]
fn ever_new_chains_keep_memory_bounded() {
    const BOUND: usize = 256 << 10;
    let root = Issued::root("root", Es256, AUTHORITY);
    let (keys, key) =
        (trusting(&root).cache_bytes(BOUND).build(Backend).unwrap(), jose_tests::key(Es256));
    let before = allocations::held();
    for number in 0..2000 {
        let leaf = forms::certificate(key, &number.to_string(), Some((&root.key, "root")));
        let mut header = Header::new();
        header.set("x5c", &[forms::std64(leaf.to_der().unwrap())]).unwrap();
        keys.chain(&header).unwrap();
    }
    let held = allocations::held() - before;
    assert!((1..BOUND as isize).contains(&held), "{held}");
}
