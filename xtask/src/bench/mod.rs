//! `cargo xtask bench`: times ndkit beside its peers on the rows under `benches/rows/`, or on
//! drawn ones.
//!
//! This module only conducts. Each library runs in a worker process of its own (`benches/src` for
//! ndkit, `benches/peers` for the rest), and all of them answer the requests of [`worker`].

mod build;
mod chart;
mod contest;
mod draw;
mod isolation;
mod library;
mod planner;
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

use self::contest::{Arena, Outcome, Pace};
use self::library::{Launcher, Simd, Threads};
use self::results::{Figures, Results};
use self::rows::{Group, Row};
use self::table::Table;
use crate::{venv, workspace};

/// The command line of `cargo xtask bench`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A family (conv, fft, reduce, map, io, resnet), or part of the name of a row or a group
    filter: Vec<String>,
    /// Draw the rows from these seeds, pooled. The families are then conv, filter, fft and reduce
    #[arg(long, value_name = "SEED,...", value_delimiter = ',')]
    draw: Vec<u64>,
    /// Time on one thread only, or on all only [default: both]
    #[arg(long)]
    threads: Option<Threads>,
    /// Cap the instruction set of ndkit, and of the peers that have a switch for it
    #[arg(long)]
    simd: Option<Simd>,
    /// Time ndkit alone, unchecked, beside the peers' figures from the last full run
    #[arg(long)]
    no_peers: bool,
    /// Time ndkit beside another build of it, not the peers: a git revision, or a checkout's path
    #[arg(long, value_name = "REV", conflicts_with = "no_peers")]
    against: Option<String>,
    /// Time every algorithm that applies to each drawn convolution, and judge the planner's choice
    #[arg(long, requires = "draw", conflicts_with_all = ["no_peers", "against", "threads"])]
    planner: bool,
    /// Build what the same command would run, and time nothing
    #[arg(long)]
    build_only: bool,
    /// Time nothing; write the saved results to docs/performance.md and docs/performance.svg
    #[arg(long, exclusive = true)]
    report: bool,
}

impl Args {
    fn has_python_peers(&self) -> bool {
        !self.no_peers && self.against.is_none()
    }

    fn pace(&self) -> Pace {
        if self.against.is_some() {
            Pace::CLOSE
        } else if self.no_peers {
            Pace::ALONE
        } else if self.draw.is_empty() {
            Pace::FULL
        } else {
            Pace::BRISK
        }
    }

    /// The command that times `row` again, under the same conditions.
    fn rerun(&self, row: &Row, threads: Threads) -> String {
        let mut words = vec![match draw::origin(row) {
            Some((seed, label)) if !self.draw.is_empty() => format!("--draw {seed} {label}"),
            _ => quoted(&row.name),
        }];
        words.push(format!("--threads {}", spelling(&threads)));
        words.extend(self.simd.map(|simd| format!("--simd {}", spelling(&simd))));
        words.extend((self.against.iter()).map(|rev| format!("--against {}", quoted(rev))));
        words.extend(self.no_peers.then(|| "--no-peers".into()));
        format!("cargo xtask bench {}", words.join(" "))
    }
}

fn spelling(value: &impl clap::ValueEnum) -> String {
    let value = value.to_possible_value().expect("no value is hidden");
    value.get_name().into()
}

