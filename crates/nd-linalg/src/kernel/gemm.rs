//! The loops around the [`microkernel`]: with `b` packed into panels, or read where it lies.

use nd_kernel::dispatch;
use nd_kernel::number::Real;
use nd_kernel::simd::{Simd, SimdBase, SimdFloat, registers};

use super::RowsMut;
use super::matrix::{Matrix, Pairs, blocks};
use super::microkernel::{self, PACKED_ROWS, UNPACKED_ROWS, panels};
use super::thin::add;
use super::vector::SimdNumber;

/// The most terms that are summed in registers. Six such rows of `a` fit the first-level cache.
pub(super) const DEPTH: usize = 384;

/// The widest `b` at that depth, in bytes. A block of it fits a second-level cache of 512 KiB.
pub(super) const WIDTH_BYTES: usize = 1024;

/// Rows of `a` that are made dense at a time.
const BAND: usize = 8 * PACKED_ROWS;

/// The most lanes in a vector of any type.
const MAX_LANES: usize = 16;

/// The elements of scratch that [`packed`] needs.
pub(super) fn packed_scratch_len(depth: usize, columns: usize) -> usize {
    depth.min(DEPTH) * (columns.next_multiple_of(MAX_LANES) + BAND) + BAND * MAX_LANES
}

/// Writes `a · b` to `c`, packing `depth` rows of `b` at a time.
pub(super) fn packed<T: SimdNumber>(
    a: Matrix<T>,
    b: Matrix<T>,
    depth: usize,
    c: RowsMut<T>,
    scratch: &mut [T],
) {
    dispatch!(simd => packed_with(simd, a, b, depth, c, scratch));
}

#[inline(always)]
fn packed_with<S: Simd, T: SimdNumber>(
    simd: S,
    a: Matrix<T>,
    b: Matrix<T>,
    depth: usize,
    mut c: RowsMut<T>,
    scratch: &mut [T],
) {
    assert!(a.is_in_bounds() && a.columns == b.rows && c.shape() == [a.rows, b.columns]);
    let (lanes, depth) = (T::Vector::<S>::LEN, depth.min(a.columns));
    let (data, scratch) = scratch.split_at_mut(depth * b.columns.next_multiple_of(MAX_LANES));
    let (staged, band) = scratch.split_at_mut(BAND * MAX_LANES);
    // Rows that are shorter than a vector are padded, and their product goes through `staged`.
    let (is_narrow, columns) = (b.columns < lanes, b.columns.max(lanes));
    for terms in blocks(a.columns, depth) {
        let b = b.with_rows(terms.clone());
        if is_narrow {
            // Stale values would be harmless but slow, if they were subnormal.
            data[..b.rows * lanes].fill(T::zeroed());
            b.copy_to(data, lanes);
        } else {
            pack::<S, T>(simd, b, data);
        }
        for rows in blocks(a.rows, BAND) {
            let a = a.with_rows(rows.clone()).with_columns(terms.clone());
            let (first, pitch) = c.raw_parts();
            let (first, pitch) = match is_narrow {
                true => (staged.as_mut_ptr(), lanes as isize),
                false => (first.wrapping_offset(rows.start as isize * pitch), pitch),
            };
            let accumulates = terms.start > 0 && !is_narrow;
            // SAFETY: `a` was checked and is made dense, and `data` was packed. `c` has the shape
            // of the product, and `staged` has a vector for each row of a band.
            unsafe {
                microkernel::multiply::<S, T, T::Vector<S>, PACKED_ROWS, true>(
                    simd,
                    a.densify(band),
                    Matrix { data, columns, ..b },
                    (first, pitch),
                    accumulates,
                    #[inline(always)]
                    |a, b, sum| T::multiply_add::<S>(a, b, sum),
                );
            }
            if is_narrow {
                for (row, sums) in rows.zip(staged.chunks_exact(lanes)) {
                    match terms.start {
                        0 => c.row(row).copy_from_slice(&sums[..b.columns]),
                        _ => add(c.row(row), sums),
                    }
                }
            }
        }
    }
}

