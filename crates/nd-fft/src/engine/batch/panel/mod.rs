//! Lines in memory, seen as vectors. Their extent is checked once, and not at each access.

mod access;
mod legs;

use std::marker::PhantomData;
use std::ops::Range;

use nd_kernel::machine::L2_BYTES;
use nd_kernel::simd::Simd;

use self::access::{Arrangement, Lanes};
pub(super) use self::legs::{Inputs, Outputs};
use super::Point;
use crate::engine::memory::Readable;
use crate::engine::{FftReal, Target};

/// How far ahead an array is prefetched.
const TILES_AHEAD: usize = 8;

/// How many there are of something, and how many scalars apart.
#[derive(Clone, Copy)]
pub(super) struct Spacing {
    pub(super) count: usize,
    pub(super) stride: isize,
}

/// The elements of some tiles of lines, in an array or in a workspace. An element is `WIDTH`
/// scalars. Only a panel made from a [`Target`] can be written.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Panel<'a, T, const WIDTH: usize = 2> {
    memory: PhantomData<&'a [T]>,
    is_writable: bool,
    first: *const T,
    points: Spacing,
    tiles: Spacing,
    lanes: Lanes,
    /// The lanes of the vectors that may be used on it.
    vector_len: usize,
}

impl<'a, T: FftReal, const WIDTH: usize> Panel<'a, T, WIDTH> {
    /// The points, tiles and lanes from scalar `start` on. Panics unless all lie in `memory`.
    pub(super) fn new(
        memory: Readable<'a, T>,
        start: usize,
        axes: [Spacing; 3],
        vector_len: usize,
    ) -> Self {
        let (mut low, mut high) = (start as isize, (start as isize).strict_add_unsigned(WIDTH));
        for Spacing { count, stride } in axes {
            let reach = isize::try_from(count.strict_sub(1))
                .map_or(isize::MAX, |steps| steps.strict_mul(stride));
            (low, high) = (low.strict_add(reach.min(0)), high.strict_add(reach.max(0)));
        }
        assert!(low >= 0 && high as usize <= memory.len());
        let [points, tiles, Spacing { count, stride }] = axes;
        let arrangement = match stride == WIDTH as isize && count == vector_len {
            true => Arrangement::Packed,
            false => Arrangement::Apart,
        };
        // Tiles are visited before points.
        let ahead = match tiles.count > 2 * TILES_AHEAD || points.count <= 4 * TILES_AHEAD {
            true => tiles.stride.wrapping_mul(TILES_AHEAD as isize),
            false => points
                .stride
                .wrapping_mul(TILES_AHEAD.div_ceil(tiles.count) as isize),
        };
        Self {
            memory: PhantomData,
            is_writable: false,
            first: memory.pointer().wrapping_add(start),
            points,
            tiles,
            lanes: Lanes {
                arrangement,
                count,
                stride,
                ahead,
            },
            vector_len,
        }
    }

    /// Like [`new`](Self::new), to be written too.
    pub(super) fn writable(
        target: Target<'a, T>,
        start: usize,
        axes: [Spacing; 3],
        vector_len: usize,
    ) -> Self {
        Self {
            is_writable: true,
            ..Self::new(target.readable(), start, axes, vector_len)
        }
    }

    #[inline(always)]
    pub(in crate::engine) fn points(&self) -> usize {
        self.points.count
    }

    #[inline(always)]
    pub(in crate::engine) fn tiles(&self) -> usize {
        self.tiles.count
    }

    /// Whether the points of a line are closer in memory than the same point of two tiles.
    #[inline(always)]
    pub(super) fn is_along_lines(&self) -> bool {
        self.tiles.count == 1
            || self.points.stride.unsigned_abs() < self.tiles.stride.unsigned_abs()
    }

    /// `count` of the points, `apart` from each other.
    #[inline(always)]
    pub(super) fn select(self, first: usize, apart: usize, count: usize) -> Self {
        assert!(first.strict_add(apart.strict_mul(count.strict_sub(1))) < self.points.count);
        Self {
            first: self
                .first
                .wrapping_offset(first as isize * self.points.stride),
            points: Spacing {
                count,
                stride: self.points.stride.wrapping_mul(apart as isize),
            },
            ..self
        }
    }

    /// `count` points from `first` on.
    #[inline(always)]
    pub(super) fn part(self, first: usize, count: usize) -> Self {
        self.select(first, 1, count)
    }

    /// The points from the last to the first.
    pub(super) fn reversed(self) -> Self {
        let Spacing { count, stride } = self.points;
        Self {
            points: Spacing {
                count,
                stride: stride.wrapping_neg(),
            },
            ..self.part(count - 1, 1)
        }
    }

    /// At most `count` tiles from `first` on.
    pub(super) fn some_tiles(self, first: usize, count: usize) -> Self {
        assert!(first < self.tiles.count && count > 0);
        Self {
            first: self
                .first
                .wrapping_offset(first as isize * self.tiles.stride),
            tiles: Spacing {
                count: count.min(self.tiles.count - first),
                ..self.tiles
            },
            ..self
        }
    }

