//! `--planner`: times every algorithm that convolution's planner considers for a row.
//!
//! The public API cannot choose an algorithm, so a test inside `nd-conv` does the timing.

use anyhow::{Result, ensure};

use super::library::Simd;
use super::rows::Family;
use crate::workspace;

pub fn check(families: &[Family], simd: Option<Simd>, build_only: bool) -> Result<()> {
    let groups = families.iter().flat_map(|family| &family.groups);
    let rows = groups
        .filter(|group| group.family == "conv")
        .flat_map(|group| &group.rows);
    let names: Vec<_> = rows.map(|row| row.name.as_str()).collect();
    ensure!(
        !names.is_empty(),
        "--planner needs rows of the families conv or filter"
    );
    let mut cargo = workspace::cargo();
    cargo.args(["test", "--release", "--package", "nd-conv", "--lib"]);
    if build_only {
        cargo.arg("--no-run");
    }
    cargo.envs(simd.map(|simd| ("NDKIT_SIMD", super::spelling(&simd))));
    workspace::run(
        cargo
            .args(["--", "--ignored", "--nocapture", "tests::clock"])
            .env("NDKIT_PLANNER_ROWS", names.join("\n")),
    )
}
