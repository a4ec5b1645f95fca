//! However a key is wrapped or escaped, it reads as itself or not at all.

use jose_core::{Algorithm::*, Curve};
use jose_keys::{Key, PrivateKey};
use jose_tests::{
    b64,
    forms::{self, in_openssl, std64},
    key,
    properties::check,
};
use proptest::{collection::vec, prelude::any};
use serde_json::json;

use crate::key_forms::assert_is;

/// What tools do to text. Many have no reader here.
const WRAPPINGS: &[fn(&str) -> String] = &[
    |text| json!(text).to_string(),
    |text| json!({ "key": text }).to_string(),
    |text| dotnet(&json!({ "key": text }).to_string()),
    |text| json!(text.lines().collect::<Vec<_>>()).to_string(),
    |text| format!("KEY={}", dotnet(&json!(text).to_string())),
    |text| format!("{{ // settings\n \"Key\": {} }}", dotnet(&json!(text).to_string())),
    |text| format!("key: |\n  {}", text.replace('\n', "\n  ")),
    |text| format!("b'{}'", text.escape_default()),
    |text| format!("\"{}\"", fold(text, 21, "\" +\n\"")),
    |text| format!("- {}", fold(text, 32, "\n- ")),
    |text| std64(text),
    |text| b64(text),
    |text| text.replace('+', "\\u002B"),
    |text| text.replace('+', "\\x2b"),
    |text| text.replace('+', "\\053"),
    |text| text.replace('+', "\\+"),
    |text| text.replace('+', "%2B"),
    |text| text.replace('+', "&#43;"),
    |text| text.replace('+', "=2B"),
    |text| text.replace('/', "\\/"),
    |text| text.replace('/', "\\u002f"),
    |text| text.replace('\\', "\\\\"),
    |text| text.replace('\n', "\\n"),
    |text| text.replace('\n', "`n"),
    |text| fold(text, 40, "\n"),
    |text| fold(text, 40, "=\n"),
    |text| fold(text, 40, "\\\n"),
];

/// What loses information. Two of these can cancel out into another valid key, so a case has one.
const DAMAGE: &[fn(&str) -> String] = &[
    |text| text.replace('=', ""),
    |text| text.replace('+', " "),
    |text| text.replace('+', ""),
    |text| text.replace('/', ","),
    |text| text.replace('\\', ""),
    |text| text.replace('\n', "+"),
];

fn dotnet(json: &str) -> String {
    json.replace('+', "\\u002B").replace('<', "\\u003C").replace('>', "\\u003E")
}

fn fold(text: &str, width: usize, joint: &str) -> String {
    let pieces = text.lines().flat_map(|line| line.as_bytes().chunks(width));
    pieces.map(String::from_utf8_lossy).collect::<Vec<_>>().join(joint)
}

fn stored(key: &Key) -> Vec<String> {
    let (openssl, text) = (in_openssl(key), |bytes: Vec<u8>| String::from_utf8(bytes).unwrap());
    let mut forms = vec![
        text(openssl.private_key_to_pem_pkcs8().unwrap()),
        text(openssl.public_key_to_pem().unwrap()),
        std64(openssl.private_key_to_pkcs8().unwrap()),
        std64(openssl.public_key_to_der().unwrap()),
        std64([openssl.private_key_to_pkcs8().unwrap(), b"\n".into()].concat()),
        text(forms::private(key).to_private_jwk().expose().into()),
        key.public_key().unwrap().to_jwk(),
    ];
    forms.extend(forms::xml(key, true));
    forms
}

#[test]
fn a_wrapped_key_is_the_same_key_or_an_error() {
    let (loaded, refused) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
    let layers = (vec(0..WRAPPINGS.len(), 0..=3), 0..2 * DAMAGE.len(), 0..4_usize);
    check(1500, (0..10, any::<[u8; 32]>(), vec(layers, 8)), |(kind, seed, stacks)| {
        // Mostly Ed25519, where any 32 bytes are a key.
        let key: Key = match kind {
            0 => key(Rs256).clone(),
            1 => PrivateKey::from_ec_scalar(Curve::P256, &seed).unwrap().into(),
            2 => PrivateKey::from_ec_scalar(Curve::Secp256k1, &seed).unwrap().into(),
            3 => key([Es384, Es512][usize::from(seed[0] % 2)]).clone(),
            _ => PrivateKey::from_ed25519_seed(&seed).unwrap().into(),
        };
        for form in stored(&key) {
            for (wrappings, damage, place) in &stacks {
                let mut stack: Vec<_> = wrappings.iter().map(|&at| WRAPPINGS[at]).collect();
                if let Some(&damage) = DAMAGE.get(*damage) {
                    stack.insert(stack.len().min(*place), damage);
                }
                let text = stack.iter().fold(form.clone(), |text, step| step(&text));
                let count = Key::parse(&text).map_or(&refused, |found| {
                    assert_eq!(
                        found.public_key().unwrap().parts(),
                        key.public_key().unwrap().parts(),
                        "{text}"
                    );
                    &loaded
                });
                count.set(count.get() + 1);
            }
        }
    });
    assert!(loaded.get() > refused.get() / 2 && refused.get() > 0, "{loaded:?} {refused:?}");
}

#[test]
fn json_escapes_are_undone_wherever_the_string_stands() {
    let seed = [0xfb, 0xef, 0xbe].repeat(11);
    let expected = PrivateKey::from_ed25519_seed(&seed[1..]).unwrap();
    let pem = String::from_utf8(expected.to_private_pem().unwrap().expose().into()).unwrap();
    assert!(pem.contains("++"));
    for text in [2, 4, 5, 12].map(|at| WRAPPINGS[at](&pem)) {
        for text in [WRAPPINGS[1](&text), text] {
            let found = PrivateKey::parse(&text).unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_eq!(found.public_key().parts(), expected.public_key().parts());
        }
    }
    assert_is(Rs256, true, WRAPPINGS[2](&forms::xml(key(Rs256), true).unwrap()), "XML");
}
