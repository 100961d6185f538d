//! Joining tensors along an old or a new axis.

use nd_core::internal::elementwise::copy;
use nd_core::internal::{Dims, Outcome, Output, Sink, View, ensure, promote, resolve_axis};
use nd_core::{DType, Result};

use crate::blocks::fill_bands;
use crate::views::checked_len;
use crate::{Concat, Stack};

pub(crate) fn concat(arrays: &[&View<'_>], options: &Concat, sink: Sink<'_>) -> Result<Outcome> {
    let dtype = common_dtype(arrays)?;
    let Some(axis) = options.axis else {
        return concat_flat(arrays, dtype, sink);
    };
    let first = arrays[0].shape();
    let axis = resolve_axis(axis, first.len())?;
    let mut shape = Dims::from_slice(first);
    for (i, x) in arrays.iter().enumerate().skip(1) {
        let matches = |own: usize| own == axis || x.shape()[own] == first[own];
        ensure!(
            x.ndim() == first.len() && (0..first.len()).all(matches),
            Shape,
            "array {i} has shape {:?} but array 0 has {first:?}; they may differ only in the length of axis {axis}",
            x.shape()
        );
        shape[axis] = checked_len(shape[axis].checked_add(x.shape()[axis]), axis)?;
    }
    sink.write(Output::new(&shape, dtype)?, |out| {
        fill_bands(out, axis, arrays.len(), &|band, mut rest| {
            for x in arrays.iter().filter(|x| x.size() > 0) {
                let part;
                (part, rest) = rest.split_at(axis, x.shape()[axis]);
                copy(&band.of(x), part)?;
            }
            Ok(())
        })
    })
}

fn concat_flat(arrays: &[&View<'_>], dtype: DType, sink: Sink<'_>) -> Result<Outcome> {
    let size = arrays
        .iter()
        .try_fold(0, |size, x| x.size().checked_add(size));
    sink.write(Output::new(&[checked_len(size, 0)?], dtype)?, |mut rest| {
        for x in arrays.iter().filter(|x| x.size() > 0) {
            let part;
            (part, rest) = rest.split_at(0, x.size());
            copy(
                x,
                part.reshape(x.shape())
                    .expect("one axis splits into any shape"),
            )?;
        }
        Ok(())
    })
}

pub(crate) fn stack(arrays: &[&View<'_>], options: &Stack, sink: Sink<'_>) -> Result<Outcome> {
    let dtype = common_dtype(arrays)?;
    let first = arrays[0].shape();
    for (i, x) in arrays.iter().enumerate() {
        ensure!(
            x.shape() == first,
            Shape,
            "array {i} has shape {:?} but array 0 has {first:?}; all must have the same",
            x.shape()
        );
    }
    let axis = resolve_axis(options.axis, first.len() + 1)?;
    let mut shape = Dims::from_slice(first);
    shape.insert(axis, arrays.len());
    sink.write(Output::new(&shape, dtype)?, |out| {
        fill_bands(out, axis, arrays.len(), &|band, mut out| {
            let mut parts = arrays.iter().enumerate();
            parts.try_for_each(|(i, x)| copy(&band.of(x), out.reborrow().index_axis(axis, i)))
        })
    })
}

pub(crate) fn hstack(arrays: &[&View<'_>], sink: Sink<'_>) -> Result<Outcome> {
    let has_columns = arrays.first().is_some_and(|x| x.ndim() > 1);
    concat_at_least(arrays, 1, has_columns.into(), sink)
}

pub(crate) fn vstack(arrays: &[&View<'_>], sink: Sink<'_>) -> Result<Outcome> {
    concat_at_least(arrays, 2, 0, sink)
}

/// Joins the arrays after giving each leading axes until it has `rank`.
fn concat_at_least(
    arrays: &[&View<'_>],
    rank: usize,
    axis: isize,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let raised = arrays
        .iter()
        .map(|&x| (x.ndim()..rank).fold(x.clone(), |x, _| x.insert_axis(0)));
    let raised: Vec<_> = raised.collect();
    concat(&raised.iter().collect::<Vec<_>>(), &axis.into(), sink)
}

fn common_dtype(arrays: &[&View<'_>]) -> Result<DType> {
    ensure!(!arrays.is_empty(), Value, "there are no arrays to join");
    promote(arrays)
}
