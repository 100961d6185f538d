//! Development commands of the workspace, run as `cargo xtask <command>`.
//!
//! This crate does not depend on ndkit, so `codegen` still runs when the generated code is broken.

mod api;
mod bench;
mod codegen;
mod conformance;
mod python;
mod venv;
mod workspace;

use clap::Parser;

#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// List the public API in `crates/ndkit/public-api.txt`
    Api(api::Args),
    /// Time ndkit beside NumPy, PyTorch, JAX and other peers
    Bench(bench::Args),
    /// Generate the functions, options and wrappers that the crates' `ops/` declare
    Codegen(codegen::Args),
    /// Run cases from NumPy, SciPy and JAX through the public API
    Conformance(conformance::Args),
    /// Build the Python package and run its tests
    Python(python::Args),
    /// After adding an operation: generate its code, draw and run its cases, and list it in the API
    Update,
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Api(args) => args.run(),
        Command::Bench(args) => bench::run(&args),
        Command::Codegen(args) => args.run(),
        Command::Conformance(args) => args.run(),
        Command::Python(args) => args.run(),
        Command::Update => {
            codegen::Args::default().run()?;
            conformance::draw_missing()?;
            api::extend()
        }
    }
}
