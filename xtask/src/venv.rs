//! The Python environment under `target/venv`, made and filled on demand.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::workspace;

/// The oldest Python that the pinned packages support.
const OLDEST_PYTHON: &str = "3.11";

/// Returns the interpreter of `target/venv`, with `xtask/requirements/<name>.txt` installed.
///
/// pip runs only when the file differs from the copy that the last install left in the environment.
pub fn python_with(name: &str) -> Result<PathBuf> {
    let requirements = workspace::root().join(format!("xtask/requirements/{name}.txt"));
    let wanted = fs::read_to_string(&requirements)
        .with_context(|| format!("cannot read {}", requirements.display()))?;

    let venv = workspace::target().join("venv");
    fs::create_dir_all(&venv).with_context(|| format!("cannot create {}", venv.display()))?;
    // Two commands started together must not both run pip.
    let lock = File::create(venv.join("xtask.lock"))?;
    lock.lock()?;

    let python = program(&venv, "python");
    // pip is the last thing that `venv` writes, so an interrupted creation is done again.
    if !python.exists() || !program(&venv, "pip").exists() {
        create(&venv)?;
    }

    let stamp = venv.join("installed").join(name);
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&wanted) {
        install(&python, &requirements)?;
        fs::create_dir_all(venv.join("installed"))?;
        fs::write(&stamp, wanted)?;
    }
    Ok(python)
}

fn program(venv: &Path, name: &str) -> PathBuf {
    let folder = if cfg!(windows) { "Scripts" } else { "bin" };
    venv.join(folder)
        .join(name)
        .with_extension(std::env::consts::EXE_EXTENSION)
}

fn create(venv: &Path) -> Result<()> {
    let python = ["python3", "python"]
        .into_iter()
        .find(|name| is_recent_python(name))
        .with_context(|| {
            format!(
                "this command needs Python {OLDEST_PYTHON} or later, \
                 but neither `python3` nor `python` on the PATH is one; install it and try again"
            )
        })?;
    eprintln!("Creating a Python environment in {}", venv.display());
    workspace::run(Command::new(python).args(["-m", "venv"]).arg(venv))
        .context("cannot create the Python environment (on Debian, install python3-venv)")
}

fn is_recent_python(name: &str) -> bool {
    let oldest = OLDEST_PYTHON.replace('.', ", ");
    Command::new(name)
        .arg("-c")
        .arg(format!(
            "import sys; sys.exit(sys.version_info < ({oldest}))"
        ))
        .output()
        .is_ok_and(|output| output.status.success())
}

fn install(python: &Path, requirements: &Path) -> Result<()> {
    let name = requirements.display();
    eprintln!("Installing {name}; the first time, this can take minutes");
    workspace::run(
        Command::new(python)
            .args(["-m", "pip", "install", "--quiet"])
            .args(["--disable-pip-version-check", "--requirement"])
            .arg(requirements),
    )
    .with_context(|| format!("cannot install {name}"))
}