    /// The addresses of the panel, or of the one that would follow it, if its lines lie end to end.
    pub(super) fn dense_span(&self, next: bool) -> Range<usize> {
        let line = (self.points.count * WIDTH) as isize;
        let is_dense = self.points.stride == WIDTH as isize && self.lanes.stride == line;
        let tile = line * self.lanes.count as isize;
        if !is_dense || self.tiles.stride != tile {
            return 0..0;
        }
        let bytes = self.tiles.count * tile as usize * size_of::<T>();
        let start = self.first.addr().saturating_add(usize::from(next) * bytes);
        start..start.saturating_add(bytes.min(L2_BYTES / 4))
    }

    #[inline(always)]
    fn at<S: Simd>(&self, point: usize, tile: usize) -> *const T {
        assert!(self.vector_len == Point::<T, S>::LANES);
        assert!(point < self.points.count && tile < self.tiles.count);
        let tile = self
            .first
            .wrapping_offset(tile as isize * self.tiles.stride);
        tile.wrapping_offset(point as isize * self.points.stride)
    }

    #[inline(always)]
    fn at_mut<S: Simd>(&self, point: usize, tile: usize) -> *mut T {
        assert!(self.is_writable);
        self.at::<S>(point, tile).cast_mut()
    }
}

impl<'a, T: FftReal> Panel<'a, T> {
    /// `points` points in `scalars`, each of them for `tiles` tiles of `lanes` lines.
    pub(super) fn workspace(scalars: &'a mut [T], [points, tiles, lanes]: [usize; 3]) -> Self {
        let spacing = |count, stride: usize| Spacing {
            count,
            stride: stride as isize,
        };
        let axes = [
            spacing(points, 2 * lanes * tiles),
            spacing(tiles, 2 * lanes),
            spacing(lanes, 2),
        ];
        // SAFETY: a panel stays on its thread, and the slice is borrowed for as long as it lives.
        let mut panel = Self::writable(unsafe { Target::new(scalars) }, 0, axes, lanes);
        panel.lanes.arrangement = Arrangement::Split;
        panel
    }

    /// The same panel, which must be a workspace. The compiler then knows that it is.
    #[inline(always)]
    pub(in crate::engine) fn known_split(mut self) -> Self {
        assert!(self.lanes.arrangement == Arrangement::Split && self.is_writable);
        (self.lanes.arrangement, self.is_writable) = (Arrangement::Split, true);
        self
    }

    /// Sets part of a workspace to zero.
    pub(super) fn clear(self) {
        let point = 2 * self.lanes.count * self.tiles.count;
        assert!(self.points.stride == point as isize);
        let first = self.known_split().first.cast_mut();
        // SAFETY: the elements were checked, have no gaps, and belong to this thread.
        unsafe { first.write_bytes(0, self.points.count * point) };
    }

    #[inline(always)]
    pub(in crate::engine) fn load<S: Simd>(
        &self,
        simd: S,
        point: usize,
        tile: usize,
    ) -> Point<T, S> {
        // SAFETY: every element of a panel was checked.
        unsafe { self.lanes.read(simd, self.at::<S>(point, tile)) }
    }

    #[inline(always)]
    pub(in crate::engine) fn store<S: Simd>(&self, point: usize, tile: usize, value: Point<T, S>) {
        // SAFETY: as above, and the lines of a panel belong to its thread.
        unsafe { self.lanes.write(self.at_mut::<S>(point, tile), value) };
    }
}

impl<'a, T: FftReal> Panel<'a, T, 1> {
    /// Real lines as half as many complex numbers, if their elements are adjacent.
    pub(super) fn pairs(self) -> Option<Panel<'a, T>> {
        let count = self.points.count / 2;
        let Lanes {
            count: lanes,
            stride,
            ..
        } = self.lanes;
        let arrangement = match stride == 2 && lanes == self.vector_len {
            true => Arrangement::Packed,
            false => Arrangement::Apart,
        };
        (self.points.stride == 1 && count > 0).then_some(Panel {
            memory: self.memory,
            is_writable: self.is_writable,
            first: self.first,
            points: Spacing { count, stride: 2 },
            tiles: self.tiles,
            lanes: Lanes {
                arrangement,
                ..self.lanes
            },
            vector_len: self.vector_len,
        })
    }

    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S, point: usize, tile: usize) -> T::Native<S> {
        // SAFETY: every element of a panel was checked.
        unsafe { self.lanes.read_real(simd, self.at::<S>(point, tile)) }
    }

    /// A point as the real parts, and the next as the imaginary ones.
    #[inline(always)]
    pub(super) fn load_two<S: Simd>(&self, simd: S, point: usize, tile: usize) -> Point<T, S> {
        let (re, im) = (self.at::<S>(point, tile), self.at::<S>(point + 1, tile));
        // SAFETY: every element was checked, and two adjacent ones make a complex one.
        unsafe {
            if self.points.stride == 1 {
                let arrangement = Arrangement::Apart;
                return Lanes {
                    arrangement,
                    ..self.lanes
                }
                .read(simd, re);
            }
            Point {
                re: self.lanes.read_real(simd, re),
                im: self.lanes.read_real(simd, im),
            }
        }
    }

    #[inline(always)]
    pub(super) fn store<S: Simd>(&self, point: usize, tile: usize, values: T::Native<S>) {
        // SAFETY: as above, and the lines of a panel belong to its thread.
        unsafe {
            self.lanes
                .write_real::<T, S>(self.at_mut::<S>(point, tile), values)
        };
    }
}
