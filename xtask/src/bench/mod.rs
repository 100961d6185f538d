//! `cargo xtask bench`: times ndkit beside its peers on the rows under `benches/rows/`.
//!
//! This module only conducts. Each library runs in a worker process of its own (`benches/src` for
//! ndkit, `benches/peers` for the rest), and all of them answer the requests of [`worker`].

mod chart;
mod contest;
mod isolation;
mod library;
mod report;
mod results;
mod rows;
mod score;
mod stats;
mod table;
mod worker;

use std::io::{IsTerminal, stderr};
use std::path::PathBuf;

use anyhow::{Result, ensure};

use self::contest::Arena;
use self::library::{Launcher, Simd, Threads};
use self::results::{Figures, Results};
use self::rows::{Family, Group};
use self::table::Table;
use crate::{venv, workspace};

/// The command line of `cargo xtask bench`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A family (conv, fft, reduce, map, io, resnet), or part of the name of a row or a group
    filter: Vec<String>,
    /// Time on one thread only, or on all only [default: both]
    #[arg(long)]
    threads: Option<Threads>,
    /// Cap the instruction set of ndkit, and of the peers that have a switch for it
    #[arg(long)]
    simd: Option<Simd>,
    /// Time ndkit alone, unchecked, beside the peers' figures from the last full run
    #[arg(long)]
    no_peers: bool,
    /// Build what the same command would run, and time nothing
    #[arg(long)]
    build_only: bool,
    /// Time nothing; write the saved results to docs/performance.md and docs/performance.svg
    #[arg(long, exclusive = true)]
    report: bool,
}

/// Runs the command. It fails if a call fails or a result is wrong, but not for a missed target.
pub fn run(args: &Args) -> Result<()> {
    let families = rows::load()?;
    if args.report {
        return report::write(&families);
    }
    let families = rows::select(families, &args.filter)?;
    let launcher = Launcher {
        ndkit: build_worker(&families)?,
        python: (!args.no_peers)
            .then(|| venv::python_with("bench"))
            .transpose()?,
        simd: args.simd,
    };
    if args.build_only {
        return Ok(());
    }
    if !isolation::IS_SUPPORTED {
        eprintln!("warning: only on Linux are workers held to one core and paused while idle");
    }

    let passes = args.threads.map_or(Threads::BOTH.to_vec(), |one| vec![one]);
    let groups = || families.iter().flat_map(|family| &family.groups);
    let mut run = Run {
        saved: Results::load(args.simd)?,
        with_peers: !args.no_peers,
        started: 0,
        total: passes.len() * groups().map(|group| group.rows.len()).sum::<usize>(),
        failures: 0,
    };
    for threads in passes {
        let mut arena = Arena::new(&launcher, threads)?;
        for group in groups() {
            run.time_group(&mut arena, group)?;
        }
    }
    run.finish()
}

/// Where results, FFTW's wisdom and scratch files are kept.
fn folder() -> PathBuf {
    workspace::target().join("bench")
}

/// Builds ndkit's worker with the features of these families alone.
fn build_worker(families: &[Family]) -> Result<PathBuf> {
    let features: Vec<_> = families.iter().map(|family| family.name).collect();
    workspace::run(
        workspace::cargo()
            .args(["build", "--release", "--package", "nd-benches"])
            .args(["--bin", "bench-worker", "--features", &features.join(",")]),
    )?;
    Ok(workspace::target()
        .join("release/bench-worker")
        .with_extension(std::env::consts::EXE_EXTENSION))
}

struct Run {
    saved: Results,
    with_peers: bool,
    started: usize,
    total: usize,
    failures: usize,
}

impl Run {
    fn time_group(&mut self, arena: &mut Arena, group: &Group) -> Result<()> {
        let threads = arena.threads();
        let table = Table::new(group, threads);
        let source = if self.with_peers {
            ""
        } else {
            " (peers: saved figures, not timed now)"
        };
        println!("\n{}, {threads}{source}", group.title);
        println!("{:8}{}", "", table.align(&table.header()));

        let mut timed = Vec::new();
        for row in &group.rows {
            self.started += 1;
            let counter = format!("{}/{}", self.started, self.total);
            show_status(&format!("{counter:8}{} ...", row.name));
            let outcome = arena.contest(group, row);
            show_status("");
            let (mut figures, problems) = outcome?;

            if self.with_peers {
                self.saved.record(row, threads, &figures, arena.versions());
                self.saved.save()?;
            } else if let Some(Figures { peers, .. }) = self.saved.get(row, threads) {
                figures.peers.clone_from(peers);
            }
            println!("{counter:8}{}", table.align(&table.cells(row, &figures)));
            for problem in &problems {
                println!("{:8}  FAILED: {problem}", "");
            }
            self.failures += usize::from(!problems.is_empty());
            timed.push(figures);
        }
        println!("{:8}{}", "", score::summary(group, threads, &timed));
        Ok(())
    }

    fn finish(self) -> Result<()> {
        println!("\nRatio: the fastest peer's time divided by ndkit's. Above 1, ndkit is ahead.");
        if self.with_peers {
            println!("Saved in {}", self.saved.path().display());
        } else {
            println!("Without peers, results are neither checked nor saved.");
        }
        let (failures, total) = (self.failures, self.total);
        ensure!(failures == 0, "{failures} of {total} rows failed");
        Ok(())
    }
}

/// Replaces the terminal's current line. In a log, the finished rows are progress enough.
fn show_status(text: &str) {
    if stderr().is_terminal() {
        eprint!("\r\x1b[K{text}");
    }
}
