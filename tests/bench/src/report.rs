use std::fmt;

use crate::race::Samples;

#[derive(Default)]
pub struct Report {
    pub operations: Vec<Operation>,
    rows: Vec<(String, Samples, Target)>,
}

/// The median microseconds of each contestant at one operation.
pub struct Operation {
    pub name: String,
    pub times: Vec<(String, Kind, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Ours,
    Floor,
    /// One of the four older libraries.
    Peer,
    /// oxitoken or jose4rs.
    Rival,
}

#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
    /// Shown, and not judged.
    None,
}

impl Report {
    pub fn add(&mut self, name: impl Into<String>, figure: Samples, target: Target) {
        self.rows.push((name.into(), figure, target));
    }

    pub fn all_met(&self) -> bool {
        !self.rows.is_empty()
            && self.rows.iter().all(|(_, figure, target)| target.holds(figure.median()))
    }

    pub fn print(&self) {
        if let Some(first) = self.operations.first() {
            let names: Vec<&str> =
                self.operations.iter().map(|operation| operation.name.as_str()).collect();
            println!("\n| µs | {} |\n|---|{}", names.join(" | "), "--:|".repeat(names.len()));
            for (contestant, ..) in &first.times {
                let cell = |operation: &Operation| match operation
                    .times
                    .iter()
                    .find(|time| time.0 == *contestant)
                {
                    Some((.., time)) => format!("{time:.*}", if *time < 10.0 { 2 } else { 1 }),
                    None => "–".into(),
                };
                println!(
                    "| {contestant} | {} |",
                    self.operations.iter().map(cell).collect::<Vec<_>>().join(" | ")
                );
            }
        }
        println!("\n| Measure | Median | Quartiles | Target | |\n|---|--:|--:|--:|---|");
        for (name, figure, target) in &self.rows {
            let (median, (low, high)) = (figure.median(), figure.quartiles());
            let verdict = match target {
                Target::None => "",
                _ if target.holds(median) => "met",
                _ => "**missed**",
            };
            println!("| {name} | {median:.3} | {low:.2}–{high:.2} | {target} | {verdict} |");
        }
    }
}

impl Target {
    fn holds(self, figure: f64) -> bool {
        match self {
            Self::AtLeast(least) => figure >= least,
            Self::AtMost(most) => figure <= most,
            Self::None => true,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtLeast(least) => write!(f, "≥ {least:.2}"),
            Self::AtMost(most) => write!(f, "≤ {most:.2}"),
            Self::None => f.write_str("none"),
        }
    }
}