/// Lays `b` out as [`microkernel::multiply`] reads it.
#[inline(always)]
fn pack<S: Simd, T: SimdNumber>(simd: S, b: Matrix<T>, data: &mut [T]) {
    let lanes = T::Vector::<S>::LEN;
    if !b.has_dense_rows() {
        for columns in panels::<S>(b.columns, lanes) {
            let pitch = columns.len().next_multiple_of(lanes);
            let whole = columns.len() / lanes * lanes;
            let panel = &mut data[columns.start * b.rows..];
            b.with_columns(columns.start..columns.start + whole)
                .copy_to(panel, pitch);
            if whole < pitch {
                b.with_columns(columns.end - lanes..columns.end)
                    .copy_to(&mut panel[whole..], pitch);
            }
        }
        return;
    }
    // Row by row, which reads `b` in the order of memory.
    for row in 0..b.rows {
        let values = b.row(row);
        for columns in panels::<S>(b.columns, lanes) {
            let pitch = columns.len().next_multiple_of(lanes);
            let slots = &mut data[columns.start * b.rows + row * pitch..][..pitch];
            // A constant bound keeps the compiler from turning the loop into a call of `memcpy`.
            for start in (0..registers::<S>() / 8).map(|vector| vector * lanes) {
                if let Some(slots) = slots.get_mut(start..start + lanes) {
                    let from = (columns.start + start).min(values.len() - lanes);
                    T::Vector::<S>::from_slice(simd, &values[from..][..lanes]).store_slice(slots);
                }
            }
        }
    }
}

/// Writes the products to `c`, one below the other, summing `depth` terms at a time. `scratch` must
/// hold a `b` whose rows are not dense, and be enough for [`packed`] if they have under 16 bytes.
pub(super) fn unpacked<T: Real + SimdNumber>(
    pairs: Pairs<T>,
    depth: usize,
    c: RowsMut<T>,
    scratch: &mut [T],
) {
    if pairs.a.columns == 1 && pairs.b.column_stride == 1 {
        dispatch!(_ => outer(pairs, c));
    } else if pairs.b.columns * size_of::<T>() < 16 {
        // The last columns of one wide product, too few for any vector.
        packed(pairs.a, pairs.b, depth, c, scratch);
    } else {
        dispatch!(simd => with_widest_vector(simd, pairs, depth, c, scratch));
    }
}

#[inline(always)]
fn with_widest_vector<S: Simd, T: Real + SimdNumber>(
    simd: S,
    pairs: Pairs<T>,
    depth: usize,
    c: RowsMut<T>,
    scratch: &mut [T],
) {
    let bytes = pairs.b.columns * size_of::<T>();
    if const { S::u8s::LEN >= 64 } && bytes >= 64 {
        unpacked_with::<S, T, T::Line<S>>(simd, pairs, depth, c, scratch);
    } else if const { S::u8s::LEN >= 32 } && bytes >= 32 {
        unpacked_with::<S, T, T::Bytes32<S>>(simd, pairs, depth, c, scratch);
    } else {
        unpacked_with::<S, T, T::Bytes16<S>>(simd, pairs, depth, c, scratch);
    }
}

#[inline(always)]
fn unpacked_with<S: Simd, T: Real + SimdNumber, V: SimdFloat<S, Element = T>>(
    simd: S,
    pairs: Pairs<T>,
    depth: usize,
    mut c: RowsMut<T>,
    scratch: &mut [T],
) {
    let [height, columns] = c.shape();
    assert!(columns == pairs.b.columns && columns >= V::LEN && pairs.a.columns == pairs.b.rows);
    let (first, pitch) = c.raw_parts();
    for index in 0..height / pairs.a.rows {
        let (a, b) = pairs.get(index);
        let b = b.densify(scratch);
        let first = first.wrapping_offset((index * a.rows) as isize * pitch);
        assert!(a.is_in_bounds() && b.is_in_bounds());
        for terms in blocks(a.columns, depth) {
            let accumulates = terms.start > 0;
            // SAFETY: `a` and `b` were checked, `b` is dense, and `c` has the rows of this product.
            unsafe {
                microkernel::multiply::<S, T, V, UNPACKED_ROWS, false>(
                    simd,
                    a.with_columns(terms.clone()),
                    b.with_rows(terms),
                    (first, pitch),
                    accumulates,
                    #[inline(always)]
                    |a, b, sum| a.mul_add(b, sum),
                );
            }
        }
    }
}

/// Products of one term. Their speed is that of storing, so rows are written in order and in whole
/// cache lines.
#[inline(always)]
fn outer<T: Real + SimdNumber>(pairs: Pairs<T>, mut c: RowsMut<T>) {
    #[inline(always)]
    fn scale<T: Real + SimdNumber>(factor: T, values: &[T], out: &mut [T]) {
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
