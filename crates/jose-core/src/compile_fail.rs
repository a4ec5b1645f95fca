//! What the types forbid. Each case has a twin that differs only in its one expression and must
//! compile, so that a case cannot pass for some other mistake.

macro_rules! cases {
    ($($name:ident: $allowed:literal, not $forbidden:literal;)*) => {$(
        #[doc = cases!(@test "", $allowed)]
        #[doc = cases!(@test "compile_fail", $forbidden)]
        mod $name {}
    )*};
    (@test $kind:literal, $expression:literal) => {
        concat!(
            "```", $kind, "\n",
            "use jose_core::{*, token::*};\n",
            "fn readable<T: serde::de::DeserializeOwned>() {}\n",
            "fn case(\n",
            "    mut unsigned: Token<Unsigned<Claims>>, mut signed: Token<Signed>,\n",
            "    unverified: Token<Unverified<'_>>, verified: Token<Verified>,\n",
            "    mut validated: Token<Validated<Claims>>, untrusted: dangerous::Untrusted,\n",
            "    jws: jws::Unverified<'_>, key: &dyn Verifier, policy: &Policy,\n",
            ") -> Result<(), Error> { let _ = ", $expression, "; Ok(()) }\n",
            "```"
        )
    };
}

cases! {
    unsigned_has_no_text: "signed.as_str()", not "unsigned.as_str()";
    signed_has_no_editable_claims: "unsigned.claims_mut()", not "signed.claims_mut()";
    signed_has_no_editable_header: "unsigned.header_mut()", not "signed.header_mut()";
    unverified_has_no_claims: "unverified.header()", not "unverified.claims()";
    unverified_cannot_be_validated: "verified.validate::<Claims>(policy)", not "unverified.validate::<Claims>(policy)";
    verified_has_no_claims: "validated.claims()", not "verified.claims()";
    verified_has_no_single_claim: "validated.claim::<u8>(\"a\")", not "verified.claim::<u8>(\"a\")";
    verified_cannot_be_reissued: "validated.into_unsigned()", not "verified.into_unsigned()";
    validated_cannot_be_edited: "validated.into_unsigned().claims_mut()", not "validated.claims_mut()";
    verified_has_no_default: "Claims::<NoExtra>::default()", not "Token::<Verified>::default()";
    validated_has_no_default: "Claims::<NoExtra>::default()", not "Token::<Validated<Claims>>::default()";
    verified_is_not_deserialized: "readable::<Claims>()", not "readable::<Token<Verified>>()";
    validated_is_not_deserialized: "readable::<Claims>()", not "readable::<Token<Validated<Claims>>>()";
    validated_has_no_constructor: "Token::<Unsigned<Claims>>::new(Claims::new())", not "Token::<Validated<Claims>>::new(Claims::new())";
    verified_is_not_parsed: "Token::<Unverified<'_>>::parse(\"\")", not "Token::<Verified>::parse(\"\")";
    the_state_is_private: "unverified", not "unverified.state";
    untrusted_is_no_token: "Token::<Validated<Claims>>::from(validated)", not "Token::<Validated<Claims>>::from(untrusted)";
    an_unverified_jws_has_no_payload: "jws.verify(key)?.payload()", not "jws.payload()";
}
