//! Coordinate grids.

use nd_core::internal::{Context, to_tensor};
use nd_core::{ArrayLike, Result, Tensor};

use crate::{GridIndexing, Meshgrid};

/// Coordinate tensors from coordinate vectors. They are broadcast views, so they take no memory.
///
/// An array that is not 1-D is flattened, as in NumPy.
///
/// ```
/// # use nd_create::{self as nd, prelude::*};
/// let grids = nd::meshgrid([tensor![1, 2, 3], tensor![7, 8]], ())?;
/// assert_eq!(grids[0], tensor![[1, 2, 3], [1, 2, 3]]);
/// assert_eq!(grids[1], tensor![[7, 7, 7], [8, 8, 8]]);
/// # Ok::<(), nd::Error>(())
/// ```
pub fn meshgrid(
    arrays: impl IntoIterator<Item = impl ArrayLike>,
    options: impl Into<Meshgrid>,
) -> Result<Vec<Tensor>> {
    let vectors: Result<Vec<_>> = arrays.into_iter().map(to_tensor).collect();
    vectors
        .and_then(|vectors| grids(&vectors, &options.into()))
        .during("meshgrid")
}

fn grids(vectors: &[Tensor], options: &Meshgrid) -> Result<Vec<Tensor>> {
    let swapped = options.indexing == GridIndexing::Xy && vectors.len() > 1;
    let axis_of = |i: usize| if swapped && i < 2 { 1 - i } else { i };
    let shape: Vec<_> = (0..vectors.len())
        .map(|axis| vectors[axis_of(axis)].size())
        .collect();
    let grid = |(i, vector): (usize, &Tensor)| {
        let mut upright = vec![1; shape.len()];
        upright[axis_of(i)] = vector.size();
        vector.reshape(upright)?.broadcast_to(&shape)
    };
    vectors.iter().enumerate().map(grid).collect()
}
