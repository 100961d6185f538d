//! Differences between neighbours along an axis.

use nd_core::internal::elementwise::copy;
use nd_core::internal::{
    Binary, Dims, Outcome, Output, Sink, Target, View, ViewMut, dtypes, ensure, error,
    resolve_axis, row_major_tile, view_of,
};
use nd_core::{DType, Result, Tensor};
use nd_kernel::threads;

use crate::Diff;

/// Elements in a tile, whose intermediate differences stay in the cache.
const TILE: usize = 1 << 14;

pub(crate) fn diff(x: &View<'_>, options: &Diff, sink: Sink<'_>) -> Result<Outcome> {
    let (axis, n) = (resolve_axis(options.axis, x.ndim())?, options.n);
    let mut pieces = Vec::new();
    pieces.extend(options.prepend.as_ref().map(|end| end.view()).transpose()?);
    pieces.push(x);
    pieces.extend(options.append.as_ref().map(|end| end.view()).transpose()?);
    let dtype = dtypes::numeric(&pieces)?;
    let pieces = pieces
        .iter()
        .map(|piece| beside(x, piece, axis))
        .collect::<Result<Vec<_>>>()?;

    let len = pieces
        .iter()
        .try_fold(0_usize, |len, piece| len.checked_add(piece.shape()[axis]));
    let len = len.ok_or_else(|| {
        error!(
            Overflow,
            "axis {axis} with its ends is longer than an address can count"
        )
    })?;
    let mut shape = Dims::from_slice(x.shape());
    shape[axis] = len.saturating_sub(n);
    sink.write(Output::new(&shape, dtype)?, |out| match &pieces[..] {
        [x] if n == 1 => subtract_neighbours(x, axis, Sink::Write(Target::View(out))).map(drop),
        _ => diff_by_tiles(&pieces, axis, n, out),
    })
}

/// `piece` in a shape that joins `x` along `axis`. A scalar becomes one layer.
fn beside<'a>(x: &View<'_>, piece: &View<'a>, axis: usize) -> Result<View<'a>> {
    let mut shape = Dims::from_slice(x.shape());
    shape[axis] = piece.shape().get(axis).copied().unwrap_or(1);
    ensure!(
        piece.ndim() == 0 || piece.shape() == &shape[..],
        Shape,
        "shape {:?} cannot be joined to {:?} along axis {axis}; the other axes must be equal",
        piece.shape(),
        x.shape()
    );
    piece.broadcast_to(&shape)
}

fn subtract_neighbours(x: &View<'_>, axis: usize, sink: Sink<'_>) -> Result<Outcome> {
    let len = x.shape()[axis];
    let minus = if x.dtype() == DType::Bool {
        Binary::XOR
    } else {
        Binary::SUBTRACT
    };
    minus.apply(&x.narrow(axis, 1..len), &x.narrow(axis, 0..len - 1), sink)
}

/// Each tile of `out` comes from a window of the joined pieces that is `n` longer.
fn diff_by_tiles(pieces: &[View<'_>], axis: usize, n: usize, out: ViewMut<'_>) -> Result<()> {
    // The overlap of the windows is computed twice, so they must be long beside it.
    let depth = n.saturating_mul(8).clamp(1, out.shape()[axis]);
    let mut layers = Dims::from_slice(out.shape());
    layers[axis] = layers[axis].div_ceil(depth);
    let mut tile = row_major_tile(&layers, TILE / depth);
    tile[axis] *= depth;
    let nanos = out.size().saturating_mul(n.saturating_add(1)) / 4;
    threads::try_for_each(
        out.into_tiles(&tile),
        nanos,
        || Ok(()),
        |(), (start, part)| {
            let mut shape = Dims::from_slice(part.shape());
            shape[axis] += n;
            let mut values = window(pieces, axis, &start, Output::new(&shape, part.dtype())?)?;
            for _ in 1..n {
                values = subtract_neighbours(view_of(&values), axis, Sink::Allocate)?.into_tensor();
            }
            match n {
                0 => copy(view_of(&values), part),
                _ => subtract_neighbours(view_of(&values), axis, Sink::Write(Target::View(part)))
                    .map(drop),
            }
        },
    )
}

/// The block of the joined pieces that begins at index `start`.
fn window(pieces: &[View<'_>], axis: usize, start: &[usize], output: Output) -> Result<Tensor> {
    output.allocate(|mut rest| {
        let mut start = Dims::from_slice(start);
        for piece in pieces {
            let len = piece.shape()[axis];
            let taken = len.saturating_sub(start[axis]).min(rest.shape()[axis]);
            if taken > 0 {
                let (part, after) = rest.split_at(axis, taken);
                copy(&piece.block(&start, part.shape()), part)?;
                rest = after;
            }
            start[axis] = start[axis].saturating_sub(len);
        }
        Ok(())
    })
}
