//! Products with few terms and few columns, where any preparation would cost more than it saves.

use super::matrix::{Pairs, blocks};
use super::ring::Ring;

/// The most terms in a sum.
pub(super) const MAX_DEPTH: usize = 16;

/// The columns that are computed together.
pub(super) const WIDTH: usize = 4;

/// Writes the products to `c`, one dense matrix after the other.
pub(super) fn multiply<T: Ring>(pairs: Pairs<T>, c: &mut [T]) {
    for columns in blocks(pairs.b.columns, WIDTH) {
        let first = columns.start;
        match (columns.len(), pairs.a.columns) {
            // Points and transforms in two to four dimensions unroll completely.
            (1, 2) => fill_columns::<T, 1, 2>(pairs, 2, first, c),
            (1, 3) => fill_columns::<T, 1, 3>(pairs, 3, first, c),
            (1, 4) => fill_columns::<T, 1, 4>(pairs, 4, first, c),
            (2, 2) => fill_columns::<T, 2, 2>(pairs, 2, first, c),
            (3, 3) => fill_columns::<T, 3, 3>(pairs, 3, first, c),
            (4, 4) => fill_columns::<T, 4, 4>(pairs, 4, first, c),
            (1, depth) => fill_columns::<T, 1, MAX_DEPTH>(pairs, depth, first, c),
            (2, depth) => fill_columns::<T, 2, MAX_DEPTH>(pairs, depth, first, c),
            (3, depth) => fill_columns::<T, 3, MAX_DEPTH>(pairs, depth, first, c),
            (_, depth) => fill_columns::<T, WIDTH, MAX_DEPTH>(pairs, depth, first, c),
        }
    }
}

/// Computes `N` columns of every product, from column `first` on. A `CAPACITY` under [`MAX_DEPTH`]
/// is the exact number of terms.
#[inline(never)]
fn fill_columns<T: Ring, const N: usize, const CAPACITY: usize>(
    pairs: Pairs<T>,
    depth: usize,
    first: usize,
    c: &mut [T],
) {
    let depth = if CAPACITY < MAX_DEPTH {
        CAPACITY
    } else {
        depth
    };
    let mut factors = [[T::zeroed(); N]; CAPACITY];
    let factors = &mut factors[..depth];
    let (rows, pitch) = (pairs.a.rows, pairs.b.columns);
    for index in 0..c.len() / pairs.product_size() {
        let (a, b) = pairs.get(index);
        for (term, factors) in factors.iter_mut().enumerate() {
            if b.column_stride == 1 {
                factors.copy_from_slice(&b.data[b.position(term, first)..][..N]);
            } else {
                *factors = std::array::from_fn(|column| b.get(term, first + column));
            }
        }
        for row in 0..rows {
            let mut sums = [T::zeroed(); N];
            for (term, factors) in factors.iter().enumerate() {
                let value = a.get(row, term);
                for column in 0..N {
                    sums[column] = sums[column].plus(value.times(factors[column]));
                }
            }
            c[(index * rows + row) * pitch + first..][..N].copy_from_slice(&sums);
        }
    }
}