/// `word` as a shell takes it.
fn quoted(word: &str) -> String {
    if word
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-".contains(c))
    {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// Runs the command. It fails if a call fails or a result is wrong, but not for a missed target.
pub fn run(args: &Args) -> Result<()> {
    let families = if args.draw.is_empty() {
        rows::load()?
    } else {
        draw::families(&args.draw)
    };
    if args.report {
        return report::write(&families);
    }
    let mut families = rows::select(families, &args.filter)?;
    if args.planner {
        return planner::check(&families, args.simd, args.build_only);
    }
    if args.against.is_some() {
        let groups = families.iter_mut().flat_map(|family| &mut family.groups);
        groups.for_each(Group::set_against_baseline);
    }
    let launcher = Launcher {
        baseline: (args.against.as_ref())
            .map(|against| build::baseline(against, &families))
            .transpose()?,
        ndkit: build::own(&families)?,
        python: (args.has_python_peers())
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
    let groups = families.iter().flat_map(|family| &family.groups);
    let mut run = Run {
        args,
        saved: Results::load(args.simd)?,
        started: 0,
        total: passes.len() * groups.map(|group| group.rows.len()).sum::<usize>(),
        failures: 0,
    };
    let mut standings = Vec::new();
    for threads in passes {
        let mut arena = Arena::new(&launcher, threads, args.pace());
        for family in &families {
            let mut timed = Vec::new();
            for group in &family.groups {
                timed.extend(group.rows.iter().zip(run.time_group(&mut arena, group)?));
            }
            let text = score::standings(&timed, |row| args.rerun(row, threads));
            standings.push(format!("\n{}, {threads}: {text}", family.name));
        }
    }
    if args.against.is_some() || !args.draw.is_empty() {
        println!("{}", standings.join("\n"));
    }
    run.finish()
}

/// Where results, FFTW's wisdom and scratch files are kept.
fn folder() -> PathBuf {
    workspace::target().join("bench")
}

struct Run<'a> {
    args: &'a Args,
    saved: Results,
    started: usize,
    total: usize,
    failures: usize,
}

impl Run<'_> {
    fn time_group(&mut self, arena: &mut Arena, group: &Group) -> Result<Vec<Figures>> {
        let threads = arena.threads();
        let table = Table::new(group, threads);
        let source = if self.args.no_peers {
            " (peers: saved figures, not timed now)"
        } else {
            ""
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
            let Outcome {
                mut figures,
                problems,
                excuse,
            } = outcome?;

            if self.args.has_python_peers() {
                self.saved.record(row, threads, &figures, arena.versions());
                self.saved.save()?;
            } else if self.args.no_peers
                && let Some(saved) = self.saved.get(row, threads)
            {
                figures.peers.clone_from(&saved.peers);
            }
            println!("{counter:8}{}", table.align(&table.cells(row, &figures)));
            if let Some(excuse) = excuse {
                println!("{:8}  The baseline cannot run it: {excuse}", "");
            }
            for problem in &problems {
                println!("{:8}  FAILED: {problem}", "");
            }
            self.failures += usize::from(!problems.is_empty());
            timed.push(figures);
        }
        println!("{:8}{}", "", score::summary(group, threads, &timed));
        Ok(timed)
    }

    fn finish(self) -> Result<()> {
        let rival = match self.args.against {
            Some(_) => "baseline",
            None => "fastest peer",
        };
        println!("\nRatio: the {rival}'s time divided by ndkit's. Above 1, ndkit is ahead.");
        if self.args.has_python_peers() {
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

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Line {
        #[command(flatten)]
        args: Args,
    }

    #[test]
    fn a_rerun_names_one_row_and_keeps_the_conditions() -> Result<()> {
        let rerun = |line: &str, name: &str, threads| -> Result<String> {
            let row = toml::from_str(&format!("name = {name:?}"))?;
            Ok(Line::try_parse_from(line.split(' '))?
                .args
                .rerun(&row, threads))
        };
        assert_eq!(
            rerun(
                "bench --draw 3,7 fft --simd avx2",
                "fft/7/03 rfft 9x9",
                Threads::One
            )?,
            "cargo xtask bench --draw 7 fft/7/03 --threads 1 --simd avx2"
        );
        assert_eq!(
            rerun("bench --against HEAD~2", "it's 2^8", Threads::All)?,
            r"cargo xtask bench 'it'\''s 2^8' --threads all --against 'HEAD~2'"
        );
        Ok(())
    }
}
