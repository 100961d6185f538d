//! Cutting an operation into tiles, for threads and for the caches.

use nd_kernel::alloc::Contents;
use nd_kernel::strided::{Axis, Loops};
use nd_kernel::threads;
use smallvec::SmallVec;

use super::tile_input::TileInput;
use super::{Input, MAX_INPUTS, Pass};
use crate::engine::tiles::row_major_tile;
use crate::engine::view_mut::ViewMut;
use crate::error::Result;
use crate::layout::{Dims, Layout, Strides};
use crate::storage::Storage;
use crate::values::{Values, ValuesMut};

/// The height of a tile that an input runs across: several cache lines of that input.
const CROSSED_ROWS: usize = 64;
/// Its width, which gives the other operands long runs. A power of two would crowd the rows of
/// the transposed copy into a few sets of the cache.
const CROSSED_COLUMNS: usize = 496;

type Layouts = SmallVec<[Layout; MAX_INPUTS]>;

impl Pass<'_> {
    /// Fills `out`, which takes about `nanos` on one thread.
    pub(super) fn fill_tiles(&self, out: ViewMut<'_>, nanos: usize) -> Result<()> {
        let (layouts, out) = merge_axes(self.inputs, out)?;
        let (size, last) = (out.size(), out.ndim() - 1);
        let crossings: [_; MAX_INPUTS] = std::array::from_fn(|k| {
            let (view, _) = self.inputs.get(k)?.view()?;
            crossing_axis(&layouts[k]).filter(|_| view.dtype().itemsize() <= 16)
        });
        let tile = match (crossings.iter().flatten().next(), threads::workers(nanos)) {
            (Some(&axis), _) => crossed_tile(out.shape(), axis),
            (None, 1) => Dims::from_slice(out.shape()),
            (None, workers) => {
                // Large tasks are whole cache lines.
                let task = size.div_ceil(8 * workers);
                row_major_tile(
                    out.shape(),
                    if task > 1024 {
                        task.next_multiple_of(64)
                    } else {
                        task
                    },
                )
            }
        };
        // A copy into whole rows can be transposed in place.
        let is_direct = self.kernel.is_none() && tile[last] == out.shape()[last];
        let init = || {
            let mut copies = [const { None }; MAX_INPUTS];
            for ((copy, input), crossing) in copies.iter_mut().zip(self.inputs).zip(crossings) {
                if let (Some((view, _)), Some(_), false) = (input.view(), crossing, is_direct) {
                    *copy = Some(Storage::new(
                        view.dtype(),
                        tile.iter().product(),
                        Contents::Unspecified,
                    )?);
                }
            }
            Ok(copies)
        };
        threads::try_for_each(
            out.into_tiles(&tile),
            nanos,
            init,
            |copies, (start, mut part)| {
                if let (None, [Input::View(view, dtype)], [None, ..]) =
                    (self.kernel, self.inputs, crossings)
                    && view.dtype() == *dtype
                    && part.copy_runs(view.values(), &layouts[0].block(&start, part.shape()))
                {
                    return Ok(());
                }
                let size = part.size();
                let mut sources = [const { TileInput::Destination }; MAX_INPUTS];
                for (((source, input), layout), copy) in sources
                    .iter_mut()
                    .zip(self.inputs)
                    .zip(&layouts)
                    .zip(copies)
                {
                    let Some((view, _)) = input.view() else {
                        continue;
                    };
                    *source = TileInput::new(view.values(), &layout.block(&start, part.shape()));
                    if let Some(bytes) = copy.as_mut().and_then(Storage::bytes_mut) {
                        let bytes = &mut bytes[..size * view.dtype().itemsize()];
                        source.copy_to(0..size, ValuesMut::new(view.dtype(), bytes));
                        *source = TileInput::Adjacent(Values::new(view.dtype(), bytes));
                    }
                }
                let sources = &sources[..self.inputs.len()];
                match part.as_values() {
                    Some(target) if self.kernel.is_none() => sources[0].copy_to(0..size, target),
                    _ => self.fill(sources, part)?,
                }
                Ok(())
            },
        )
    }
}

/// Broadcasts the inputs, puts the axes in the destination's memory order, and merges them.
fn merge_axes<'a>(inputs: &[Input<'_>], out: ViewMut<'a>) -> Result<(Layouts, ViewMut<'a>)> {
    let mut layouts = Layouts::new();
    for input in inputs {
        layouts.push(match input.view() {
            Some((view, _)) => view.layout.broadcast_to(out.shape())?,
            None => (*out).clone(),
        });
    }
    let order = out.memory_order();
    let loops = Loops::<{ MAX_INPUTS + 1 }>::from_axes(order.iter().map(|&axis| Axis {
        len: out.shape()[axis],
        strides: std::array::from_fn(|k| layouts.get(k).unwrap_or(&out).strides()[axis]),
    }));
    let axes = || loops.outer().iter().copied().chain([loops.inner()]);
    let shape: Dims = axes().map(|axis| axis.len).collect();
    for (k, layout) in layouts.iter_mut().enumerate() {
        let strides: Strides = axes().map(|axis| axis.strides[k]).collect();
        *layout = Layout::from_parts(&shape, &strides, layout.origin());
    }
    let out = out
        .permute(&order)
        .reshape(&shape)
        .expect("these axes merge in every array");
    Ok((layouts, out))
}

/// The axis along which `layout` is denser in memory than along the last, if there is one.
fn crossing_axis(layout: &Layout) -> Option<usize> {
    let last = layout.ndim() - 1;
    let step = |axis: &usize| layout.strides()[*axis].unsigned_abs();
    let densest = (0..last).filter(|axis| step(axis) != 0).min_by_key(step)?;
    (step(&densest) < step(&last)).then_some(densest)
}

/// A tile that spans `axis` and the last, and the others too where those two are short.
fn crossed_tile(shape: &[usize], axis: usize) -> Dims {
    const AREA: usize = CROSSED_ROWS * CROSSED_COLUMNS;
    let last = shape.len() - 1;
    let mut widest = AREA / shape[axis].min(CROSSED_ROWS);
    // Whole rows make one stream of the other operands, which is worth a larger tile.
    if shape[last] <= 3 * widest && !shape[last].is_multiple_of(256) {
        widest *= 3;
    }
    let columns = shape[last]
        .div_ceil(shape[last].div_ceil(widest))
        .next_multiple_of(16)
        .min(shape[last]);
    let rows = (AREA / columns / 16 * 16)
        .max(CROSSED_ROWS)
        .min(shape[axis]);
    let mut others = Dims::from_slice(shape);
    (others[axis], others[last]) = (1, 1);
    // Only an axis next to the last leaves whole matrices to transpose.
    let few = axis + 1 == last || rows * columns < CROSSED_ROWS * CROSSED_ROWS / 4;
    let mut tile = row_major_tile(&others, if few { AREA / (rows * columns) } else { 1 });
    (tile[axis], tile[last]) = (rows, columns);
    tile
}
