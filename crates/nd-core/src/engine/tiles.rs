//! Cutting a destination into parts that threads fill side by side.

use nd_kernel::alloc::Scratch;
use nd_kernel::threads;
use smallvec::smallvec;

use super::view_mut::ViewMut;
use crate::error::Result;
use crate::layout::Dims;
use crate::values::ValuesMut;
use crate::{Element, Order};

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
    #[inline]
    pub fn fill_blocks<T: Element, S>(
        self,
        block: usize,
        nanos: usize,
        init: impl Fn() -> Result<S> + Sync,
        fill: impl Fn(&mut S, usize, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        self.fill_values(block, nanos, &init, &|state, start, values| {
            fill(state, start, values.typed())
        })
    }

    /// [`fill_blocks`](Self::fill_blocks) for a view of any numeric dtype.
    pub fn fill_values<S>(
        self,
        block: usize,
        nanos: usize,
        init: &(dyn Fn() -> Result<S> + Sync),
        fill: &(dyn Fn(&mut S, usize, ValuesMut<'_>) -> Result<()> + Sync),
    ) -> Result<()> {
        // One axis makes every block but the last as long as was asked for.
        let view = match (self.is_contiguous(Order::C), self.size()) {
            (true, size) => self.reshape(&[size]).unwrap_or_else(|view| view),
            (false, _) => self,
        };
        let (shape, dtype) = (Dims::from_slice(view.shape()), view.dtype());
        let tiles = view.into_tiles(&row_major_tile(&shape, block));
        let init = || Ok((init()?, Scratch::default()));
        threads::try_for_each(tiles, nanos, init, |(state, scratch), (start, mut part)| {
            let indices = start.iter().zip(&shape);
            let position = indices.fold(0, |position, (i, len)| position * len + i);
            if let Some(values) = part.as_values() {
                return fill(state, position, values);
            }
            let size = part.size();
            let mut values = ValuesMut::overwriting(dtype, scratch.room(size * dtype.itemsize())?);
            fill(state, position, values.slice(0..size))?;
            part.writer().write_values(0, values.as_values());
            Ok(())
        })
    }
}
