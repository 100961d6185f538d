//! The extension module behind the Python package `ndkit`.
//!
//! A function of the package is a stub in Python, which declares its signature, and an entry here,
//! which reads the arguments by name and calls the Rust function. Both are generated from the table
//! of operations, or else written by hand.

#![allow(
    unexpected_cfgs,
    reason = "`#[pymethods]` expands to a list of systems, some unknown"
)]

mod args;
mod array;
mod call;
mod choices;
mod destination;
mod dtype;
mod error;
mod exchange;
mod execution;
mod function;
mod handwritten;
mod io;
mod tree;
mod wording;

mod generated {
    pub(crate) mod conv;
    pub(crate) mod create;
    pub(crate) mod fft;
    pub(crate) mod integrate;
    pub(crate) mod linalg;
    pub(crate) mod math;
    pub(crate) mod reduce;
    pub(crate) mod shape;
    pub(crate) mod sort;
}

use pyo3::prelude::*;

fn entries() -> impl Iterator<Item = &'static call::Entry> {
    let tables = [
        generated::conv::ENTRIES,
        generated::create::ENTRIES,
        generated::fft::ENTRIES,
        generated::integrate::ENTRIES,
        generated::linalg::ENTRIES,
        generated::math::ENTRIES,
        generated::reduce::ENTRIES,
        generated::shape::ENTRIES,
        generated::sort::ENTRIES,
        handwritten::conversions::ENTRIES,
        handwritten::defaults::ENTRIES,
        handwritten::random::ENTRIES,
        handwritten::several::ENTRIES,
        io::ENTRIES,
        io::text::ENTRIES,
    ];
    let replaced = |entry: &'static call::Entry| {
        let mut replacements = handwritten::defaults::REPLACEMENTS.iter();
        replacements.find(|own| own.0 == entry.0).unwrap_or(entry)
    };
    tables.into_iter().flatten().map(replaced)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("MAX_RANK", nd_core::internal::MAX_RANK)?;
    module.add(
        "ENTRIES",
        entries().map(|entry| entry.0).collect::<Vec<_>>(),
    )?;
    module.add_class::<array::Array>()?;
    module.add_class::<function::Function>()?;
    module.add_class::<handwritten::random::GeneratorBase>()?;
    module.add_class::<tree::ContainerBase>()?;
    module.add_function(wrap_pyfunction!(args::flag, module)?)?;
    module.add_function(wrap_pyfunction!(destination::with_temporary, module)?)?;
    module.add_function(wrap_pyfunction!(exchange::from_bytes, module)?)?;
    module.add_function(wrap_pyfunction!(tree::align, module)?)?;
    dtype::register(module)?;
    // So that every child of `multiprocessing` computes on one thread, whatever ran before.
    nd_kernel::process::watch_forks();
    io::register(module)
}
