//! The functions that return tuples.

use ndkit::{self as nd, Meshgrid, Sections, Shape, Split, Tensor};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::array::Array;
use crate::call::{Call, Entry, Object};
use crate::error::Result;
use crate::execution::{ArrayArgument, independent};

pub(crate) const ENTRIES: &[Entry] = &[
    ("_meshgrid", meshgrid),
    ("_broadcast_arrays", broadcast_arrays),
    ("_broadcast_shapes", broadcast_shapes),
    ("unstack", unstack),
    ("split", |call| {
        split(call, |x, sections, options| nd::split(x, sections, options))
    }),
    ("array_split", |call| {
        split(call, |x, sections, options| {
            nd::array_split(x, sections, options)
        })
    }),
    ("nonzero", |call| of_one(call, None, |x| nd::nonzero(x))),
    ("unique_all", unique_all),
    ("unique_counts", unique_counts),
    ("unique_inverse", unique_inverse),
];

/// Runs `work`, whose results may share memory with its input.
fn views(
    call: &Call<'_, '_>,
    work: impl FnOnce() -> nd::Result<Vec<Tensor>> + Send,
) -> Result<Object> {
    let arrays = call.execution.run(call.py, work)?.into_iter().map(Array);
    Ok(PyTuple::new(call.py, arrays)?.into_any().unbind())
}

fn copies(
    call: &Call<'_, '_>,
    work: impl FnOnce() -> nd::Result<Vec<Tensor>> + Send,
) -> Result<Object> {
    views(call, || work()?.into_iter().map(independent).collect())
}

/// New arrays from `x`, in a plain tuple or in the named one of `ndkit._typing` that is `class`.
fn of_one(
    call: &Call<'_, '_>,
    class: Option<&str>,
    work: fn(&Tensor) -> nd::Result<Vec<Tensor>>,
) -> Result<Object> {
    let x = call.required("x")?;
    let tuple = copies(call, || work(&x))?;
    let Some(class) = class else { return Ok(tuple) };
    Ok(call
        .py
        .import("ndkit._typing")?
        .getattr(class)?
        .call_method1("_make", (tuple,))?
        .unbind())
}

fn meshgrid(call: &Call<'_, '_>) -> Result<Object> {
    let arrays = call.operands("arrays")?;
    let options = call.set(Meshgrid::new(), "indexing", Meshgrid::indexing)?;
    copies(call, || {
        nd::meshgrid(arrays.iter().map(ArrayArgument::any), options)
    })
}

fn broadcast_arrays(call: &Call<'_, '_>) -> Result<Object> {
    let arrays = call.operands("arrays")?;
    views(call, || {
        nd::broadcast_arrays(arrays.iter().map(ArrayArgument::any))
    })
}

fn broadcast_shapes(call: &Call<'_, '_>) -> Result<Object> {
    let shape = nd::broadcast_shapes(call.required::<Vec<Shape>>("shapes")?)?;
    Ok(PyTuple::new(call.py, shape)?.into_any().unbind())
}

fn unstack(call: &Call<'_, '_>) -> Result<Object> {
    let (x, options) = (
        call.operand("x")?,
        call.set(Split::new(), "axis", Split::axis)?,
    );
    views(call, || nd::unstack(x.any(), options))
}

fn split(
    call: &Call<'_, '_>,
    work: fn(&Tensor, Sections, Split) -> nd::Result<Vec<Tensor>>,
) -> Result<Object> {
    let (x, sections) = (call.required("x")?, call.required("indices_or_sections")?);
    let options = call.set(Split::new(), "axis", Split::axis)?;
    views(call, || work(&x, sections, options))
}

fn unique_all(call: &Call<'_, '_>) -> Result<Object> {
    of_one(call, Some("UniqueAll"), |x| {
        let found = nd::unique_all(x)?;
        Ok(vec![
            found.values,
            found.indices,
            found.inverse_indices,
            found.counts,
        ])
    })
}

fn unique_counts(call: &Call<'_, '_>) -> Result<Object> {
    of_one(call, Some("UniqueCounts"), |x| {
        nd::unique_counts(x).map(|found| vec![found.values, found.counts])
    })
}

fn unique_inverse(call: &Call<'_, '_>) -> Result<Object> {
    of_one(call, Some("UniqueInverse"), |x| {
        nd::unique_inverse(x).map(|found| vec![found.values, found.inverse_indices])
    })
}
