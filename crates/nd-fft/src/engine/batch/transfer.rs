//! Moving lines between an array and the lanes of tiles.

use nd_kernel::machine::CACHE_LINE;
use nd_kernel::prefetch::prefetch;
use nd_kernel::simd::{Simd, SimdBase};
use nd_kernel::transpose::transpose_square;

use crate::engine::memory::{Readable, advance};
use crate::engine::prefetch::AHEAD;
use crate::engine::{FftReal, Target};

/// The hardware's own prefetching copes with contiguous pieces of this length.
const LONG_PIECE_BYTES: usize = 512;

/// The shape that the lines on one side of a pass have in common.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// The elements of a line.
    pub(super) len: usize,
    /// The scalars of an element.
    pub(super) width: usize,
    /// The distance between elements, in elements.
    pub(super) step: isize,
}

impl Shape {
    #[inline(always)]
    pub(super) fn scalars(self) -> usize {
        self.len * self.width
    }
}

/// Tiles side by side, which hold consecutive lines.
pub(super) struct Panel<'a, T> {
    pub(super) scalars: &'a mut [T],
    /// The distance between tiles.
    pub(super) pitch: usize,
    pub(super) lines: usize,
}

/// The first line of each tile. The last tile overlaps its neighbour rather than be partly empty.
#[inline(always)]
pub(super) fn first_lines(lines: usize, lanes: usize) -> impl Iterator<Item = usize> {
    (0..lines.div_ceil(lanes)).map(move |tile| (tile * lanes).min(lines.saturating_sub(lanes)))
}

#[inline(always)]
pub(super) fn put<T: FftReal, S: Simd>(vector: T::Native<S>, tile: &mut [T], row: usize) {
    let lanes = T::Native::<S>::LEN;
    vector.store_slice(&mut tile[row * lanes..(row + 1) * lanes]);
}

#[inline(always)]
pub(super) fn get<T: FftReal, S: Simd>(simd: S, tile: &[T], row: usize) -> T::Native<S> {
    let lanes = T::Native::<S>::LEN;
    SimdBase::from_slice(simd, &tile[row * lanes..(row + 1) * lanes])
}

#[inline(always)]
pub(super) fn clear_rows<T: FftReal, S: Simd>(simd: S, tile: &mut [T], rows: &[u32]) {
    for &row in rows {
        put::<T, S>(SimdBase::splat(simd, T::zero()), tile, row as usize);
    }
}

#[inline(always)]
fn prefetch_across<T: FftReal>(memory: Readable<T>, start: usize, scalars: usize) {
    if scalars * size_of::<T>() >= LONG_PIECE_BYTES {
        return;
    }
    for offset in (0..scalars).step_by(CACHE_LINE / size_of::<T>()) {
        prefetch(memory.address(start.wrapping_add(offset)));
    }
}

/// Loads at least a vector of lines that are next to each other, the first of which is at `start`.
#[inline(always)]
pub(super) fn load_adjacent<T: FftReal, S: Simd>(
    simd: S,
    source: Readable<T>,
    start: usize,
    shape: Shape,
    rows: &[u32],
    panel: &mut Panel<T>,
) {
    let lanes = T::Native::<S>::LEN;
    let (scalars, pitch, lines) = (&mut *panel.scalars, panel.pitch, panel.lines);
    for index in 0..shape.len {
        if index + AHEAD < shape.len {
            let ahead = advance(start, index + AHEAD, shape.step);
            prefetch_across(source, ahead * shape.width, lines * shape.width);
        }
        let element = advance(start, index, shape.step);
        for (tile, first) in first_lines(lines, lanes).enumerate() {
            let (tile, at) = (
                &mut scalars[tile * pitch..],
                (element + first) * shape.width,
            );
            let low = source.vector(simd, at);
            if shape.width == 1 {
                put::<T, S>(low, tile, rows[index] as usize);
            } else {
                let (re, im) = low.deinterleave(source.vector(simd, at + lanes));
                put::<T, S>(re, tile, rows[2 * index] as usize);
                put::<T, S>(im, tile, rows[2 * index + 1] as usize);
            }
        }
    }
}

/// The reverse of [`load_adjacent`], from rows in natural order.
#[inline(always)]
pub(super) fn store_adjacent<T: FftReal, S: Simd>(
    simd: S,
    panel: &Panel<T>,
    scale: T,
    target: Target<T>,
    start: usize,
    shape: Shape,
) {
    let lanes = T::Native::<S>::LEN;
    let (scalars, pitch, lines) = (&*panel.scalars, panel.pitch, panel.lines);
    for index in 0..shape.len {
        if index + AHEAD < shape.len {
            let ahead = advance(start, index + AHEAD, shape.step);
            prefetch_across(target.readable(), ahead * shape.width, lines * shape.width);
        }
        let element = advance(start, index, shape.step);
        for (tile, first) in first_lines(lines, lanes).enumerate() {
            let (tile, at) = (&scalars[tile * pitch..], (element + first) * shape.width);
            let re = get(simd, tile, index * shape.width) * scale;
            if shape.width == 1 {
                target.write(at, re.as_slice());
            } else {
                let (low, high) = re.interleave(get(simd, tile, 2 * index + 1) * scale);
                target.write(at, low.as_slice());
                target.write(at + lanes, high.as_slice());
            }
        }
    }
}

