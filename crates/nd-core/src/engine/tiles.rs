//! Cutting a destination into parts that threads fill side by side.

use nd_kernel::alloc::try_vec;
use nd_kernel::threads;
use smallvec::smallvec;

use super::view_mut::ViewMut;
use crate::Element;
use crate::error::Result;
use crate::layout::Dims;

/// The shape of tiles of about `elements` that are whole row-major ranges of `shape`.
pub fn row_major_tile(shape: &[usize], mut elements: usize) -> Dims {
    let mut tile = Dims::from_slice(shape);
    for len in tile.iter_mut().rev() {
        let whole = (*len).max(1);
        *len = whole.min(elements.max(1));
        elements /= whole;
    }
    tile
}

impl<'a> ViewMut<'a> {
    /// The tiles of shape `tile`, smaller at the far edges, each with the index of its first
    /// element, in row-major order. Hand them to [`threads::try_for_each`].
    pub fn into_tiles(
        self,
        tile: &[usize],
    ) -> impl ExactSizeIterator<Item = (Dims, ViewMut<'a>)> + Send + use<'a> {
        assert!(tile.len() == self.ndim(), "a tile has one length per axis");
        let tile: Dims = tile.iter().map(|&len| len.max(1)).collect();
        let counts: Dims = self
            .shape()
            .iter()
            .zip(&tile)
            .map(|(len, &tile)| len.div_ceil(tile))
            .collect();
        (0..counts.iter().product::<usize>()).map(move |mut number| {
            let (mut start, mut shape): (Dims, Dims) =
                (smallvec![0; tile.len()], Dims::from_slice(&tile));
            for axis in (0..tile.len()).rev() {
                start[axis] = number % counts[axis] * tile[axis];
                shape[axis] = tile[axis].min(self.shape()[axis] - start[axis]);
                number /= counts[axis];
            }
            // SAFETY: tiles share no element, each is made once, and `self` is not used otherwise.
            let part = unsafe { self.part((*self).block(&start, &shape)) };
            (start, part)
        })
    }

    /// Has `fill` produce the elements in row-major ranges of at most `block`, on several threads
    /// if the whole takes `nanos`. It gets a state from `init`, the position of the range, and a
    /// slice to overwrite: the destination itself where that is contiguous.
    pub fn fill_blocks<T: Element, S>(
        mut self,
        block: usize,
        nanos: usize,
        init: impl Fn() -> Result<S> + Sync,
        fill: impl Fn(&mut S, usize, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        let block = block.max(1);
        if let Some(values) = self.as_slice::<T>() {
            let blocks = values.chunks_mut(block).enumerate();
            return threads::try_for_each(blocks, nanos, init, |state, (i, values)| {
                fill(state, i * block, values)
            });
        }
        let shape = Dims::from_slice(self.shape());
        let tile = row_major_tile(&shape, block);
        let init = || Ok((init()?, try_vec(T::zeroed(), tile.iter().product())?));
        threads::try_for_each(
            self.into_tiles(&tile),
            nanos,
            init,
            |(state, buffer), (start, mut part)| {
                let position = start
                    .iter()
                    .zip(&shape)
                    .fold(0, |position, (i, len)| position * len + i);
                let values = &mut buffer[..part.size()];
                fill(state, position, values)?;
                part.writer().write(0, values);
                Ok(())
            },
        )
    }
}
