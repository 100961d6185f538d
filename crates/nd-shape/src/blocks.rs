//! Filling a destination of any dtype, a row-major range at a time.

use nd_core::internal::elementwise::copy;
use nd_core::internal::{Dims, Output, ValuesMut, ViewMut, row_major_tile, view_of};
use nd_core::{DType, Result};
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