/// Loads the lines at `starts`, at most a vector of them, into one tile.
#[inline(always)]
pub(super) fn load_tile<T: FftReal, S: Simd>(
    simd: S,
    source: Readable<T>,
    starts: &[usize],
    shape: Shape,
    rows: &[u32],
    tile: &mut [T],
) {
    let lanes = T::Native::<S>::LEN;
    let rows = &rows[..shape.scalars()];
    if shape.step == 1 && rows.len() >= lanes {
        return if const { T::Native::<S>::LEN == 16 } {
            load_squares::<T, S, 16>(simd, source, starts, shape.width, rows, tile)
        } else if const { T::Native::<S>::LEN == 8 } {
            load_squares::<T, S, 8>(simd, source, starts, shape.width, rows, tile)
        } else if const { T::Native::<S>::LEN == 4 } {
            load_squares::<T, S, 4>(simd, source, starts, shape.width, rows, tile)
        } else {
            load_squares::<T, S, 2>(simd, source, starts, shape.width, rows, tile)
        };
    }
    if starts.len() < lanes {
        // Whatever the idle lanes held might be subnormal, and so slow.
        clear_rows(simd, tile, rows);
    }
    // A complex element is moved whole, into the two rows of its point, and split up afterwards.
    for (index, &row) in rows.iter().step_by(shape.width).enumerate() {
        let (offset, slots) = (
            advance(0, index, shape.step),
            &mut tile[row as usize * lanes..],
        );
        if shape.width == 1 {
            for (slot, start) in slots.iter_mut().zip(starts) {
                *slot = source.scalar(start.wrapping_add(offset));
            }
        } else {
            for (slot, start) in slots.as_chunks_mut::<2>().0.iter_mut().zip(starts) {
                source.read(2 * start.wrapping_add(offset), slot);
            }
        }
    }
    if shape.width == 2 {
        for row in rows.iter().step_by(2).map(|&row| row as usize) {
            let (re, im) = get(simd, tile, row).deinterleave(get(simd, tile, row + 1));
            put::<T, S>(re, tile, row);
            put::<T, S>(im, tile, row + 1);
        }
    }
}

/// The reverse of [`load_tile`], from rows in natural order.
#[inline(always)]
pub(super) fn store_tile<T: FftReal, S: Simd>(
    simd: S,
    tile: &[T],
    scale: T,
    target: Target<T>,
    starts: &[usize],
    shape: Shape,
) {
    if shape.step == 1 && shape.scalars() >= T::Native::<S>::LEN {
        return if const { T::Native::<S>::LEN == 16 } {
            store_squares::<T, S, 16>(simd, tile, scale, target, starts, shape)
        } else if const { T::Native::<S>::LEN == 8 } {
            store_squares::<T, S, 8>(simd, tile, scale, target, starts, shape)
        } else if const { T::Native::<S>::LEN == 4 } {
            store_squares::<T, S, 4>(simd, tile, scale, target, starts, shape)
        } else {
            store_squares::<T, S, 2>(simd, tile, scale, target, starts, shape)
        };
    }
    for index in 0..shape.len {
        let offset = advance(0, index, shape.step);
        let re = get(simd, tile, index * shape.width) * scale;
        if shape.width == 1 {
            for (start, &value) in starts.iter().zip(re.as_slice()) {
                target.write(start.wrapping_add(offset), &[value]);
            }
        } else {
            let (low, high) = re.interleave(get(simd, tile, 2 * index + 1) * scale);
            let (first, second) = starts.split_at(starts.len().min(T::Native::<S>::LEN / 2));
            for (starts, values) in [(first, low), (second, high)] {
                for (start, value) in starts.iter().zip(values.as_slice().as_chunks::<2>().0) {
                    target.write(2 * start.wrapping_add(offset), value);
                }
            }
        }
    }
}

/// The first scalar of each lane's line. Idle lanes repeat the last line.
#[inline(always)]
fn lane_starts<const LANES: usize>(starts: &[usize], width: usize) -> [usize; LANES] {
    std::array::from_fn(|lane| starts[lane.min(starts.len() - 1)] * width)
}

#[inline(always)]
fn load_squares<T: FftReal, S: Simd, const LANES: usize>(
    simd: S,
    source: Readable<T>,
    starts: &[usize],
    width: usize,
    rows: &[u32],
    tile: &mut [T],
) {
    let starts = lane_starts::<LANES>(starts, width);
    for first in first_lines(rows.len(), LANES) {
        let mut square = [SimdBase::splat(simd, T::zero()); LANES];
        for lane in 0..LANES {
            square[lane] = source.vector(simd, starts[lane] + first);
        }
        let square = transpose_square::<S, T::Native<S>, LANES>(square);
        let rows = &rows[first..first + LANES];
        for index in 0..LANES {
            put::<T, S>(square[index], tile, rows[index] as usize);
        }
    }
}

#[inline(always)]
fn store_squares<T: FftReal, S: Simd, const LANES: usize>(
    simd: S,
    tile: &[T],
    scale: T,
    target: Target<T>,
    starts: &[usize],
    shape: Shape,
) {
    let (live, starts) = (starts.len(), lane_starts::<LANES>(starts, shape.width));
    for first in first_lines(shape.scalars(), LANES) {
        let rows = &tile[first * LANES..][..LANES * LANES];
        let mut square = [SimdBase::splat(simd, T::zero()); LANES];
        for (index, vector) in square.iter_mut().enumerate() {
            *vector = get(simd, rows, index) * scale;
        }
        let square = transpose_square::<S, T::Native<S>, LANES>(square);
        for lane in 0..LANES {
            if lane < live {
                target.write(starts[lane] + first, square[lane].as_slice());
            }
        }
    }
}
