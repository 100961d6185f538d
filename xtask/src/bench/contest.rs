//! One row: everyone gets the same inputs, results are compared, and then they take turns.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::Value;

use super::library::{Launcher, Peer, Threads};
use super::results::Figures;
use super::rows::{Group, Row};
use super::stats::{self, Turn};
use super::worker::{Request, Worker};

/// A call of more seconds than this is steady, and dear to repeat.
const SLOW_CALL: f64 = 0.15;
/// A peer drops out once even its best sample takes this many times the leading peer's median.
const HOPELESS: f64 = 2.0;
/// One round may have been disturbed, but not by this factor.
const HOPELESS_AT_ONCE: f64 = 5.0;
/// The factor at which one long call settles it.
const OUT_OF_SIGHT: f64 = 10.0;

/// The variant of ndkit's worker that enters the ratio. Its others are shown for information.
const NDKIT: &str = "ndkit";

/// How much time a row gets.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    rounds: usize,
    rounds_of_slow_calls: usize,
    /// Whether to time what ndkit's worker shows for information.
    asides: bool,
}

impl Pace {
    pub const FULL: Self = Self::new(7, 3, true);
    pub const ALONE: Self = Self::new(3, 3, true);
    /// Drawn rows are many, and their mean evens out the noise.
    pub const BRISK: Self = Self::new(5, 2, false);
    /// Two builds differ by little, and are cheap to time.
    pub const CLOSE: Self = Self::new(15, 5, false);

    const fn new(rounds: usize, rounds_of_slow_calls: usize, asides: bool) -> Self {
        Self {
            rounds,
            rounds_of_slow_calls,
            asides,
        }
    }
}

/// What came of one row.
#[derive(Debug, Default)]
pub struct Outcome {
    pub figures: Figures,
    /// What went wrong with each contestant that was left out.
    pub problems: Vec<String>,
    /// Why the baseline could not run the row, which may be newer than it is.
    pub excuse: Option<String>,
}

/// One variant of one library.
struct Entrant {
    /// `None` for ndkit's worker.
    peer: Option<Peer>,
    variant: String,
    /// The fastest sample so far, in seconds a call.
    best: f64,
    round_medians: Vec<f64>,
}

impl Entrant {
    fn is_ndkit(&self) -> bool {
        self.peer.is_none() && self.variant == NDKIT
    }

    fn label(&self) -> String {
        match self.peer {
            None => self.variant.clone(),
            Some(peer) => format!("{} ({})", peer.title(), self.variant),
        }
    }

    fn median(&self) -> Option<f64> {
        stats::median(&self.round_medians)
    }

    /// Whether to time it again, when the fastest peer takes `leader` seconds.
    fn continues(&self, leader: f64, pace: Pace) -> bool {
        let done = self.round_medians.len();
        let factor = if done < 2 { HOPELESS_AT_ONCE } else { HOPELESS };
        let is_hopeless = self.peer.is_some() && self.best > factor * leader;
        let is_settled = self.best > SLOW_CALL && done >= pace.rounds_of_slow_calls;
        done == 0 || !(is_hopeless || is_settled)
    }
}

/// The workers of one thread count.
#[derive(Debug)]
pub struct Arena<'a> {
    launcher: &'a Launcher,
    threads: Threads,
    pace: Pace,
    workers: BTreeMap<Option<Peer>, Worker>,
    scratch: PathBuf,
}

impl<'a> Arena<'a> {
    pub fn new(launcher: &'a Launcher, threads: Threads, pace: Pace) -> Self {
        Self {
            launcher,
            threads,
            pace,
            workers: BTreeMap::new(),
            scratch: super::folder().join("scratch"),
        }
    }

    pub fn threads(&self) -> Threads {
        self.threads
    }

    /// The name and version of each library that has been started.
    pub fn versions(&self) -> impl Iterator<Item = (String, String)> {
        (self.workers.values()).map(|worker| (worker.name.into(), worker.version.clone()))
    }

