//! Development commands of the workspace, run as `cargo xtask <command>`.
//!
//! This crate does not depend on ndkit, so `codegen` still runs when the generated code is broken.

mod venv;
mod workspace;

use clap::Parser;

#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {}

fn main() -> anyhow::Result<()> {
    match Command::parse() {}
}
