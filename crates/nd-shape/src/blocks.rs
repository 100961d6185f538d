//! Filling a destination of any dtype, a row-major range or a band at a time.

use nd_core::internal::elementwise::copy;
use nd_core::internal::{Dims, Output, ValuesMut, View, ViewMut, row_major_tile, view_of};
use nd_core::{DType, Order, Result};
use nd_kernel::threads;

/// Large enough to be a task for a thread, and small enough to stay in a cache.
const BLOCK_BYTES: usize = 64 << 10;

/// The elements of `dtype` in a block.
pub(crate) fn block_len(dtype: DType) -> usize {
    (BLOCK_BYTES / dtype.itemsize()).max(1)
}

/// Has `fill` produce the elements from each row-major position that it is given, on several
/// threads if the whole takes `nanos`. A block never crosses from one index of an axis to the next
/// unless it holds both in full.
pub(crate) fn fill_values(
    mut out: ViewMut<'_>,
    nanos: usize,
    fill: &(dyn Fn(usize, ValuesMut<'_>) + Sync),
) -> Result<()> {
    let (shape, dtype) = (Dims::from_slice(out.shape()), out.dtype());
    if out.size() <= block_len(dtype)
        && let Some(values) = out.as_values()
    {
        fill(0, values);
        return Ok(());
    }
    let tiles = out.into_tiles(&row_major_tile(&shape, block_len(dtype)));
    threads::try_for_each(
        tiles,
        nanos,
        || Ok(()),
        |(), (start, mut tile)| {
            let position = start
                .iter()
                .zip(&shape)
                .fold(0, |position, (i, len)| position * len + i);
            if let Some(values) = tile.as_values() {
                fill(position, values);
                return Ok(());
            }
            let staged = Output::new(tile.shape(), dtype)?
                .allocate(|staged| fill_values(staged, 0, &|_, values| fill(position, values)))?;
            copy(view_of(&staged), tile)
        },
    )
}

/// A band stays in the second-level cache while one piece after the other is copied into it.
const BAND_BYTES: usize = nd_kernel::machine::L2_BYTES;

/// What each piece should have of a band, to make up for planning its copy.
const PIECE_BYTES: usize = 32 << 10;

/// A part of a result that is cut only along its first few axes.
pub(crate) struct Band {
    start: Dims,
    /// The lengths of those axes.
    lens: Dims,
}

impl Band {
    /// The part of `x` that belongs to the band. `x` shares those axes with the result.
    pub fn of<'a>(&self, x: &'a View<'_>) -> View<'a> {
        x.borrowed().block(&self.start, &self.lens)
    }
}

/// Has `fill` copy `pieces` that lie side by side along `axis` into each band of `out`. The pieces
/// share cache lines, so this passes over memory once, and wakes threads once.
pub(crate) fn fill_bands(
    out: ViewMut<'_>,
    axis: usize,
    pieces: usize,
    fill: &(dyn Fn(&Band, ViewMut<'_>) -> Result<()> + Sync),
) -> Result<()> {
    let (shape, item) = (Dims::from_slice(out.shape()), out.dtype().itemsize());
    let elements = BAND_BYTES.max(pieces.saturating_mul(PIECE_BYTES)) / item;
    let row: usize = shape[axis..].iter().product();
    // Long rows are left to the copies, which use threads by themselves.
    if out.size() <= elements || row > elements || !out.is_contiguous(Order::C) {
        let (start, lens) = (Dims::new(), Dims::new());
        return fill(&Band { start, lens }, out);
    }
    let nanos = out.size() / 32 * item + out.size() / row * pieces;
    let tiles = out.into_tiles(&row_major_tile(&shape, elements));
    threads::try_for_each(
        tiles,
        nanos,
        || Ok(()),
        |(), (start, tile)| {
            let lens = Dims::from_slice(&tile.shape()[..axis]);
            fill(&Band { start, lens }, tile)
        },
    )
}
