//! The one register tile of matrix products. A few rows by a few vectors of sums stay in registers,
//! and each term adds an outer product to them.
//!
//! Every element adds its terms in order, so the bits depend neither on the shape of the tile nor on
//! the width of the vectors.

use std::array::from_fn;
use std::ops::Range;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use bytemuck::Pod;
use nd_kernel::simd::{Simd, SimdBase, registers};

use super::matrix::Matrix;

/// With a packed `b`, six rows of four vectors fill 32 registers, and six rows of two fill 16.
pub(super) const PACKED_ROWS: usize = 6;

/// Without packing, four rows of two vectors are enough sums to hide the latency of an addition,
/// and waste less on a small matrix.
pub(super) const UNPACKED_ROWS: usize = 4;

/// The panels of a packed `b`: the ranges of columns that share a tile.
///
/// Only the first may have fewer vectors than the others. The last vector of all ends at the last
/// column, and so may overlap the one before it, which is then in the same panel.
#[inline(always)]
pub(super) fn panels<S: Simd>(columns: usize, lanes: usize) -> impl Iterator<Item = Range<usize>> {
    let vectors = registers::<S>() / 8;
    let (mut start, mut end) = (0, ((columns - 1) / lanes % vectors + 1) * lanes);
    std::iter::from_fn(move || {
        let panel = start..end.min(columns);
        (start, end) = (end, end + vectors * lanes);
        (!panel.is_empty()).then_some(panel)
    })
}

/// Writes or adds `a · b` to the rows from `c` on, which are `pitch` apart, with vectors of type `V`.
///
/// # Safety
///
/// `a` must be in bounds, `b` must have a row for each of its columns and at least `V::LEN` columns,
/// and `c` must be writable for their product. If `PACKED`, `a` must have dense rows, and `b.data`
/// must hold the [`panels`] in turn, each row of each as whole vectors. If not, `b` must be in bounds
/// and have dense rows.
#[inline(always)]
pub(super) unsafe fn multiply<
    S: Simd,
    T: Pod,
    V: SimdBase<S, Element = T>,
    const ROWS: usize,
    const PACKED: bool,
>(
    simd: S,
    a: Matrix<T>,
    b: Matrix<T>,
    (c, pitch): (*mut T, isize),
    accumulates: bool,
    multiply_add: impl Fn(V, V, V) -> V + Copy,
) {
    let vectors = if PACKED { registers::<S>() / 8 } else { 2 };
    let odd_vectors = b.columns.div_ceil(V::LEN) % vectors;
    for first in (0..a.rows).step_by(ROWS) {
        // A short tile repeats its last row.
        let rows: [_; ROWS] = from_fn(|i| (first + i).min(a.rows - 1));
        let tile = Tile::<T, ROWS, PACKED> {
            a: rows.map(|row| a.data.as_ptr().wrapping_add(a.position(row, 0))),
            b: b.data
                .as_ptr()
                .wrapping_add(if PACKED { 0 } else { b.origin }),
            c: rows.map(|row| c.wrapping_offset(row as isize * pitch)),
            steps: [a.column_stride, b.row_stride],
            depth: a.columns,
            last_vector: b.columns - V::LEN,
            accumulates,
        };
        // SAFETY: the rows are those of `a` and `c`, and the columns are cut as `panels` cuts them.
        unsafe {
            match odd_vectors {
                1 => tile.fill::<S, V, 1>(simd, 0, multiply_add),
                2 if const { PACKED && registers::<S>() > 16 } => {
                    tile.fill::<S, V, 2>(simd, 0, multiply_add)
                }
                3 if const { PACKED && registers::<S>() > 16 } => {
                    tile.fill::<S, V, 3>(simd, 0, multiply_add)
                }
                _ => {}
            }
            let mut column = odd_vectors * V::LEN;
            while column < b.columns {
                if const { PACKED && registers::<S>() > 16 } {
                    tile.fill::<S, V, 4>(simd, column, multiply_add);
                } else {
                    tile.fill::<S, V, 2>(simd, column, multiply_add);
                }
                column += vectors * V::LEN;
            }
        }
    }
}

/// Some rows of a product. It holds pointers, since bounds checks would take longer than
/// the arithmetic of a small matrix.
struct Tile<T, const ROWS: usize, const PACKED: bool> {
    /// The first term of each row.
    a: [*const T; ROWS],
    b: *const T,
    c: [*mut T; ROWS],
    /// From one term to the next, in `a` and in `b`, unless `PACKED`.
    steps: [isize; 2],
    depth: usize,
    /// The column at which the last vector starts.
    last_vector: usize,
    accumulates: bool,
}

impl<T: Pod, const ROWS: usize, const PACKED: bool> Tile<T, ROWS, PACKED> {
    /// Computes `VECTORS` vectors of each row, from `column` on. Everything is loaded before anything
    /// is stored, so rows and vectors may overlap.
    ///
    /// # Safety
    ///
    /// The operands must be as [`multiply`] requires, and the vectors those of one panel.
    #[inline(always)]
    unsafe fn fill<S: Simd, V: SimdBase<S, Element = T>, const VECTORS: usize>(
        &self,
        simd: S,
        column: usize,
        multiply_add: impl Fn(V, V, V) -> V,
    ) {
        let mut columns: [_; VECTORS] = from_fn(|i| column + i * V::LEN);
        columns[VECTORS - 1] = columns[VECTORS - 1].min(self.last_vector);
        let ([a_step, b_step], b_offsets) = match PACKED {
            true => (
                [1, (VECTORS * V::LEN) as isize],
                from_fn(|i| column * self.depth + i * V::LEN),
            ),
            false => (self.steps, columns),
        };
        let zero = V::splat(simd, T::zeroed());
        let mut sums = [[zero; VECTORS]; ROWS];
        // SAFETY: the caller vouches for every address, and no slice outlives its load or store.
        unsafe {
            for term in 0..self.depth as isize {
                let (b, mut vectors) = (self.b.offset(term * b_step), [zero; VECTORS]);
                for i in 0..VECTORS {
                    vectors[i] = V::from_slice(simd, from_raw_parts(b.add(b_offsets[i]), V::LEN));
                }
                for (sums, a) in sums.iter_mut().zip(&self.a) {
                    let factor = V::splat(simd, *a.offset(term * a_step));
                    for i in 0..VECTORS {
                        sums[i] = multiply_add(factor, vectors[i], sums[i]);
                    }
                }
            }
            let slots = |row: usize, i: usize| self.c[row].add(columns[i]);
            if self.accumulates {
                for (row, sums) in sums.iter_mut().enumerate() {
                    for (i, sum) in sums.iter_mut().enumerate() {
                        *sum += V::from_slice(simd, from_raw_parts(slots(row, i), V::LEN));
                    }
                }
            }
            for (row, sums) in sums.iter().enumerate() {
                for (i, sum) in sums.iter().enumerate() {
                    sum.store_slice(from_raw_parts_mut(slots(row, i), V::LEN));
                }
            }
        }
    }
}
