//! Cutting a stack of products into tasks for threads.

use nd_core::Result;
use nd_core::internal::elementwise::copy;
use nd_core::internal::{Dims, View, ViewMut};
use nd_kernel::alloc::Scratch;
use nd_kernel::strided::Axis;
use nd_kernel::threads;

use crate::kernel::{Matrix, Method, Pairs, Ring, RowsMut, SideLimits, add};

/// Small products are grouped into tasks of about this many elements.
const GROUP: usize = 1 << 13;

/// Tasks for each thread, so that one that falls behind does not hold up the rest for long.
const TASKS_PER_THREAD: usize = 4;

/// A result of at most this many elements has too few tiles for the threads, so each of its long
/// sums is cut into parts instead.
const FEW_ELEMENTS: usize = 1 << 12;

/// The fewest terms in a part of a sum, and the most parts.
const MIN_PART: usize = 1 << 13;
const MAX_PARTS: usize = 64;

/// A part has a multiple of this many terms, so that it starts on a cache line.
const PART_UNIT: usize = 64;

/// The fewest multiplications in a part, so that the time to set it up does not count.
const MIN_PART_WORK: usize = 1 << 16;

/// The products of `a` and `b` at each index of the `batch` axes, of which there is at least one.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a, T> {
    pub a: Matrix<'a, T>,
    pub b: Matrix<'a, T>,
    pub batch: &'a [Axis<2>],
}

/// The working memory of one thread. It has no element type, so that the loop over tiles is
/// compiled once.
#[derive(Default)]
struct Buffers {
    kernel: Scratch,
    staged: Scratch,
}

/// Computes a tile of a result, given its first index.
type Fill<'a> = dyn Fn(&mut Buffers, &[usize], ViewMut<'_>) -> Result<()> + Sync + 'a;

fn for_each_tile(out: ViewMut<'_>, tile: &[usize], nanos: usize, fill: &Fill<'_>) -> Result<()> {
    if tile == out.shape() {
        return fill(
            &mut Buffers::default(),
            &Dims::from_elem(0, tile.len()),
            out,
        );
    }
    threads::try_for_each(
        out.into_tiles(tile),
        nanos,
        || Ok(Buffers::default()),
        |buffers, (start, out)| fill(buffers, &start, out),
    )
}

impl<'a, T: Ring> Product<'a, T> {
    /// Fills `out`, which has the batch axes, the rows and the columns, and any numeric dtype.
    pub fn write(self, out: ViewMut<'_>) -> Result<()> {
        let (size, depth) = (out.size(), self.a.columns);
        let method = Method::choose(&self.pairs(&[]), self.batch[self.batch.len() - 1].len);
        let count = size / (self.a.rows * self.b.columns);
        let nanos = method
            .nanos::<T>(self.a.rows, depth, self.b.columns)
            .saturating_mul(count);
        let shortest = MIN_PART.max(MIN_PART_WORK / size);
        if size > FEW_ELEMENTS || depth < 2 * shortest {
            return self.write_tiles(method, nanos, out);
        }

        // The parts depend on the shapes alone, so the bits do not depend on the threads.
        let part = depth
            .div_ceil(depth / shortest)
            .max(depth.div_ceil(MAX_PARTS));
        let part = part.next_multiple_of(PART_UNIT);
        let parts = depth.div_ceil(part);
        let mut sums = Scratch::<T>::new(parts * size)?;
        let rows = ViewMut::from_slice(&mut sums, &[parts, size]);
        for_each_tile(rows, &[1, size], nanos, &|_, start, row| {
            let terms = start[0] * part..depth.min((start[0] + 1) * part);
            let (a, b) = (self.a.with_columns(terms.clone()), self.b.with_rows(terms));
            let row = row.reshape(out.shape()).expect("the row is dense");
            Self { a, b, ..self }.write_tiles(method, 0, row)
        })?;
        let mut sums = &mut sums[..];
        while sums.len() > size {
            let (kept, folded) = sums.split_at_mut((sums.len() / size).div_ceil(2) * size);
            add(kept, folded);
            sums = kept;
        }
        copy(&View::from_slice(sums, out.shape()), out)
    }

