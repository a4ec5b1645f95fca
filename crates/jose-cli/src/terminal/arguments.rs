//! The argument parser's answers, in the form of every other one.

use clap::error::{ContextKind, ErrorKind};
use jose_core::Error;

use crate::{error::usage, terminal::output};

/// What other tools call our commands.
const ELSEWHERE: [(&str, &str); 2] = [
    (
        "decode",
        "`josectl verify` checks a token and prints its claims; `josectl inspect` shows it unchecked",
    ),
    ("encode", "`josectl sign` makes a token"),
];

pub(crate) fn answer(error: clap::Error) -> Result<(), Error> {
    if !error.use_stderr() {
        return match std::io::IsTerminal::is_terminal(&std::io::stdout()) {
            true => Ok(error.print()?),
            false => output::bytes(error.to_string().as_bytes()),
        };
    }
    let text = error.to_string();
    if error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        output::note_at_exit(format!("\n{}", text.trim_end()));
        return Err(usage("a command or its arguments are missing"));
    }
    let (problem, rest) = text.split_once("\n\n").unwrap_or((&text, ""));
    let problem =
        problem.trim_start_matches("error: ").lines().map(str::trim).collect::<Vec<_>>().join(" ");
    let command = error.get(ContextKind::InvalidSubcommand).map(ToString::to_string);
    match ELSEWHERE.iter().find(|(name, _)| command.as_deref() == Some(name)) {
        Some((_, help)) => Err(usage(problem).with_help(help)),
        None => {
            output::note_at_exit(format!("\n{}", rest.trim_end()));
            Err(usage(problem))
        }
    }
}
