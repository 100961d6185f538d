//! Builds ndkit's worker: this checkout's, and the one that `--against` names.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::rows::Family;
use crate::workspace;

/// Builds this checkout's worker.
pub fn own(families: &[Family]) -> Result<PathBuf> {
    worker(workspace::root(), &workspace::target(), families)
}

/// Builds the worker of a checkout in its own `target/`, or that of a git revision under ours.
pub fn baseline(against: &str, families: &[Family]) -> Result<PathBuf> {
    let checkout = if Path::new(against).join("benches/Cargo.toml").exists() {
        std::path::absolute(against)?
    } else {
        check_out(against)?
    };
    worker(&checkout, &checkout.join("target"), families)
        .with_context(|| format!("cannot build the worker of {against}"))
}

/// Builds with the features of these families alone.
fn worker(checkout: &Path, target: &Path, families: &[Family]) -> Result<PathBuf> {
    let groups = families.iter().flat_map(|family| &family.groups);
    let features: BTreeSet<_> = groups.map(|group| group.family).collect();
    workspace::run(
        workspace::cargo()
            .current_dir(checkout)
            .args(["build", "--release", "--package", "nd-benches"])
            .args(["--bin", "bench-worker", "--features"])
            .arg(Vec::from_iter(features).join(","))
            .arg("--target-dir")
            .arg(target),
    )?;
    Ok((target.join("release/bench-worker")).with_extension(std::env::consts::EXE_EXTENSION))
}

/// One clone serves every revision, so that cargo rebuilds only what differs from the last.
fn check_out(revision: &str) -> Result<PathBuf> {
    let git = |folder: &Path| {
        let mut command = Command::new("git");
        command.current_dir(folder);
        command
    };
    let found = git(workspace::root())
        .args(["rev-parse", "--verify", "--quiet", "--end-of-options"])
        .arg(format!("{revision}^{{commit}}"))
        .output()
        .context("cannot start git")?;
    ensure!(
        found.status.success(),
        "--against {revision:?} is neither a git revision nor the path of a checkout of ndkit"
    );
    let clone = super::folder().join("baseline");
    if !clone.join(".git").exists() {
        workspace::run(
            git(workspace::root())
                .args(["clone", "--quiet", "--shared", "--no-checkout", "."])
                .arg(&clone),
        )?;
    }
    workspace::run(
        git(&clone)
            .args(["checkout", "--quiet", "--force", "--detach"])
            .arg(String::from_utf8(found.stdout)?.trim()),
    )?;
    Ok(clone)
}
