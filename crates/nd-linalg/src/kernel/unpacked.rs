//! Float products in which `b` is used too little to pay for packing it, or fits the first-level
//! cache as it is: stacks of small matrices, a few rows, a few terms.

use std::array::from_fn;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use nd_core::internal::RowsMut;
use nd_kernel::dispatch;
use nd_kernel::simd::fearless::{f32x4, f32x8, f32x16, f64x2, f64x4, f64x8};
use nd_kernel::simd::{Simd, SimdBase, SimdFloat, SimdFloatElement};

use super::matrix::{Pairs, blocks};
use super::ring::Ring;

/// Four rows of two vectors are enough sums to hide the latency of an addition.
pub(super) const TILE_ROWS: usize = 4;

/// A float, with its vectors of each size.
pub(super) trait Float: Ring + SimdFloatElement {
    type Bytes16<S: Simd>: SimdFloat<S, Element = Self>;
    type Bytes32<S: Simd>: SimdFloat<S, Element = Self>;
    type Bytes64<S: Simd>: SimdFloat<S, Element = Self>;
}

impl Float for f32 {
    type Bytes16<S: Simd> = f32x4<S>;
    type Bytes32<S: Simd> = f32x8<S>;
    type Bytes64<S: Simd> = f32x16<S>;
}

impl Float for f64 {
    type Bytes16<S: Simd> = f64x2<S>;
    type Bytes32<S: Simd> = f64x4<S>;
    type Bytes64<S: Simd> = f64x8<S>;
}

/// Writes the products to `c`, one below the other, summing `depth` terms at a time. A `b` whose
/// rows are not dense must fit `scratch`.
pub(super) fn multiply<T: Float>(pairs: Pairs<T>, depth: usize, c: RowsMut<T>, scratch: &mut [T]) {
    dispatch!(simd => with_widest_vector(simd, pairs, depth, c, scratch));
}

/// The width does not change the bits, since every lane adds its terms in order.
#[inline(always)]
fn with_widest_vector<S: Simd, T: Float>(
    simd: S,
    pairs: Pairs<T>,
    depth: usize,
    c: RowsMut<T>,
    scratch: &mut [T],
) {
    let bytes = pairs.b.columns * size_of::<T>();
    if pairs.a.columns == 1 && pairs.b.column_stride == 1 {
        outer(pairs, c);
    } else if const { S::u8s::LEN >= 64 } && bytes >= 64 {
        products::<S, T, T::Bytes64<S>>(simd, pairs, depth, c, scratch);
    } else if const { S::u8s::LEN >= 32 } && bytes >= 32 {
        products::<S, T, T::Bytes32<S>>(simd, pairs, depth, c, scratch);
    } else if bytes >= 16 {
        products::<S, T, T::Bytes16<S>>(simd, pairs, depth, c, scratch);
    } else {
        sliver::<S, T>(simd, pairs, depth, c);
    }
}

/// Products of one term, in which storing sets the pace: row after row, in whole cache lines.
#[inline(always)]
fn outer<T: Float>(pairs: Pairs<T>, mut c: RowsMut<T>) {
    #[inline(always)]
    fn scale<T: Float>(factor: T, values: &[T], out: &mut [T]) {
        for (slot, &value) in out.iter_mut().zip(values) {
            *slot = T::zeroed().plus(factor.times(value));
        }
    }
    let line = 64 / size_of::<T>();
    for index in 0..c.shape()[0] / pairs.a.rows {
        let (a, b) = pairs.get(index);
        for row in 0..a.rows {
            let (factor, values, out) = (a.get(row, 0), b.row(0), c.row(index * a.rows + row));
            let Some(last) = out.len().checked_sub(line) else {
                scale(factor, values, out);
                continue;
            };
            // The ends overlap the rest, which spares scalar loops.
            let start = out.as_ptr().align_offset(64).min(line);
            let end = out.len() - (out.len() - start) % line;
            scale(factor, &values[..line], &mut out[..line]);
            scale(factor, &values[start..end], &mut out[start..end]);
            scale(factor, &values[last..][..line], &mut out[last..][..line]);
        }
    }
}

/// The last columns of a wide product, if they are fewer than a vector has lanes.
#[inline(always)]
fn sliver<S: Simd, T: Float>(simd: S, pairs: Pairs<T>, depth: usize, mut c: RowsMut<T>) {
    let splat = |value| T::Bytes16::<S>::splat(simd, value);
    for row in 0..c.shape()[0] {
        let (a, b) = pairs.get(row / pairs.a.rows);
        for (column, slot) in c.row(row).iter_mut().enumerate() {
            for terms in blocks(a.columns, depth) {
                let mut sum = splat(T::zeroed());
                for term in terms.clone() {
                    sum = splat(a.get(row % a.rows, term)).mul_add(splat(b.get(term, column)), sum);
                }
                let sum = sum.as_slice()[0];
                *slot = if terms.start > 0 { slot.plus(sum) } else { sum };
            }
        }
    }
}

