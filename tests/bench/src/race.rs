//! Timing on a machine whose speed drifts: short rounds, taken in turn.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

pub const ROUNDS: usize = 301;
/// Frames of at least 16 bytes, so that they span a page.
const DEPTHS: usize = 256;
const ROUND: Duration = Duration::from_millis(2);

/// Takes the number of the call, to choose its input.
pub type Runner<'a> = Box<dyn FnMut(usize) + 'a>;

/// One figure for each round.
#[derive(Clone)]
pub struct Samples(pub Vec<f64>);

impl Samples {
    pub fn median(&self) -> f64 {
        self.quantile(2)
    }

    pub fn quartiles(&self) -> (f64, f64) {
        (self.quantile(1), self.quantile(3))
    }

    /// Round by round, so that drift cancels.
    pub fn over(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a / b).collect())
    }

    fn quantile(&self, quarters: usize) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[(sorted.len() - 1) * quarters / 4]
    }
}

/// Microseconds for each call of each runner.
pub fn race(runners: &mut [Runner<'_>], rounds: usize) -> Vec<Samples> {
    let mut calls = 0;
    let mut time = |runner: &mut Runner<'_>, count: usize| {
        let start = Instant::now();
        (calls..calls + count).for_each(runner);
        calls += count;
        start.elapsed().as_secs_f64() / count as f64
    };
    let mut counts = vec![1; runners.len()];
    for _ in 0..3 {
        for (runner, count) in runners.iter_mut().zip(&mut counts) {
            *count = (ROUND.as_secs_f64() / time(runner, *count)).ceil() as usize;
        }
    }

    let mut samples = vec![Samples(Vec::new()); runners.len()];
    for round in 0..rounds {
        // Forwards and backwards in turn, so that nobody always follows the same runner.
        for turn in 0..runners.len() {
            let at = if round % 2 == 0 { turn } else { runners.len() - 1 - turn };
            let seconds = deeper(round % DEPTHS, &mut || time(&mut runners[at], counts[at]));
            samples[at].0.push(seconds * 1e6);
        }
    }
    samples
}

/// Runs `work` further down the stack. Where its locals lie in a page changes its speed, and a
/// process would otherwise keep the same luck for a whole run.
#[inline(never)]
fn deeper(frames: usize, work: &mut dyn FnMut() -> f64) -> f64 {
    // Neither inlined nor a tail call, so that each level is one small frame.
    black_box(if frames == 0 { black_box(work)() } else { deeper(frames - 1, work) })
}

pub fn duel<'a>(a: impl FnMut(usize) + 'a, b: impl FnMut(usize) + 'a, rounds: usize) -> Samples {
    let samples = race(&mut [Box::new(a), Box::new(b)], rounds);
    samples[0].over(&samples[1])
}

/// Picks the one of `ours` that does best against its closest peer. Returns both names, and our speed
/// over that peer's.
///
/// Only ratios are compared. On a machine that has two speeds, a contestant's median time can fall on
/// either, so comparing those could pick a slower contestant.
pub fn lead<'a>(
    ours: &[(&'a str, &Samples)],
    peers: &[(&'a str, &Samples)],
) -> (&'a str, &'a str, Samples) {
    let order = |a: &(_, _, Samples), b: &(_, _, Samples)| a.2.median().total_cmp(&b.2.median());
    let closest = |(name, time): &(&'a str, &Samples)| {
        peers.iter().map(|(peer, theirs)| (*name, *peer, theirs.over(time))).min_by(order).unwrap()
    };
    ours.iter().map(closest).max_by(order).unwrap()
}
