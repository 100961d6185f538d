//! Matrices that are zero on one side of a diagonal, or on both.

use std::ops::Range;

use nd_core::internal::{Outcome, Output, Sink, View, ViewMut, ensure, error, with_dtype};
use nd_core::{DType, Element, Result};

use crate::{Eye, Triangle};

/// Elements in one task.
const BLOCK: usize = 1 << 14;

pub(crate) fn eye(rows: usize, options: &Eye, sink: Sink<'_>) -> Result<Outcome> {
    let dtype = options.dtype.unwrap_or(DType::F64);
    let output = Output::new(&[rows, options.columns.unwrap_or(rows)], dtype)?;
    band(
        &View::scalar(true.into())?,
        output,
        options.k as i128..options.k as i128 + 1,
        sink,
    )
}

pub(crate) fn tril(x: &View<'_>, options: &Triangle, sink: Sink<'_>) -> Result<Outcome> {
    band(
        x,
        matrices_like(x)?,
        i64::MIN.into()..options.k as i128 + 1,
        sink,
    )
}

pub(crate) fn triu(x: &View<'_>, options: &Triangle, sink: Sink<'_>) -> Result<Outcome> {
    band(
        x,
        matrices_like(x)?,
        options.k as i128..i64::MAX.into(),
        sink,
    )
}

fn matrices_like(x: &View<'_>) -> Result<Output> {
    ensure!(
        x.ndim() >= 2,
        Shape,
        "shape {:?} is not that of a matrix or a stack of them",
        x.shape()
    );
    Output::new(x.shape(), x.dtype())
}

/// The elements of `x` on `diagonals`, and zeros elsewhere.
fn band(x: &View<'_>, output: Output, diagonals: Range<i128>, sink: Sink<'_>) -> Result<Outcome> {
    let x = x.broadcast_to(output.shape())?;
    with_dtype!(output.dtype(), T in numeric => sink.write(output, |out| write_band::<T>(&x, &diagonals, out)), other => {
        Err(error!(DType, "{other} is not a numeric dtype"))
    })
}

fn write_band<T: Element>(x: &View<'_>, diagonals: &Range<i128>, out: ViewMut<'_>) -> Result<()> {
    let (rows, columns) = (x.shape()[x.ndim() - 2], x.shape()[x.ndim() - 1]);
    let (reader, nanos) = (x.reader(), x.size() / 4);
    out.fill_blocks(
        BLOCK,
        nanos,
        || Ok(()),
        |(), mut position, mut values: &mut [T]| {
            while !values.is_empty() {
                let (row, column) = (position / columns % rows, position % columns);
                let (run, rest) = values.split_at_mut(values.len().min(columns - column));
                let place = |diagonal: i128| {
                    (diagonal + row as i128 - column as i128).clamp(0, run.len() as i128) as usize
                };
                let kept = place(diagonals.start)..place(diagonals.end);
                run[..kept.start].fill(T::zeroed());
                run[kept.end..].fill(T::zeroed());
                reader.copy_to(position + kept.start, &mut run[kept]);
                (position, values) = (position + run.len(), rest);
            }
            Ok(())
        },
    )
}
