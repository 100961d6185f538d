//! Work in a child of `os.fork`, as `multiprocessing` makes them.
//!
//! The child inherits rayon's pool but not its threads, so a task given to it would never end.

use std::sync::atomic::{AtomicBool, Ordering};

use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

static FORKED: AtomicBool = AtomicBool::new(false);

#[pyfunction]
fn after_fork() {
    FORKED.store(true, Ordering::Relaxed);
}

/// In such a child, makes the calling thread a pool of its own for good.
#[inline]
pub(crate) fn avoid_inherited_pool() {
    if FORKED.load(Ordering::Relaxed) && rayon_core::current_thread_index().is_none() {
        let alone = rayon_core::ThreadPoolBuilder::new().num_threads(1);
        std::mem::forget(alone.use_current_thread().build());
    }
}

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    if let Some(register) = py.import("os")?.getattr_opt("register_at_fork")? {
        let hooks = [("after_in_child", wrap_pyfunction!(after_fork, module)?)];
        register.call((), Some(&hooks.into_py_dict(py)?))?;
    }
    Ok(())
}
