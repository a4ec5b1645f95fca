use std::{collections::BTreeMap, fmt};

use jose_core::{Algorithm, Claims, Error, NumericDate};
use jose_tests::{Pair, assert_fails, code, hs256, lenient};
use serde::{
    Deserialize, Deserializer, Serialize,
    de::{DeserializeOwned, IgnoredAny, MapAccess, Visitor},
};
use serde_json::{Value, json, value::RawValue};

use crate::HEADER;

fn read<C: DeserializeOwned>(claims: &str) -> Result<C, Error> {
    jose_core::verify(&hs256(HEADER, claims), &Pair::of(Algorithm::Hs256).verifier, &lenient())
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Extra {
    big: u128,
}

#[test]
fn claims_round_trip_without_buffering() {
    // `#[serde(flatten)]` can carry neither `u128` nor `deny_unknown_fields`.
    let claims = Claims::new()
        .issuer("i")
        .subject("s")
        .audience("a")
        .id("j")
        .not_before(NumericDate::from_unix(5))
        .extra(Extra { big: u128::MAX });
    let json = serde_json::to_string(&claims).unwrap();
    assert_eq!(
        json,
        format!(r#"{{"iss":"i","sub":"s","aud":"a","nbf":5,"jti":"j","big":{}}}"#, u128::MAX)
    );
    assert_eq!(read::<Claims<Extra>>(&json).unwrap(), claims);
    assert_eq!(
        serde_json::to_value(Claims::new().audience("a").audience("b")).unwrap(),
        json!({ "aud": ["a", "b"] })
    );
}

#[test]
fn extra_may_be_a_map_but_may_not_repeat_a_claim() {
    assert_eq!(
        read::<Claims<Value>>(r#"{"a":1,"sub":"s","aud":null}"#).unwrap().extra,
        json!({ "a": 1 })
    );
    let signer = Pair::of(Algorithm::Hs256).signer;
    assert_fails(
        jose_core::sign(&Claims::new().subject("a").extra(json!({ "sub": "b" })), &signer),
        "usage",
        "`sub`",
    );
    assert_fails(jose_core::sign(&Claims::new().extra(7), &signer), "usage", "struct or a map");
}

#[test]
fn dates_round_down_and_saturate() {
    let claims = read::<Claims>(r#"{"iat":-1.5,"nbf":1.9,"exp":1e30}"#).unwrap();
    assert_eq!(
        [claims.iat, claims.nbf, claims.exp].map(|date| date.unwrap().as_unix()),
        [-2, 1, i64::MAX]
    );
}

#[test]
fn the_policy_speaks_before_the_callers_type() {
    assert_eq!(code(read::<Extra>(r#"{"big":"x","exp":1}"#)), "expired");
    assert_eq!(code(read::<Extra>(r#"{"big":"x"}"#)), "invalid_claim");
    assert_eq!(code(read::<Extra>("{}")), "missing_claim");
}

#[test]
fn typed_fields_and_the_policy_see_the_same_values() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Typed {
        iss: String,
        sub: Option<String>,
        exp: Option<i64>,
        nbf: Option<u32>,
    }
    let (verifier, policy) = (Pair::of(Algorithm::Hs256).verifier, lenient().issuer("a/b"));
    for (claims, expected) in [
        (r#"{"iss":"a/b","sub":null,"exp":9000000000,"nbf":5}"#, "ok"),
        (r#"{"iss":"a\/b","sub":"\n"}"#, "ok"),
        (r#"{"iss":"a\/c"}"#, "issuer"),
        (r#"{"iss":7,"x":"\n"}"#, "issuer"),
        (r#"{"iss":"a/b","exp":-5}"#, "expired"),
        (r#"{"iss":"a/b","exp":5}"#, "expired"),
        (r#"{"iss":"a/b","nbf":4294967295}"#, "not_yet_valid"),
        (r#"{"iss":"a/b","sub":null,"sub":"a"}"#, "malformed"),
    ] {
        let outcome = jose_core::verify::<Typed>(&hs256(HEADER, claims), &verifier, &policy);
        assert_eq!(
            code(outcome.map(|typed| assert_eq!(typed, serde_json::from_str(claims).unwrap()))),
            expected,
            "{claims}"
        );
    }
}

/// Reads the first name and stops, ignoring every error.
struct Careless;

impl<'de> Deserialize<'de> for Careless {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(deserializer.deserialize_map(Self).unwrap_or(Self))
    }
}

impl<'de> Visitor<'de> for Careless {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("anything")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
        _ = map.next_key::<IgnoredAny>();
        Ok(self)
    }
}

#[test]
fn no_type_of_claims_escapes_the_policy() {
    #[derive(Deserialize)]
    struct Wrapper(#[expect(dead_code)] Value);
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Either {
        Only {},
    }

    macro_rules! each {
        ($($type:ty),*) => {$(
            assert_eq!(code(read::<$type>(r#"{"1":2,"exp":1}"#)), "expired", stringify!($type));
            assert_eq!(code(read::<$type>(r#"{"1":2}"#)), "ok", stringify!($type));
        )*};
    }
    each!(IgnoredAny, Box<RawValue>, Option<Value>, Wrapper, Either, BTreeMap<u8, u8>, Claims);
    assert_eq!(code(read::<Careless>(r#"{"1":2,"exp":1}"#)), "expired");
}