    /// Times one row.
    pub fn contest(&mut self, group: &Group, row: &Row) -> Result<Outcome> {
        let has_python = self.launcher.python.is_some();
        let peers = if has_python || self.launcher.baseline.is_some() {
            group.peers.as_slice()
        } else {
            &[]
        };
        let libraries: Vec<_> = peers.iter().copied().map(Some).chain([None]).collect();
        self.start_missing(&libraries)?;
        self.clear_scratch();
        fs::create_dir_all(&self.scratch)?;

        let mut outcome = Outcome::default();
        let mut entrants = self
            .prepare(group, row, &libraries, &mut outcome)
            .with_context(|| format!("cannot draw the inputs of {:?}", row.name))?;
        if has_python && !peers.is_empty() {
            self.check(row, &mut entrants, &mut outcome.problems);
        }
        self.race(&mut entrants, &mut outcome.problems);
        outcome.figures = figures(&entrants);
        Ok(outcome)
    }

    /// Starts workers on first use, and again after a crash.
    fn start_missing(&mut self, libraries: &[Option<Peer>]) -> Result<()> {
        for &library in libraries {
            if !self.workers.get_mut(&library).is_some_and(Worker::is_alive) {
                let worker = self.launcher.start(library, self.threads)?;
                self.workers.insert(library, worker);
            }
        }
        Ok(())
    }

    fn worker(&mut self, library: Option<Peer>) -> &mut Worker {
        self.workers.get_mut(&library).expect("it was started")
    }

    fn clear_scratch(&self) {
        // The folder may not exist yet.
        let _ = fs::remove_dir_all(&self.scratch);
    }

    fn prepare(
        &mut self,
        group: &Group,
        row: &Row,
        libraries: &[Option<Peer>],
        outcome: &mut Outcome,
    ) -> Result<Vec<Entrant>> {
        let (family, work, folder) = (group.family, &row.work, &self.scratch.clone());
        let share = self.launcher.python.is_some();
        let inputs = &self.worker(None).ask(&Request::Draw {
            work,
            folder,
            share,
        })?;
        let request = Request::Prepare {
            family,
            work,
            folder,
            inputs,
        };
        let asides = self.pace.asides;
        let mut entrants = Vec::new();
        for &peer in libraries {
            let is_baseline = peer == Some(Peer::Baseline);
            let worker = self.worker(peer);
            let mut drawn = Ok(Value::Null);
            if is_baseline {
                // It draws the same inputs itself, and its files have the same names as ndkit's.
                let folder = &folder.join("baseline");
                fs::create_dir_all(folder)?;
                drawn = worker.ask(&Request::Draw {
                    work,
                    folder,
                    share,
                });
            }
            match drawn.and_then(|_| worker.ask::<Vec<String>>(&request)) {
                Ok(mut variants) => {
                    if is_baseline || (peer.is_none() && !asides) {
                        variants.retain(|variant| variant == NDKIT);
                    }
                    entrants.extend(variants.into_iter().map(|variant| Entrant {
                        peer,
                        variant,
                        best: f64::INFINITY,
                        round_medians: Vec::new(),
                    }));
                }
                Err(error) if is_baseline => outcome.excuse = Some(format!("{error:#}")),
                Err(error) => outcome.problems.push(format!("{}: {error:#}", worker.name)),
            }
        }
        Ok(entrants)
    }

    /// Holds ndkit's result and every peer's against the first peer's. A wrong one is not timed.
    fn check(&mut self, row: &Row, entrants: &mut Vec<Entrant>, problems: &mut Vec<String>) {
        let mut reference: Option<(Option<Peer>, String, Value)> = None;
        retain_successes(entrants, problems, |entrant| {
            if entrant.peer.is_none() && !entrant.is_ndkit() {
                return Ok(());
            }
            let variant = &entrant.variant;
            let actual = self
                .worker(entrant.peer)
                .ask(&Request::Export { variant })?;
            let Some((judge, label, expected)) = &reference else {
                entrant
                    .peer
                    .context("no peer has a result to check it by")?;
                reference = Some((entrant.peer, entrant.label(), actual));
                return Ok(());
            };
            let request = Request::Compare {
                expected,
                actual: &actual,
                tolerance: row.tolerance,
            };
            (self.worker(*judge).ask(&request)).with_context(|| format!("differs from {label}"))
        });
    }

