use jose_backend_pkcs11::{self as pkcs11, SigningKey};
use jose_core::{Error, ErrorCode, Quoted, Signer};

use crate::{
    key::{KeyArgs, device},
    terminal::output,
};

const STEPS: [(&str, &str); 6] = [
    ("module", "give the full path of the vendor's PKCS#11 library"),
    ("token", "`josectl hsm list` shows the tokens"),
    ("PIN", "check the PIN with the vendor's tool before trying again"),
    ("key", "`josectl hsm list` shows the keys, and `josectl keygen --key URI` makes one"),
    ("mechanism", "choose an algorithm that the token has, with --alg"),
    ("signature", "check the vendor's log, and that the key may sign"),
];

pub(super) fn run(key: &KeyArgs) -> Result<(), Error> {
    let (uri, algorithm) = super::device_key(key)?;
    let mut passed = Vec::new();
    let outcome = check(uri, &device::prompting(key.device_options(algorithm)), &mut passed);
    let mut report: Vec<String> = STEPS
        .iter()
        .zip(&passed)
        .map(|((step, _), found)| format!("ok      {step:<10} {found}"))
        .collect();
    let Err(error) = outcome else { return output::line(&output::printable(&report.join("\n"))) };

    // Standard output stays empty on failure, so the report follows the error.
    let (step, advice) = STEPS[passed.len()];
    report.push(format!("FAILED  {step}"));
    let help = format!("{}\n\n{}", output::help(&error).unwrap_or(advice), report.join("\n"));
    Err(error.with_help(help))
}

/// Adds what it found at each step that passes. An error's code tells how far a call got.
fn check(uri: &str, options: &pkcs11::Options, passed: &mut Vec<String>) -> Result<(), Error> {
    let tokens = pkcs11::tokens(uri, options);
    if !tokens.as_ref().is_err_and(|error| matches!(error.code(), ErrorCode::Io | ErrorCode::Usage))
    {
        passed.push("loaded".into());
    }
    let tokens = tokens?;
    let key = SigningKey::open_with(uri, options);
    let [token] = tokens.as_slice() else { return key.map(drop) };
    passed.push(format!("{}, {}", Quoted::new(&token.label), Quoted::new(&token.model)));

    let code = key.as_ref().err().map(Error::code);
    if !matches!(code, Some(ErrorCode::Pin | ErrorCode::Unavailable)) {
        passed.push(format!("accepted (before: {})", super::pin_state(token.pin)));
    }
    if code == Some(ErrorCode::Unsupported) {
        passed.push("found".into());
    }
    let key = key?;
    passed.push(key.uri().to_string());
    passed.push(format!("the token has one for {}", key.algorithm()));

    // The key checks its first signature against its public half by itself.
    key.sign(b"josectl hsm check")?;
    passed.push(match key.public_key() {
        Some(public) => format!("verified under the public key {}", public.thumbprint()),
        None => "made; there is no public half to verify it under".into(),
    });
    Ok(())
}
