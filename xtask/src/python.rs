//! `cargo xtask python`: builds the Python package and runs its tests, or the Array API suite.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::{venv, workspace};

const PACKAGE: &str = "crates/nd-python";

/// The suite looks for the names of the optional `linalg` extension even when that is disabled.
const NAMES_OF_LINALG: &str = "array_api_tests/test_has_names.py::test_has_names[linalg-";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Build with full optimisation
    #[arg(long)]
    release: bool,
    /// Measure what a call through Python adds to the Rust call, instead of testing
    #[arg(long, conflicts_with = "pytest")]
    overhead: bool,
    /// Arguments for pytest, after `--`
    #[arg(last = true)]
    pytest: Vec<OsString>,
}

impl Args {
    pub fn run(&self) -> Result<()> {
        if self.overhead {
            let (python, site) = environment(true)?;
            return workspace::run(
                workspace::cargo()
                    .args(["run", "--quiet", "--release", "--package", "nd-python"])
                    .args(["--example", "overhead", "--"])
                    .arg(&python)
                    .env("PYO3_PYTHON", python)
                    .env("PYTHONPATH", site),
            );
        }
        let mut pytest = pytest(self.release)?;
        workspace::run(
            pytest
                .current_dir(workspace::root().join(PACKAGE))
                .args(&self.pytest),
        )
    }
}

/// Runs the checkout of data-apis/array-api-tests in `suite`, passing `extra` on to pytest.
pub fn run_array_api_suite(suite: &Path, release: bool, extra: &[OsString]) -> Result<()> {
    ensure!(
        suite.join("array-api/spec/2025.12").is_dir(),
        "{} is not a checkout of data-apis/array-api-tests with the 2025.12 standard; \
         clone it with `--recurse-submodules`",
        suite.display()
    );
    venv::python_with("array-api")?;
    let names_tests = extra
        .iter()
        .any(|arg| arg.to_string_lossy().starts_with("array_api_tests"));
    workspace::run(
        pytest(release)?
            .current_dir(suite)
            .env("ARRAY_API_TESTS_MODULE", "ndkit")
            .env("ARRAY_API_TESTS_VERSION", "2025.12")
            .args((!names_tests).then_some("array_api_tests"))
            // A deadline would judge the load on the machine.
            .args(["--disable-deadline", "--disable-extension=linalg", "-rfEs"])
            .args(["--deselect", NAMES_OF_LINALG])
            .args(extra),
    )
}

/// pytest, with the package as it is now on its path.
fn pytest(release: bool) -> Result<Command> {
    let (python, site) = environment(release)?;
    let mut command = Command::new(python);
    command.args(["-m", "pytest"]).env("PYTHONPATH", site);
    Ok(command)
}

/// The interpreter, and the folder that holds the package.
fn environment(release: bool) -> Result<(PathBuf, PathBuf)> {
    let python = venv::python_with("python")?;
    let site = install(&python, release)?;
    Ok((python, site))
}

/// Builds the wheel that users get, and installs it in a folder of its own, which is returned.
fn install(python: &Path, release: bool) -> Result<PathBuf> {
    let folder = workspace::target().join("python");
    let (wheels, site) = (folder.join("wheels"), folder.join("site"));
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    workspace::run(
        Command::new(python)
            .current_dir(workspace::root().join(PACKAGE))
            .args(["-m", "maturin", "build", "--quiet"])
            .args(["--profile", if release { "release" } else { "dev" }])
            .args([
                Path::new("--interpreter"),
                python,
                Path::new("--out"),
                &wheels,
            ]),
    )?;
    let wheel = fs::read_dir(&wheels)?
        .next()
        .context("maturin made no wheel")??;
    workspace::run(
        Command::new(python)
            .args([
                "-m",
                "pip",
                "install",
                "--quiet",
                "--disable-pip-version-check",
            ])
            .args(["--no-index", "--no-deps", "--target"])
            .args([&site, &wheel.path()]),
    )?;
    Ok(site)
}
