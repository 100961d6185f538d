//! `sort` and `argsort`.

use nd_core::internal::elementwise::copy;
use nd_core::internal::{
    Dims, Outcome, Output, Sink, View, ViewMut, resolve_axis, row_major_tile, view_of,
};
use nd_core::{DType, Result, Tensor};
use nd_kernel::alloc::Scratch;
use nd_kernel::threads;

use crate::Sort;
use crate::kernel::{sort_nanos, stable_order};
use crate::keys::Encoding;
use crate::words::WordCode;

/// Short lanes are grouped into tasks of about this many elements.
const GROUP: usize = 1 << 14;

/// Lanes that cross the order of memory are read this many at a time, to use whole cache lines.
const CROSSING_LANES: usize = 16;

/// Some whole lanes along the last axis of the input, and their place in the result.
struct SortTask<'a> {
    x: View<'a>,
    out: ViewMut<'a>,
    len: usize,
    /// Whether they are alone, so that each may use all threads.
    parallel: bool,
}

pub(crate) fn sort(x: &View<'_>, options: &Sort, sink: Sink<'_>) -> Result<Outcome> {
    let descending = options.descending;
    write_lanes(
        x,
        options,
        x.dtype(),
        sink,
        &|SortTask {
              x,
              out,
              len,
              parallel,
          }| {
            match WordCode::of(x.dtype(), descending) {
                Some(code) => code.sort(&x, out, len, parallel),
                None => sort_by_order(&x, out, len, descending, parallel),
            }
        },
    )
}

pub(crate) fn argsort(x: &View<'_>, options: &Sort, sink: Sink<'_>) -> Result<Outcome> {
    write_lanes(
        x,
        options,
        DType::I64,
        sink,
        &|SortTask {
              x,
              out,
              len,
              parallel,
          }| {
            let mut out = out.reinterpret(DType::U64);
            if let Some(order) = out.as_slice() {
                return order_lanes(&x, len, options.descending, parallel, order);
            }
            let mut order = Scratch::new(x.size())?;
            order_lanes(&x, len, options.descending, parallel, &mut order)?;
            copy(&View::from_slice(&order, x.shape()), out)
        },
    )
}

fn write_lanes(
    x: &View<'_>,
    options: &Sort,
    dtype: DType,
    sink: Sink<'_>,
    fill: &(dyn Fn(SortTask<'_>) -> Result<()> + Sync),
) -> Result<Outcome> {
    let (x, axis) = match options.axis {
        Some(axis) => (x.borrowed(), resolve_axis(axis, x.ndim())?),
        None => (x.borrowed().reshape(&[x.size()])?, 0),
    };
    sink.write(Output::new(x.shape(), dtype)?, |out| {
        let (last, len) = (x.ndim() - 1, x.shape()[axis]);
        let (x, out) = (x.move_axis(axis, last), out.move_axis(axis, last));
        let count = x.size() / len;
        let crosses = x.strides()[last].abs() > 1 || out.strides()[last].abs() > 1;
        let together = if crosses {
            CROSSING_LANES.min(count / 8).max(1)
        } else {
            1
        };
        let tile: Dims = row_major_tile(x.shape(), GROUP.max(together * len));
        let nanos = sort_nanos(len).saturating_add(20).saturating_mul(count);
        let parallel = count < threads::workers(nanos);
        threads::try_for_each(
            out.into_tiles(&tile),
            nanos,
            || Ok(()),
            |(), (start, out)| {
                let x = x.block(&start, out.shape());
                fill(SortTask {
                    x,
                    out,
                    len,
                    parallel,
                })
            },
        )
    })
}

/// Fills `order` with the indices that sort each lane of `len` elements.
fn order_lanes(
    x: &View<'_>,
    len: usize,
    descending: bool,
    parallel: bool,
    order: &mut [u64],
) -> Result<()> {
    let encoding = Encoding::of(x.dtype());
    let (mut keys, width) = (encoding.encode_all(x)?, encoding.width());
    if descending {
        keys.iter_mut().for_each(|word| *word = !*word);
    }
    for (keys, order) in keys
        .chunks_exact(len * width)
        .zip(order.chunks_exact_mut(len))
    {
        stable_order(keys, width, order, parallel);
    }
    Ok(())
}

/// Sorts elements that do not fit one word.
fn sort_by_order(
    x: &View<'_>,
    out: ViewMut<'_>,
    len: usize,
    descending: bool,
    parallel: bool,
) -> Result<()> {
    let mut order = Scratch::new(x.size())?;
    order_lanes(x, len, descending, parallel, &mut order)?;
    for (lane, order) in order.chunks_exact_mut(len).enumerate() {
        order
            .iter_mut()
            .for_each(|index| *index += (lane * len) as u64);
    }
    copy(&view_of(&elements_at(x, &order)?).reshape(x.shape())?, out)
}

/// The elements of `x` at row-major `positions`.
pub(crate) fn elements_at(x: &View<'_>, positions: &[u64]) -> Result<Tensor> {
    const BLOCK: usize = 512;
    Output::new(&[positions.len()], x.dtype())?.allocate(|mut out| {
        let x = x.contiguous(x.dtype())?;
        let source = x.as_values().expect("it was made contiguous");
        let mut out = out.as_values().expect("a new tensor is contiguous");
        let mut starts = [0; BLOCK];
        for (block, positions) in positions.chunks(BLOCK).enumerate() {
            starts
                .iter_mut()
                .zip(positions)
                .for_each(|(start, &position)| *start = position as usize);
            let slots = out.slice(block * BLOCK..block * BLOCK + positions.len());
            slots.gather_runs(source, &starts[..positions.len()], 1);
        }
        Ok(())
    })
}
