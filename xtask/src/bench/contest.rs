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

const ROUNDS: usize = 7;
const ROUNDS_ALONE: usize = 3;
/// A call of more seconds than this is steady, and dear to repeat.
const SLOW_CALL: f64 = 0.15;
const ROUNDS_OF_SLOW_CALLS: usize = 3;
/// A peer drops out once even its best sample takes this many times the leading peer's median.
const HOPELESS: f64 = 2.0;

/// The variant of ndkit's worker that enters the ratio. Its others are shown for information.
const NDKIT: &str = "ndkit";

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
    fn continues(&self, leader: f64) -> bool {
        let done = self.round_medians.len();
        let is_hopeless = self.peer.is_some() && self.best > HOPELESS * leader;
        let is_settled = self.best > SLOW_CALL && done >= ROUNDS_OF_SLOW_CALLS;
        // One round may have been disturbed.
        done < 2 || !(is_hopeless || is_settled)
    }
}

/// The workers of one thread count.
#[derive(Debug)]
pub struct Arena<'a> {
    launcher: &'a Launcher,
    threads: Threads,
    workers: BTreeMap<Option<Peer>, Worker>,
    scratch: PathBuf,
}

impl<'a> Arena<'a> {
    pub fn new(launcher: &'a Launcher, threads: Threads) -> Result<Self> {
        Ok(Self {
            launcher,
            threads,
            workers: BTreeMap::from([(None, launcher.start_ndkit(threads)?)]),
            scratch: super::folder().join("scratch"),
        })
    }

    pub fn threads(&self) -> Threads {
        self.threads
    }

    /// The name and version of each library that has been started.
    pub fn versions(&self) -> impl Iterator<Item = (String, String)> {
        (self.workers.values()).map(|worker| (worker.name.into(), worker.version.clone()))
    }

    /// Times one row. Also returns what went wrong with each contestant that was left out.
    pub fn contest(&mut self, group: &Group, row: &Row) -> Result<(Figures, Vec<String>)> {
        let peers = match self.launcher.python {
            Some(_) => group.peers.as_slice(),
            None => &[],
        };
        let libraries: Vec<_> = peers.iter().copied().map(Some).chain([None]).collect();
        self.start_missing(&libraries)?;
        self.clear_scratch();
        fs::create_dir_all(&self.scratch)?;

        let mut problems = Vec::new();
        let mut entrants = self
            .prepare(group, row, &libraries, &mut problems)
            .with_context(|| format!("cannot draw the inputs of {:?}", row.name))?;
        if !peers.is_empty() {
            self.check(row, &mut entrants, &mut problems);
        }
        self.race(&mut entrants, &mut problems);
        Ok((figures(&entrants), problems))
    }

    /// Starts workers on first use, and again after a crash.
    fn start_missing(&mut self, libraries: &[Option<Peer>]) -> Result<()> {
        for &library in libraries {
            if !self.workers.get_mut(&library).is_some_and(Worker::is_alive) {
                let worker = match library {
                    Some(peer) => self.launcher.start_peer(peer, self.threads)?,
                    None => self.launcher.start_ndkit(self.threads)?,
                };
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
        problems: &mut Vec<String>,
    ) -> Result<Vec<Entrant>> {
        let (work, folder) = (&row.work, &self.scratch.clone());
        let share = libraries.len() > 1;
        let inputs = &self.worker(None).ask(&Request::Draw {
            work,
            folder,
            share,
        })?;
        let request = Request::Prepare {
            family: group.family,
            work,
            folder,
            inputs,
        };
        let mut entrants = Vec::new();
        for &peer in libraries {
            let worker = self.worker(peer);
            match worker.ask::<Vec<String>>(&request) {
                Ok(variants) => entrants.extend(variants.into_iter().map(|variant| Entrant {
                    peer,
                    variant,
                    best: f64::INFINITY,
                    round_medians: Vec::new(),
                })),
                Err(error) => problems.push(format!("{}: {error:#}", worker.name)),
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
        let has_peers = entrants.iter().any(|entrant| entrant.peer.is_some());
        for _ in 0..if has_peers { ROUNDS } else { ROUNDS_ALONE } {
            let leader = figures(entrants).fastest_peer().unwrap_or(f64::INFINITY);
            retain_successes(entrants, problems, |entrant| {
                if entrant.continues(leader) {
                    self.take_turn(entrant)?;
                }
                Ok(())
            });
            // Nobody always follows the same contestant into the caches.
            entrants.reverse();
        }
    }

    fn take_turn(&mut self, entrant: &mut Entrant) -> Result<()> {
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
        let torch = |rounds| entrant(Some(Peer::Torch), "a", rounds);
        assert!(torch(&[0.009]).continues(0.001));
        assert!(torch(&[0.009, 0.0015]).continues(0.001));
        assert!(!torch(&[0.009, 0.008]).continues(0.001));
        assert!(entrant(None, NDKIT, &[0.009, 0.008]).continues(0.001));
    }
}
