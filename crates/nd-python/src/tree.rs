//! Lining up the leaves of containers, by the rules of the Rust `Container`.
//!
//! The Python class keeps the tree itself, since its branches are mutable references. Trees cross
//! over as nested dicts.

use nd_core::internal::{LeafAction, MAX_DEPTH};
use ndkit::{Container, Node};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::error::{Result, raise};

/// The base class of `Container`, by which a function knows one quickly.
#[pyclass(frozen, subclass, module = "ndkit._native")]
#[derive(Debug)]
pub(crate) struct ContainerBase;

#[pymethods]
impl ContainerBase {
    #[new]
    #[pyo3(signature = (*_args, **_kwargs))]
    fn new(_args: &Bound<'_, PyTuple>, _kwargs: Option<&Bound<'_, PyDict>>) -> Self {
        Self
    }
}

/// The container of nested dicts, with `leaf` applied to what is not a dict.
pub(crate) fn from_dicts<'py, T>(
    dict: &Bound<'py, PyDict>,
    leaf: &impl Fn(Bound<'py, PyAny>) -> Result<T>,
) -> Result<Container<T>> {
    branch_from(dict, leaf, 1)
}

fn branch_from<'py, T>(
    dict: &Bound<'py, PyDict>,
    leaf: &impl Fn(Bound<'py, PyAny>) -> Result<T>,
    depth: usize,
) -> Result<Container<T>> {
    if depth > MAX_DEPTH {
        raise!(
            PyValueError,
            "the container is deeper than the limit of {MAX_DEPTH}"
        );
    }
    let mut branch = Container::new();
    for (key, value) in dict.copy()? {
        let node = match value.cast() {
            Ok(below) => Node::Branch(branch_from(below, leaf, depth + 1)?),
            Err(_) => Node::Leaf(leaf(value)?),
        };
        branch.insert_literal(&key.extract::<String>()?, node)?;
    }
    Ok(branch)
}

pub(crate) fn to_dicts<'py, T>(
    py: Python<'py>,
    container: &Container<T>,
    leaf: &impl Fn(&T) -> Result<Py<PyAny>>,
) -> Result<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    for (key, node) in container.children() {
        match node {
            Node::Leaf(value) => dict.set_item(key, leaf(value)?)?,
            Node::Branch(branch) => dict.set_item(key, to_dicts(py, branch, leaf)?)?,
        }
    }
    Ok(dict)
}

/// The tree of a call on `trees`. Each leaf tells whether it is selected, and has a value of each.
#[pyfunction]
#[pyo3(signature = (trees, key_chains, to_apply, prune_unapplied, map_sequences))]
pub(crate) fn align<'py>(
    py: Python<'py>,
    trees: Vec<Bound<'py, PyDict>>,
    key_chains: Option<Vec<String>>,
    to_apply: bool,
    prune_unapplied: bool,
    map_sequences: bool,
) -> Result<Bound<'py, PyDict>> {
    let mut rows: Option<Container<Vec<_>>> = None;
    for tree in &trees {
        let tree = from_dicts(tree, &|leaf| Ok(vec![leaf]))?;
        rows = Some(match rows {
            None => tree,
            Some(rows) => rows.zip_map(&tree, |row, leaf| [&row[..], leaf].concat())?,
        });
    }
    let rows = rows.unwrap_or_default();
    let selection = match key_chains {
        Some(chains) if to_apply => rows.select(chains),
        Some(chains) => rows.select(chains).invert(),
        None => rows.select_all(),
    };
    let mut marked = selection.map_sequences(map_sequences).resolve()?;
    marked.retain(|&(_, action)| action == LeafAction::Apply || !prune_unapplied);
    to_dicts(py, &marked, &|&(row, action)| {
        Ok((action == LeafAction::Apply, row).into_py_any(py)?)
    })
}
