//! Secrets that were put into the wrong argument, where any message may repeat them.

/// Shorter runs of base64 could be ordinary words.
const RUN: usize = 16;

pub(crate) fn hide(text: &str) -> String {
    const PIN: &str = "pin-value=";
    let arguments = std::env::args_os().map(|it| it.to_string_lossy().into_owned());
    let keys: Vec<String> = arguments.filter(|it| is_private_key(it)).collect();
    let runs = keys
        .iter()
        .flat_map(|key| key.split(|c: char| !c.is_ascii_alphanumeric() && !"+/-_".contains(c)));
    let starts: Vec<&str> = runs.filter_map(|run| run.get(..RUN)).collect();
    // A PIN may have any character, so nothing after the start of a secret on its line is shown.
    let hide = |line: &str| {
        let pin = line.to_ascii_lowercase().find(PIN).map(|at| at + PIN.len());
        let first = starts.iter().filter_map(|start| line.find(start)).chain(pin).min();
        first.map_or(line.into(), |at| format!("{}…", &line[..at]))
    };
    text.split('\n').map(hide).collect::<Vec<String>>().join("\n")
}

/// Goes by the text alone, in PEM or as a JWK.
pub(crate) fn is_private_key(text: &str) -> bool {
    text.contains("PRIVATE KEY-----")
        || text.contains("\"kty\"")
            && ["\"d\"", "\"k\"", "\"priv\""].iter().any(|it| text.contains(it))
}
