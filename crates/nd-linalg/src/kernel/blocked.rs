//! Large real products: a tile of sums stays in registers while packed panels of `b` stream past.

use std::ops::Range;

use bytemuck::Pod;
use nd_core::internal::RowsMut;
use nd_kernel::dispatch;
use nd_kernel::simd::{Simd, SimdBase, SimdFloat, registers};

use super::matrix::{Matrix, blocks};

/// Six rows of four vectors fill 32 registers, and six rows of two fill 16.
pub(super) const TILE_ROWS: usize = 6;

/// The most terms that are summed in registers. Six such rows of `a` fit the first-level cache.
pub(super) const DEPTH: usize = 384;

/// The widest `b` at that depth, in bytes. A block of it fits a second-level cache of 512 KiB.
pub(super) const WIDTH_BYTES: usize = 1024;

/// Rows of `a` that are made dense at a time.
const BAND: usize = 8 * TILE_ROWS;

const WIDEST_VECTOR_BYTES: usize = 64;

/// An element type with SIMD arithmetic.
pub(super) trait Lane: Pod {
    type Vector<S: Simd>: SimdBase<S, Element = Self>;

    /// `a * b + sum`, fused where the processor can.
    fn multiply_add<S: Simd>(
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        sum: Self::Vector<S>,
    ) -> Self::Vector<S>;
}

macro_rules! lane {
    ($type:ty, $vector:ident, |$a:ident, $b:ident, $sum:ident| $body:expr) => {
        impl Lane for $type {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn multiply_add<S: Simd>(
                $a: S::$vector,
                $b: S::$vector,
                $sum: S::$vector,
            ) -> S::$vector {
                $body
            }
        }
    };
}

lane!(f32, f32s, |a, b, sum| a.mul_add(b, sum));
lane!(f64, f64s, |a, b, sum| a.mul_add(b, sum));
lane!(u32, u32s, |a, b, sum| a * b + sum);
lane!(u64, u64s, |a, b, sum| a * b + sum);

/// The elements of scratch that [`multiply`] needs.
pub(super) fn scratch_len<T>(depth: usize, columns: usize) -> usize {
    depth.min(DEPTH) * (padded::<T>(columns) + BAND)
}

fn padded<T>(columns: usize) -> usize {
    columns.next_multiple_of(WIDEST_VECTOR_BYTES / size_of::<T>())
}

/// Writes `a · b` to `c`.
pub(super) fn multiply<T: Lane>(a: Matrix<T>, b: Matrix<T>, c: RowsMut<T>, scratch: &mut [T]) {
    dispatch!(simd => multiply_with(simd, a, b, c, scratch));
}

#[inline(always)]
fn multiply_with<S: Simd, T: Lane>(
    simd: S,
    a: Matrix<T>,
    b: Matrix<T>,
    mut c: RowsMut<T>,
    scratch: &mut [T],
) {
    let lanes = T::Vector::<S>::LEN;
    let panel_width = registers::<S>() / 8 * lanes;
    // Equal blocks, since a short last one would spend its time on loading and storing `c`.
    let depth = a.columns.div_ceil(a.columns.div_ceil(DEPTH));
    let (panels, band) = scratch.split_at_mut(depth * padded::<T>(b.columns));
    for terms in blocks(a.columns, depth) {
        pack::<S, T>(simd, b.with_rows(terms.clone()), panel_width, panels);
        for rows in blocks(a.rows, BAND) {
            let first_row = rows.start;
            let a = a.with_rows(rows).with_columns(terms.clone()).densify(band);
            for rows in blocks(a.rows, TILE_ROWS) {
                // A short tile repeats its last row and drops the surplus sums.
                let mut a_rows = [a.row(rows.end - 1); TILE_ROWS];
                for (slot, row) in a_rows.iter_mut().zip(rows.clone()) {
                    *slot = a.row(row);
                }
                for columns in blocks(b.columns, panel_width) {
                    let panel = &panels[columns.start * terms.len()..];
                    let target = Target {
                        c: &mut c,
                        rows: first_row + rows.start..first_row + rows.end,
                        columns: columns.clone(),
                        accumulate: terms.start > 0,
                    };
                    match columns.len().div_ceil(lanes) {
                        1 => tile::<S, T, 1>(simd, a_rows, panel, target),
                        3 if const { registers::<S>() > 16 } => {
                            tile::<S, T, 3>(simd, a_rows, panel, target);
                        }
                        4 if const { registers::<S>() > 16 } => {
                            tile::<S, T, 4>(simd, a_rows, panel, target);
                        }
                        _ => tile::<S, T, 2>(simd, a_rows, panel, target),
                    }
                }
            }
        }
    }
}

