//! Matrices that are zero on one side of a diagonal, or on both.

use std::ops::Range;

use nd_core::internal::{Outcome, Output, Sink, ValuesMut, View, ensure};
use nd_core::{DType, Result};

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
    let (x, dtype) = (x.broadcast_to(output.shape())?, output.dtype());
    ensure!(dtype.is_numeric(), DType, "{dtype} is not a numeric dtype");
    let (rows, columns) = (x.shape()[x.ndim() - 2], x.shape()[x.ndim() - 1]);
    let reader = x.reader();
    let fill = |(): &mut (), start: usize, mut values: ValuesMut<'_>| {
        let (mut done, count) = (0, values.count());
        while done < count {
            let position = start + done;
            let (row, column) = (position / columns % rows, position % columns);
            let len = (count - done).min(columns - column);
            let place = |diagonal: i128| {
                done + (diagonal + row as i128 - column as i128).clamp(0, len as i128) as usize
            };
            let kept = place(diagonals.start)..place(diagonals.end);
            values.slice(done..kept.start).clear();
            values.slice(kept.end..done + len).clear();
            reader.copy_to_values(start + kept.start, values.slice(kept));
            done += len;
        }
        Ok(())
    };
    sink.write(output, |out| {
        out.fill_values(BLOCK, x.size() / 4, &|| Ok(()), &fill)
    })
}
