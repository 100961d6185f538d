//! A float matrix with dense rows times some vectors, as tiles of dot products that share their
//! loads. The matrix is read once, where it lies.

use nd_kernel::dispatch;
use nd_kernel::simd::fearless::Select;
use nd_kernel::simd::{Simd, SimdBase, SimdMask, registers};

use super::matrix::{Matrix, Pairs, blocks};
use super::ring::Ring;
use super::thin::{DOT_DEPTH, Thin};
use super::vector::SimdNumber;

/// The rows of the matrix in a tile.
pub(super) const TILE_ROWS: usize = 4;

/// The fewest terms: as many as the widest vector has lanes.
pub(super) const MIN_DEPTH: usize = 16;

/// This much of the matrix stays in the first-level cache while it is multiplied by every vector.
const BAND_BYTES: usize = 8 << 10;

/// Fills `c` with the products. The vectors are the rows of `a` if `few_rows`, and else the columns
/// of `b`.
pub(super) fn multiply<T: SimdNumber>(
    pairs: Pairs<T>,
    few_rows: bool,
    c: &mut [T],
    scratch: &mut [T],
) {
    // Equal blocks, so that the last is no shorter than a vector.
    let (depth, parts) = (pairs.a.columns, pairs.a.columns.div_ceil(DOT_DEPTH));
    let band = (BAND_BYTES / size_of::<T>() / depth)
        .max(1)
        .next_multiple_of(TILE_ROWS);
    c.fill(T::zeroed());
    for (index, c) in c.chunks_exact_mut(pairs.product_size()).enumerate() {
        let (a, b) = pairs.get(index);
        let whole = Thin::new(a, b, few_rows);
        for part in 0..parts {
            let start = |part: usize| part * (depth / parts) + part.min(depth % parts);
            let terms = start(part)..start(part + 1);
            let thin = Thin {
                matrix: whole.matrix.with_columns(terms.clone()),
                vectors: whole.vectors.with_columns(terms).densify(scratch),
                ..whole
            };
            dispatch!(simd => add_products(simd, &thin, band, c));
        }
    }
}

#[inline(always)]
fn add_products<S: Simd, T: SimdNumber>(simd: S, thin: &Thin<T>, band: usize, c: &mut [T]) {
    let per_tile = registers::<S>() / 8;
    for rows in blocks(thin.matrix.rows, band) {
        for vectors in blocks(thin.vectors.rows, per_tile) {
            let c = &mut c[rows.start * thin.row_step + vectors.start * thin.vector_step..];
            let part = Thin {
                matrix: thin.matrix.with_rows(rows.clone()),
                vectors: thin.vectors.with_rows(vectors.clone()),
                ..*thin
            };
            match vectors.len() {
                1 => add_tiles::<S, T, 1>(simd, &part, c),
                3.. if const { registers::<S>() > 16 } => add_tiles::<S, T, 4>(simd, &part, c),
                _ => add_tiles::<S, T, 2>(simd, &part, c),
            }
        }
    }
}

/// `N` rows from `first` on. Past the end the last row repeats, and its surplus sums are dropped.
#[inline(always)]
fn rows_from<'a, T: Ring, const N: usize>(
    x: &Matrix<'a, T>,
    first: usize,
    len: usize,
) -> [&'a [T]; N] {
    let mut rows = [&x.data[..0]; N];
    for (i, row) in rows.iter_mut().enumerate() {
        *row = &x.data[x.position((first + i).min(x.rows - 1), 0)..][..len];
    }
    rows
}

#[inline(always)]
fn add_tiles<S: Simd, T: SimdNumber, const VECTORS: usize>(simd: S, thin: &Thin<T>, c: &mut [T]) {
    let (lanes, depth) = (T::Vector::<S>::LEN, thin.matrix.columns);
    assert!(depth >= lanes);
    let zero = T::Vector::<S>::splat(simd, T::zeroed());
    // The last load overlaps the one before, and only its new lanes count.
    let is_new =
        <T::Vector<S> as SimdBase<S>>::Mask::from_bitmask(simd, !0 << (lanes - depth % lanes));
    let vectors = rows_from::<T, VECTORS>(&thin.vectors, 0, depth);
    for first in (0..thin.matrix.rows).step_by(TILE_ROWS) {
        let rows = rows_from::<T, TILE_ROWS>(&thin.matrix, first, depth);
        let (mut sums, mut start) = ([[zero; VECTORS]; TILE_ROWS], 0);
        while start <= depth - lanes {
            sums = add_terms(simd, sums, rows, vectors, start);
            start += lanes;
        }
        if start < depth {
            let last = add_terms(simd, sums, rows, vectors, depth - lanes);
            for (sum, &last) in sums.as_flattened_mut().iter_mut().zip(last.as_flattened()) {
                *sum = is_new.select(last, *sum);
            }
        }
        let mut totals = [[T::zeroed(); VECTORS]; TILE_ROWS];
        for row in 0..TILE_ROWS {
            for vector in 0..VECTORS {
                totals[row][vector] = sums[row][vector].reduce_sum();
            }
        }
        for (row, totals) in (first..thin.matrix.rows).zip(totals) {
            for (vector, total) in (0..thin.vectors.rows).zip(totals) {
                let slot = &mut c[row * thin.row_step + vector * thin.vector_step];
                *slot = slot.plus(total);
            }
        }
    }
}

type Sums<S, T, const VECTORS: usize> = [[<T as SimdNumber>::Vector<S>; VECTORS]; TILE_ROWS];

/// `sums` with one more vector of terms, from `start` on.
#[inline(always)]
fn add_terms<S: Simd, T: SimdNumber, const VECTORS: usize>(
    simd: S,
    mut sums: Sums<S, T, VECTORS>,
    rows: [&[T]; TILE_ROWS],
    vectors: [&[T]; VECTORS],
    start: usize,
) -> Sums<S, T, VECTORS> {
    let terms = start..start + T::Vector::<S>::LEN;
    for row in 0..TILE_ROWS {
        let x = T::Vector::<S>::from_slice(simd, &rows[row][terms.clone()]);
        for vector in 0..VECTORS {
            let y = T::Vector::<S>::from_slice(simd, &vectors[vector][terms.clone()]);
            sums[row][vector] = T::multiply_add::<S>(x, y, sums[row][vector]);
        }
    }
    sums
}
