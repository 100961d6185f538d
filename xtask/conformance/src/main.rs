//! `nd-conformance CASES [FILTER [AWKWARD_SEED]]`: runs the cases in a folder. See `README.md`.

#![cfg_attr(not(feature = "default"), allow(dead_code, unused_macros))]

#[macro_use]
mod call;
mod args;
mod awkward;
mod case;
mod compare;
mod families;
mod generated;
mod value;
mod variants;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

use crate::call::Op;
use crate::case::Case;

/// Failures of one operation that are shown in full.
const SHOWN_FAILURES: usize = 3;

fn main() -> Result<ExitCode> {
    let mut arguments = std::env::args().skip(1);
    let folder = arguments
        .next()
        .context("usage: nd-conformance CASES [FILTER [AWKWARD_SEED]]")?;
    let filter = arguments.next().unwrap_or_default();
    let awkward_seed = arguments.next().map(|seed| seed.parse()).transpose()?;
    let names_family = generated::FAMILIES
        .iter()
        .any(|(family, _)| *family == filter);

    let (mut passed, mut failed) = (0, 0);
    for &(family, ops) in generated::FAMILIES {
        let wanted = |op: &&Op| {
            if names_family {
                family == filter
            } else {
                op.name.contains(&filter)
            }
        };
        if !ops.iter().any(|op| wanted(&op)) {
            continue;
        }
        let cases = case::read(&Path::new(&folder).join(format!("{family}.jsonl")))?;
        for case in &cases {
            ensure!(
                ops.iter().any(|op| op.cases == case.op),
                "{} is a case of no operation of {family}",
                case.name
            );
        }
        for op in ops.iter().filter(wanted) {
            let cases: Vec<_> = cases.iter().filter(|case| case.op == op.cases).collect();
            let (good, bad) = match awkward_seed {
                // These take paths and files; nd-io's own tests give them awkward ones.
                Some(_) if family == "io" => continue,
                Some(seed) => awkward::run(op, &cases, seed),
                None => run(op, &cases),
            };
            (passed, failed) = (passed + good, failed + bad);
        }
    }
    ensure!(passed + failed > 0, "no operation matches {filter:?}");
    println!("conformance: {passed} passed, {failed} failed");
    Ok(if failed == 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

/// Prints how `op` does on its cases, and returns how many passed and failed.
fn run(op: &Op, cases: &[&Case]) -> (usize, usize) {
    if cases.is_empty() {
        println!("{:<24} FAILED: it has no cases", op.name);
        return (0, 1);
    }
    let failures: Vec<_> = cases
        .iter()
        .filter_map(|case| Some((case, variants::check(op, case).err()?)))
        .collect();
    let passed = cases.len() - failures.len();
    let verdict = if failures.is_empty() { "" } else { "  FAILED" };
    println!("{:<24} {passed:>5} of {}{verdict}", op.name, cases.len());
    for (case, error) in failures.iter().take(SHOWN_FAILURES) {
        println!("\n{}: {error:#}\n{case}", case.name);
    }
    (passed, failures.len())
}
