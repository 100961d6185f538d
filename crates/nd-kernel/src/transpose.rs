//! Transposing a tile of a matrix in registers.

use bytemuck::Pod;

use crate::dispatch;
use crate::simd::{Simd, SimdBase};

/// Writes `dst[c * dst_stride + r] = src[r * src_stride + c]` for `rows` rows and `columns`
/// columns of `src`. Meant for tiles that fit in the cache; the caller cuts larger matrices.
///
/// Elements of up to 8 bytes, single-precision complex numbers among them, use SIMD shuffles.
pub fn transpose<T: Pod>(
    src: &[T],
    src_stride: usize,
    dst: &mut [T],
    dst_stride: usize,
    rows: usize,
    columns: usize,
) {
    let item = size_of::<T>();
    let tile = Tile {
        rows,
        columns,
        src_pitch: src_stride * item,
        dst_pitch: dst_stride * item,
    };
    if transpose_words(
        item,
        bytemuck::cast_slice(src),
        bytemuck::cast_slice_mut(dst),
        tile,
    ) {
        return;
    }
    for column in 0..columns {
        for (row, slot) in dst[column * dst_stride..][..rows].iter_mut().enumerate() {
            *slot = src[row * src_stride + column];
        }
    }
}

/// The extent of the source in elements, and the distances between rows in bytes.
#[derive(Clone, Copy)]
struct Tile {
    rows: usize,
    columns: usize,
    src_pitch: usize,
    dst_pitch: usize,
}

/// Returns false, having done nothing, if no vector suits the elements and the tile.
fn transpose_words(item: usize, src: &[u8], dst: &mut [u8], tile: Tile) -> bool {
    dispatch!(simd => widest_fitting(simd, item, src, dst, tile))
}

#[inline(always)]
fn widest_fitting<S: Simd>(simd: S, item: usize, src: &[u8], dst: &mut [u8], tile: Tile) -> bool {
    use crate::simd::fearless::{u8x16, u16x8, u32x4, u32x8, u32x16, u64x2, u64x4, u64x8};
    let bytes = (tile.rows.min(tile.columns) * item).min(S::u8s::LEN);
    match (item, bytes) {
        (1, 16..) => squares::<S, u8x16<S>, 16>(simd, src, dst, tile),
        (2, 16..) => squares::<S, u16x8<S>, 8>(simd, src, dst, tile),
        (4, 64) => squares::<S, u32x16<S>, 16>(simd, src, dst, tile),
        (4, 32..) => squares::<S, u32x8<S>, 8>(simd, src, dst, tile),
        (4, 16..) => squares::<S, u32x4<S>, 4>(simd, src, dst, tile),
        (8, 64) => squares::<S, u64x8<S>, 8>(simd, src, dst, tile),
        (8, 32..) => squares::<S, u64x4<S>, 4>(simd, src, dst, tile),
        (8, 16..) => squares::<S, u64x2<S>, 2>(simd, src, dst, tile),
        _ => return false,
    }
    true
}

/// Covers the tile with squares of `N` vectors. The last in each direction overlaps its neighbour,
/// which spares a scalar tail.
#[inline(always)]
fn squares<S: Simd, V: SimdBase<S>, const N: usize>(
    simd: S,
    src: &[u8],
    dst: &mut [u8],
    tile: Tile,
) {
    let width = V::ByteVector::LEN;
    let item = width / N;
    let zero = V::from_bytes(V::ByteVector::splat(simd, 0));
    for row in (0..tile.rows).step_by(N) {
        let row = row.min(tile.rows - N);
        for column in (0..tile.columns).step_by(N) {
            let column = column.min(tile.columns - N);
            let mut square = [zero; N];
            for (i, vector) in square.iter_mut().enumerate() {
                let bytes = &src[(row + i) * tile.src_pitch + column * item..][..width];
                *vector = V::from_bytes(V::ByteVector::from_slice(simd, bytes));
            }
            for (i, vector) in transpose_square(square).iter().enumerate() {
                let bytes = &mut dst[(column + i) * tile.dst_pitch + row * item..][..width];
                vector.to_bytes().store_slice(bytes);
            }
        }
    }
}

/// Transposes `N` vectors of `N` lanes by `log2(N)` perfect shuffles.
#[inline(always)]
pub fn transpose_square<S: Simd, V: SimdBase<S>, const N: usize>(mut square: [V; N]) -> [V; N] {
    // Spelt out, because the compiler keeps the square in memory rather than unroll a loop.
    square = shuffle(square);
    if N >= 4 {
        square = shuffle(square);
    }
    if N >= 8 {
        square = shuffle(square);
    }
    if N >= 16 {
        square = shuffle(square);
    }
    square
}

#[inline(always)]
fn shuffle<S: Simd, V: SimdBase<S>, const N: usize>(square: [V; N]) -> [V; N] {
    let mut next = square;
    for i in 0..N / 2 {
        (next[2 * i], next[2 * i + 1]) = square[i].interleave(square[i + N / 2]);
    }
    next
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Pod + PartialEq + std::fmt::Debug + From<u16>>() {
        for (rows, columns) in [(0, 3), (1, 1), (3, 40), (4, 5), (9, 8), (16, 16), (37, 21)] {
            let (src_stride, dst_stride) = (columns + 3, rows + 2);
            let src: Vec<T> = (1..=rows * src_stride).map(|i| T::from(i as u16)).collect();
            let mut dst = vec![T::from(0); columns * dst_stride];
            transpose(&src, src_stride, &mut dst, dst_stride, rows, columns);
            for (i, value) in dst.iter().enumerate() {
                let (column, row) = (i / dst_stride, i % dst_stride);
                let expected = if row < rows {
                    src[row * src_stride + column]
                } else {
                    T::from(0)
                };
                assert_eq!(*value, expected);
            }
        }
    }

    #[test]
    fn tiles_of_any_size_are_transposed_and_nothing_else_is_written() {
        crate::testing::for_each_level(|_| {
            check::<u16>();
            check::<f32>();
            check::<f64>();
            check::<u128>();
        });
    }
}