    /// The products along the last batch axis, from the index `start` on.
    fn pairs(&self, start: &[usize]) -> Pairs<'a, T> {
        let (mut a, mut b) = (self.a, self.b);
        for (axis, &index) in self.batch.iter().zip(start) {
            let [a_offset, b_offset] = axis.strides.map(|stride| stride * index as isize);
            (a, b) = (a.shifted(a_offset), b.shifted(b_offset));
        }
        let steps = self.batch[self.batch.len() - 1].strides;
        Pairs { a, b, steps }
    }

    fn write_tiles(self, method: Method, nanos: usize, out: ViewMut<'_>) -> Result<()> {
        let limits = method.tile::<T>(self.a.columns);
        let tile = tile_shape(out.shape(), limits, threads::workers(nanos));
        let axis = self.batch.len();
        let kernel_len = method.scratch_len(&self.pairs(&[]), tile[axis], tile[axis + 1]);
        for_each_tile(out, &tile, nanos, &|buffers, start, mut out| {
            let span = |axis: usize| start[axis]..start[axis] + out.shape()[axis];
            let mut pairs = self.pairs(start);
            pairs.a = pairs.a.with_rows(span(axis));
            pairs.b = pairs.b.with_columns(span(axis + 1));
            let scratch = buffers.kernel.room(kernel_len)?;
            if out.dtype() == T::DTYPE && write_directly(method, pairs, out.reborrow(), scratch) {
                return Ok(());
            }
            let staged = &mut buffers.staged.room(tile.iter().product())?[..out.size()];
            method.multiply(pairs, staged, scratch);
            copy(&View::from_slice(staged, out.shape()), out)
        })
    }
}

/// Returns false, having done nothing, if the method cannot write to the layout of `out`.
fn write_directly<T: Ring>(
    method: Method,
    pairs: Pairs<T>,
    mut out: ViewMut<'_>,
    scratch: &mut [T],
) -> bool {
    if let Some(c) = out.as_slice() {
        method.multiply(pairs, c, scratch);
        return true;
    }
    if method.takes_rows()
        && out.size() == pairs.product_size()
        && let Ok(mut matrix) = out.reshape(&[pairs.a.rows, pairs.b.columns])
        && let Some(c) = RowsMut::of(&mut matrix)
    {
        method.multiply_rows(pairs, c, scratch);
        return true;
    }
    false
}

/// Either a part of one product, or whole products along the last batch axis.
fn tile_shape(shape: &[usize], limits: [SideLimits; 2], workers: usize) -> Dims {
    let [ref batch @ .., rows, columns] = *shape else {
        unreachable!("there are rows and columns");
    };
    let count: usize = batch.iter().product();
    let wanted = if workers == 1 {
        1
    } else {
        TASKS_PER_THREAD * workers
    };
    let [row_limits, column_limits] = limits;
    let mut cuts = [
        rows.div_ceil(row_limits.most),
        columns.div_ceil(column_limits.most),
    ];
    let side = |len: usize, parts: usize, limits: SideLimits| match parts {
        1 => len,
        _ => len.div_ceil(parts).next_multiple_of(limits.unit).min(len),
    };
    let (mut height, mut width) = (
        side(rows, cuts[0], row_limits),
        side(columns, cuts[1], column_limits),
    );
    // The squarer a tile is, the less of the operands it reads for its size.
    while count * cuts[0] * cuts[1] < wanted {
        let can_narrow = width > column_limits.least;
        if height > row_limits.least && (height > width || !can_narrow) {
            cuts[0] *= 2;
            height = side(rows, cuts[0], row_limits);
        } else if can_narrow {
            cuts[1] *= 2;
            width = side(columns, cuts[1], column_limits);
        } else {
            break;
        }
    }
    let mut tile = Dims::from_elem(1, shape.len());
    tile[batch.len()..].copy_from_slice(&[height, width]);
    if [height, width] == [rows, columns] {
        let group = (GROUP / (rows * columns)).min(count.div_ceil(wanted));
        tile[batch.len() - 1] = group.clamp(1, batch[batch.len() - 1]);
    }
    tile
}
