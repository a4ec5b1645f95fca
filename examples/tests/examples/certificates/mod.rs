//! Runs the two programs of docs/certificates.md. The files beside this one are their exact text.

use jose_tests::{forms, pki};
use serde_json::json;

const PAGE: &str = include_str!("../../../../docs/certificates.md");

mod apple {
    use super::*;

    include!("apple.rs");

    #[test]
    fn only_a_transaction_of_our_app_is_accepted() {
        assert!(PAGE.contains(include_str!("apple.rs")));
        let [root, middle, leaf] = &pki::in_apples_shape();
        let keys = app_store(&root.der()).unwrap();
        let of = |app| {
            let claims = json!({ "bundleId": app, "environment": "Production" });
            transaction(&leaf.sign(claims, &[leaf, middle, root]), &keys)
        };
        assert_eq!(of("com.example.app").unwrap()["bundleId"], "com.example.app");
        assert!(of("other").is_err());
    }
}

mod entra {
    use super::*;

    include!("entra.rs");

    #[test]
    fn the_assertion_names_its_certificate_and_no_kid() {
        assert!(PAGE.contains(include_str!("entra.rs")));
        let own = pki::Issued::root("app", Algorithm::Rs256, pki::SIGNER);
        let key = forms::private(&own.key).to_private_pem().unwrap();
        let pem = [key.expose(), own.pem.as_bytes()].concat();
        let text = assertion(&pem, "tenant", "client", "1").unwrap();
        let token = jose::Token::parse(&text).unwrap();
        assert_eq!(token.header().names().collect::<Vec<_>>(), ["alg", "typ", "x5t#S256"]);
    }
}