/// Lays `b` out as panels of `width` columns, one after the other, each of dense rows. The last
/// is padded to whole vectors.
#[inline(always)]
fn pack<S: Simd, T: Lane>(simd: S, b: Matrix<T>, width: usize, panels: &mut [T]) {
    let lanes = T::Vector::<S>::LEN;
    let mut done = 0;
    if b.has_dense_rows() {
        // Row by row, which reads `b` in the order of memory.
        done = b.columns / width * width;
        for row in 0..b.rows {
            for (panel, values) in b.row(row).chunks_exact(width).enumerate() {
                let slots = &mut panels[(panel * b.rows + row) * width..][..width];
                copy_vectors::<S, T>(simd, values, slots);
            }
        }
    }
    for columns in blocks(b.columns, width).skip(done / width) {
        let pitch = columns.len().next_multiple_of(lanes);
        let panel = &mut panels[columns.start * b.rows..][..pitch * b.rows];
        let part = b.with_columns(columns.clone());
        // Whole vectors are cheaper to copy than short rows, and the surplus is never stored.
        let furthest = part.origin.max(part.position(b.rows - 1, 0));
        if part.has_dense_rows() && furthest + pitch <= b.data.len() {
            for (row, slots) in panel.chunks_exact_mut(pitch).enumerate() {
                copy_vectors::<S, T>(simd, &b.data[part.position(row, 0)..], slots);
            }
            continue;
        }
        if pitch > columns.len() {
            // Stale values would be harmless but slow, if they were subnormal.
            panel.fill(T::zeroed());
        }
        part.copy_to(panel, pitch);
    }
}

#[inline(always)]
fn copy_vectors<S: Simd, T: Lane>(simd: S, values: &[T], slots: &mut [T]) {
    let lanes = T::Vector::<S>::LEN;
    // A constant bound keeps the compiler from turning the loop into a call of `memcpy`.
    for start in (0..registers::<S>() / 8).map(|vector| vector * lanes) {
        if let Some(slots) = slots.get_mut(start..start + lanes) {
            T::Vector::<S>::from_slice(simd, &values[start..start + lanes]).store_slice(slots);
        }
    }
}

/// The part of `c` that a tile belongs to.
struct Target<'a, 'c, T> {
    c: &'a mut RowsMut<'c, T>,
    rows: Range<usize>,
    columns: Range<usize>,
    accumulate: bool,
}

#[inline(always)]
fn tile<S: Simd, T: Lane, const VECTORS: usize>(
    simd: S,
    a: [&[T]; TILE_ROWS],
    panel: &[T],
    target: Target<T>,
) {
    let lanes = T::Vector::<S>::LEN;
    let zero = T::Vector::<S>::splat(simd, T::zeroed());
    let depth = a[0].len();
    // Slices of one known length, so that the loop has no bounds checks.
    let mut a = a;
    for row in &mut a {
        *row = &row[..depth];
    }
    let mut sums = [[zero; VECTORS]; TILE_ROWS];
    for (term, values) in (0..depth).zip(panel.chunks_exact(VECTORS * lanes)) {
        let mut b = [zero; VECTORS];
        for (i, vector) in b.iter_mut().enumerate() {
            *vector = T::Vector::<S>::from_slice(simd, &values[i * lanes..][..lanes]);
        }
        for row in 0..TILE_ROWS {
            let factor = T::Vector::<S>::splat(simd, a[row][term]);
            for i in 0..VECTORS {
                sums[row][i] = T::multiply_add::<S>(factor, b[i], sums[row][i]);
            }
        }
    }
    // A copy, so that the indexing below does not force the sums out of their registers.
    let finished = sums;
    for (sums, row) in finished.iter().zip(target.rows) {
        let c = &mut target.c.row(row)[target.columns.clone()];
        for (i, &sum) in sums.iter().enumerate() {
            let slots = &mut c[i * lanes..];
            match slots.get_mut(..lanes) {
                Some(slots) if target.accumulate => {
                    (T::Vector::<S>::from_slice(simd, slots) + sum).store_slice(slots);
                }
                Some(slots) => sum.store_slice(slots),
                None => {
                    let mut sum = sum;
                    if target.accumulate {
                        let mut earlier = zero;
                        earlier.as_mut_slice()[..slots.len()].copy_from_slice(slots);
                        sum = earlier + sum;
                    }
                    slots.copy_from_slice(&sum.as_slice()[..slots.len()]);
                }
            }
        }
    }
}
