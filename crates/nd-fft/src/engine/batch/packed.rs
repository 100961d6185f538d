//! Moving lines that are shorter than a vector and follow one another without gaps.
//!
//! If the `len` scalars of a line are a power of two, `len` vectors hold a tile's lines exactly, and
//! `log2(len)` perfect shuffles sort them into rows. Otherwise each line is moved as a whole
//! vector, which reaches into the lines after it, so the array needs a vector to spare at its end.

use nd_kernel::simd::{Simd, SimdBase};
use nd_kernel::transpose::transpose_square;

use super::transfer::{Panel, first_lines, get, put};
use crate::engine::memory::Readable;
use crate::engine::{FftReal, Target};

/// Whether lines of `len` scalars are moved without reaching past their end.
pub(super) fn is_exact(len: usize) -> bool {
    matches!(len, 2 | 4 | 8)
}

/// The vectors that are moved for a tile.
#[inline(always)]
fn vectors(len: usize, lanes: usize) -> usize {
    if is_exact(len) { len } else { lanes }
}

/// Loads lines of `rows.len()` scalars, the first of which is at scalar `start`.
#[inline(always)]
pub(super) fn load<T: FftReal, S: Simd>(
    simd: S,
    source: Readable<T>,
    start: usize,
    rows: &[u32],
    panel: &mut Panel<T>,
) {
    match vectors(rows.len(), T::Native::<S>::LEN) {
        16 if const { T::Native::<S>::LEN >= 16 } => {
            unzip::<T, S, 16>(simd, source, start, rows, panel)
        }
        8 if const { T::Native::<S>::LEN >= 8 } => {
            unzip::<T, S, 8>(simd, source, start, rows, panel)
        }
        4 if const { T::Native::<S>::LEN >= 4 } => {
            unzip::<T, S, 4>(simd, source, start, rows, panel)
        }
        _ => unzip::<T, S, 2>(simd, source, start, rows, panel),
    }
}

/// The reverse of [`load`], from rows in natural order.
#[inline(always)]
pub(super) fn store<T: FftReal, S: Simd>(
    simd: S,
    panel: &Panel<T>,
    scale: T,
    target: Target<T>,
    start: usize,
    len: usize,
) {
    match vectors(len, T::Native::<S>::LEN) {
        16 if const { T::Native::<S>::LEN >= 16 } => {
            zip::<T, S, 16>(simd, panel, scale, target, start, len)
        }
        8 if const { T::Native::<S>::LEN >= 8 } => {
            zip::<T, S, 8>(simd, panel, scale, target, start, len)
        }
        4 if const { T::Native::<S>::LEN >= 4 } => {
            zip::<T, S, 4>(simd, panel, scale, target, start, len)
        }
        _ => zip::<T, S, 2>(simd, panel, scale, target, start, len),
    }
}

#[inline(always)]
fn unzip<T: FftReal, S: Simd, const VECTORS: usize>(
    simd: S,
    source: Readable<T>,
    start: usize,
    rows: &[u32],
    panel: &mut Panel<T>,
) {
    let (lanes, len) = (T::Native::<S>::LEN, rows.len());
    for (tile, first) in first_lines(panel.lines, lanes).enumerate() {
        let tile = &mut panel.scalars[tile * panel.pitch..];
        let mut vectors = [SimdBase::splat(simd, T::zero()); VECTORS];
        for (index, vector) in vectors.iter_mut().enumerate() {
            *vector = source.vector(simd, start + (first + index * lanes / VECTORS) * len);
        }
        // Spelt out, because the compiler keeps the vectors in memory rather than unroll a loop.
        vectors = unshuffle(vectors);
        if VECTORS >= 4 {
            vectors = unshuffle(vectors);
        }
        if VECTORS >= 8 {
            vectors = unshuffle(vectors);
        }
        if VECTORS >= 16 {
            vectors = unshuffle(vectors);
        }
        for (index, &vector) in vectors.iter().enumerate() {
            if let Some(&row) = rows.get(index) {
                put::<T, S>(vector, tile, row as usize);
            }
        }
    }
}

#[inline(always)]
fn unshuffle<S: Simd, V: SimdBase<S>, const VECTORS: usize>(vectors: [V; VECTORS]) -> [V; VECTORS] {
    let mut next = vectors;
    for index in 0..VECTORS / 2 {
        (next[index], next[index + VECTORS / 2]) =
            vectors[2 * index].deinterleave(vectors[2 * index + 1]);
    }
    next
}

#[inline(always)]
fn zip<T: FftReal, S: Simd, const VECTORS: usize>(
    simd: S,
    panel: &Panel<T>,
    scale: T,
    target: Target<T>,
    start: usize,
    len: usize,
) {
    let lanes = T::Native::<S>::LEN;
    for (tile, first) in first_lines(panel.lines, lanes).enumerate() {
        let tile = &panel.scalars[tile * panel.pitch..];
        let mut vectors = [SimdBase::splat(simd, T::zero()); VECTORS];
        for (index, vector) in vectors.iter_mut().enumerate() {
            *vector = get(simd, tile, index.min(len - 1)) * scale;
        }
        // In ascending order, so that each vector overwrites what the last put past its line.
        for (index, vector) in transpose_square::<S, T::Native<S>, VECTORS>(vectors)
            .iter()
            .enumerate()
        {
            target.write(
                start + (first + index * lanes / VECTORS) * len,
                vector.as_slice(),
            );
        }
    }
}