/// There are at least as many columns as `V` has lanes.
#[inline(always)]
fn products<S: Simd, T: Float, V: SimdFloat<S, Element = T>>(
    simd: S,
    pairs: Pairs<T>,
    depth: usize,
    mut c: RowsMut<T>,
    scratch: &mut [T],
) {
    let (lanes, [height, columns]) = (V::LEN, c.shape());
    assert!(columns == pairs.b.columns && columns >= lanes && pairs.a.columns == pairs.b.rows);
    let (c, c_pitch) = c.raw_parts();
    for index in 0..height / pairs.a.rows {
        let (a, b) = pairs.get(index);
        let b = b.densify(scratch);
        assert!(a.is_in_bounds() && b.is_in_bounds());
        for terms in blocks(a.columns, depth) {
            for first in (0..a.rows).step_by(TILE_ROWS) {
                // A short tile repeats its last row.
                let rows: [_; TILE_ROWS] = from_fn(|i| (first + i).min(a.rows - 1));
                let tile = Tile {
                    a: rows.map(|row| a.data.as_ptr().wrapping_add(a.position(row, terms.start))),
                    b: b.data.as_ptr().wrapping_add(b.position(terms.start, 0)),
                    c: rows.map(|row| c.wrapping_offset((index * a.rows + row) as isize * c_pitch)),
                    steps: [a.column_stride, b.row_stride],
                    depth: terms.len(),
                    accumulates: terms.start > 0,
                };
                // SAFETY: the rows and terms are those of `a`, `b` and `c`, which were checked, and
                // the vectors end within the columns.
                unsafe {
                    let mut column = 0;
                    if columns.div_ceil(lanes) % 2 == 1 {
                        tile.fill::<S, V, 1>(simd, [0]);
                        column = lanes;
                    }
                    // The last vector overlaps the one before, so they must share a tile.
                    while column < columns {
                        tile.fill::<S, V, 2>(simd, [column, (column + lanes).min(columns - lanes)]);
                        column += 2 * lanes;
                    }
                }
            }
        }
    }
}

/// Some rows of a product, and some of their terms. Bounds checks would take longer than the
/// arithmetic of a small matrix.
struct Tile<T> {
    /// The first term of each row.
    a: [*const T; TILE_ROWS],
    /// The dense row of the first term.
    b: *const T,
    c: [*mut T; TILE_ROWS],
    /// From one term to the next, in `a` and in `b`.
    steps: [isize; 2],
    depth: usize,
    accumulates: bool,
}

impl<T: Float> Tile<T> {
    /// Computes the vectors that start at `columns`. Everything is loaded before anything is stored,
    /// so rows and vectors may overlap.
    ///
    /// # Safety
    ///
    /// Each term of `a`, and those vectors of `b` and `c`, must be valid. `c` must be writable.
    #[inline(always)]
    unsafe fn fill<S: Simd, V: SimdFloat<S, Element = T>, const VECTORS: usize>(
        &self,
        simd: S,
        columns: [usize; VECTORS],
    ) {
        let zero = V::splat(simd, T::zeroed());
        let mut sums = [[zero; VECTORS]; TILE_ROWS];
        // SAFETY: the caller vouches for every address, and no slice outlives its load or store.
        unsafe {
            for term in 0..self.depth as isize {
                let (b, mut vectors) = (self.b.offset(term * self.steps[1]), [zero; VECTORS]);
                for i in 0..VECTORS {
                    vectors[i] = V::from_slice(simd, from_raw_parts(b.add(columns[i]), V::LEN));
                }
                for (sums, a) in sums.iter_mut().zip(self.a) {
                    let factor = V::splat(simd, *a.offset(term * self.steps[0]));
                    for i in 0..VECTORS {
                        sums[i] = factor.mul_add(vectors[i], sums[i]);
                    }
                }
            }
            if self.accumulates {
                for (sums, c) in sums.iter_mut().zip(self.c) {
                    for i in 0..VECTORS {
                        sums[i] += V::from_slice(simd, from_raw_parts(c.add(columns[i]), V::LEN));
                    }
                }
            }
            for (sums, c) in sums.iter().zip(self.c) {
                for i in 0..VECTORS {
                    sums[i].store_slice(from_raw_parts_mut(c.add(columns[i]), V::LEN));
                }
            }
        }
    }
}
