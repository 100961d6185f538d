//! `cargo xtask conformance`: builds the runner for the families that are asked for, and runs it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::codegen::table::{self, Family};
use crate::{python, venv, workspace};

const CASES: &str = "xtask/conformance/cases";

/// How many times the committed number of cases `--fresh` draws.
const FRESH_SCALE: u32 = 10;

#[derive(Debug, Default, clap::Args)]
pub struct Args {
    /// A family, or a part of the names of operations
    #[arg(default_value = "", hide_default_value = true)]
    filter: String,
    /// Draw a new, larger set of cases from NumPy, SciPy and JAX, and run that
    #[arg(long, value_name = "SEED", num_args = 0..=1, default_missing_value = "1")]
    fresh: Option<u64>,
    /// Rewrite the committed cases from their scripts first
    #[arg(long, conflicts_with = "fresh")]
    redraw: bool,
    /// Run a checkout of data-apis/array-api-tests on the Python package instead
    #[arg(long, value_name = "DIR", conflicts_with_all = ["filter", "fresh", "redraw"])]
    array_api: Option<PathBuf>,
    /// Build the package for that suite with full optimisation
    #[arg(long, requires = "array_api")]
    release: bool,
    /// Arguments for that suite's pytest, after `--`
    #[arg(last = true, requires = "array_api")]
    pytest: Vec<OsString>,
    /// Replace arguments of the cases by awkward ones, and check only that nothing panics or hangs
    #[arg(long, value_name = "SEED")]
    awkward: Option<u64>,
}

impl Args {
    pub fn run(&self) -> Result<()> {
        if let Some(suite) = &self.array_api {
            return python::run_array_api_suite(suite, self.release, &self.pytest);
        }
        let families = self.families()?;
        let mut cases = workspace::root().join(CASES);
        if let Some(seed) = self.fresh {
            cases = workspace::target().join("conformance");
            draw(&cases, seed, FRESH_SCALE, &families)?;
        } else if self.redraw {
            draw(&cases, 0, 1, &families)?;
        }
        let mut runner = workspace::cargo();
        runner.args(["run", "--quiet", "--package", "nd-conformance"]);
        if !self.filter.is_empty() {
            runner.args(["--no-default-features", "--features", &families.join(",")]);
        }
        runner.arg("--").arg(cases).arg(&self.filter);
        workspace::run(runner.args(self.awkward.map(|seed| seed.to_string())))
    }

    fn families(&self) -> Result<Vec<String>> {
        let mut families = table::read()?;
        let is_named = |family: &Family| family.name == self.filter;
        if families.iter().any(is_named) {
            families.retain(is_named);
        } else {
            families.retain(|family| {
                family
                    .ops()
                    .flat_map(|op| op.names())
                    .any(|name| name.contains(&self.filter))
            });
        }
        ensure!(
            !families.is_empty(),
            "no family or operation matches {:?}",
            self.filter
        );
        Ok(families.into_iter().map(|family| family.name).collect())
    }
}

/// Redraws and runs the cases of each family in which an operation has none.
pub fn draw_missing() -> Result<()> {
    for family in table::read()? {
        let file = workspace::root().join(format!("{CASES}/{}.jsonl", family.name));
        let cases = fs::read_to_string(file).unwrap_or_default();
        if family
            .ops()
            .any(|op| !cases.contains(&format!("\"op\":{:?}", op.name)))
        {
            Args {
                filter: family.name,
                redraw: true,
                ..Args::default()
            }
            .run()?;
        }
    }
    Ok(())
}

fn draw(folder: &Path, seed: u64, scale: u32, families: &[String]) -> Result<()> {
    let python = venv::python_with("conformance")?;
    workspace::run(
        Command::new(python)
            .current_dir(workspace::root().join("xtask/conformance"))
            .args(["-m", "draw"])
            .arg(folder)
            .args([seed.to_string(), scale.to_string()])
            .args(families),
    )
}