    fn race(&mut self, entrants: &mut Vec<Entrant>, problems: &mut Vec<String>) {
        for _ in 0..self.pace.rounds {
            let mut leader = figures(entrants).fastest_peer().unwrap_or(f64::INFINITY);
            retain_successes(entrants, problems, |entrant| {
                if entrant.continues(leader, self.pace) {
                    self.take_turn(entrant, leader)?;
                    if entrant.peer.is_some() {
                        leader = entrant.median().map_or(leader, |time| time.min(leader));
                    }
                }
                Ok(())
            });
            // Nobody always follows the same contestant into the caches.
            entrants.reverse();
        }
    }

    fn take_turn(&mut self, entrant: &mut Entrant, leader: f64) -> Result<()> {
        let worker = self.worker(entrant.peer);
        let mut time = |Turn { calls, samples }| {
            worker.ask::<Vec<f64>>(&Request::Time {
                variant: &entrant.variant,
                calls,
                samples,
            })
        };
        let fastest = |samples: &[f64], best| samples.iter().copied().fold(best, f64::min);

        let mut samples = Vec::new();
        if entrant.round_medians.is_empty() {
            samples = time(Turn::SINGLE_CALL)?;
            entrant.best = fastest(&samples, entrant.best);
            // Warming up would take long, and not close such a gap.
            if entrant.peer.is_some() && entrant.best > stats::TURN.max(OUT_OF_SIGHT * leader) {
                entrant.round_medians = samples;
                return Ok(());
            }
            entrant.best = fastest(&time(Turn::settling(entrant.best))?, entrant.best);
        }
        if samples.is_empty() || entrant.best < SLOW_CALL {
            samples = time(Turn::fitting(entrant.best))?;
            entrant.best = fastest(&samples, entrant.best);
        }
        entrant.round_medians.extend(stats::warm_median(&samples));
        Ok(())
    }
}

impl Drop for Arena<'_> {
    fn drop(&mut self) {
        self.clear_scratch();
    }
}

/// Runs `step` for each entrant, and moves those for which it fails to `problems`.
fn retain_successes(
    entrants: &mut Vec<Entrant>,
    problems: &mut Vec<String>,
    mut step: impl FnMut(&mut Entrant) -> Result<()>,
) {
    entrants.retain_mut(|entrant| {
        step(entrant)
            .map_err(|error| problems.push(format!("{}: {error:#}", entrant.label())))
            .is_ok()
    });
}

/// Each peer counts with its fastest variant.
fn figures(entrants: &[Entrant]) -> Figures {
    let mut figures = Figures::default();
    for entrant in entrants {
        let Some(seconds) = entrant.median() else {
            continue;
        };
        if let Some(peer) = entrant.peer {
            let fastest = figures.peers.entry(peer).or_insert(seconds);
            *fastest = fastest.min(seconds);
        } else if entrant.is_ndkit() {
            figures.ndkit = Some(seconds);
        } else {
            figures.asides.insert(entrant.variant.clone(), seconds);
        }
    }
    figures
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entrant(peer: Option<Peer>, variant: &str, rounds: &[f64]) -> Entrant {
        Entrant {
            peer,
            variant: variant.into(),
            best: rounds.iter().copied().fold(f64::INFINITY, f64::min),
            round_medians: rounds.to_vec(),
        }
    }

    #[test]
    fn the_ratio_takes_the_fastest_variant_of_the_fastest_peer() {
        let figures = figures(&[
            entrant(Some(Peer::Torch), "a", &[6.0, 1.0, 7.0]),
            entrant(Some(Peer::Torch), "b", &[9.0]),
            entrant(Some(Peer::Jax), "a", &[8.0]),
            entrant(None, NDKIT, &[2.0]),
            entrant(None, "ndarray", &[0.5]),
        ]);
        assert_eq!(figures.ratio(), Some(3.0));
    }

    #[test]
    fn only_a_peer_that_cannot_win_drops_out() {
        let continues = |peer, rounds| entrant(peer, NDKIT, rounds).continues(0.001, Pace::FULL);
        let torch = Some(Peer::Torch);
        assert!(continues(torch, &[]));
        assert!(continues(torch, &[0.004]));
        assert!(!continues(torch, &[0.009]));
        assert!(continues(torch, &[0.004, 0.0015]));
        assert!(!continues(torch, &[0.004, 0.003]));
        assert!(continues(None, &[0.009, 0.008]));
    }
}
