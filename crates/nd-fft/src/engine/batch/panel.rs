//! Lines in memory, seen as vectors. Their extent is checked once, and not at each access.

use std::marker::PhantomData;

use nd_kernel::simd::{Simd, SimdBase, opaque};

use super::Point;
use crate::engine::memory::Readable;
use crate::engine::{FftReal, Target};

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
    /// If these do not fill a vector, the last line is repeated.
    lanes: Spacing,
}

impl<'a, T: FftReal, const WIDTH: usize> Panel<'a, T, WIDTH> {
    /// The points, tiles and lanes from scalar `start` on. Panics unless all lie in `memory`.
    pub(super) fn new(memory: Readable<'a, T>, start: usize, axes: [Spacing; 3]) -> Self {
        let (mut low, mut high) = (start as i128, start as i128 + WIDTH as i128);
        for Spacing { count, stride } in axes {
            assert!(count > 0 && count <= u32::MAX as usize);
            let reach = (count - 1) as i128 * stride as i128;
            (low, high) = (low + reach.min(0), high + reach.max(0));
        }
        assert!(low >= 0 && high <= memory.len() as i128);
        let [points, tiles, lanes] = axes;
        Self {
            memory: PhantomData,
            is_writable: false,
            first: memory.pointer().wrapping_add(start),
            points,
            tiles,
            lanes,
        }
    }

    /// Like [`new`](Self::new), to be written too.
    pub(super) fn writable(target: Target<'a, T>, start: usize, axes: [Spacing; 3]) -> Self {
        Self {
            is_writable: true,
            ..Self::new(target.readable(), start, axes)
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
        self.tiles.count == 1 || self.points.stride.abs() < self.tiles.stride.abs()
    }

    /// `count` of the points, `apart` from each other.
    #[inline(always)]
    pub(super) fn select(self, first: usize, apart: usize, count: usize) -> Self {
        let last = first as u64 + u64::from(apart as u32) * u64::from(count as u32 - 1);
        assert!((first | apart | count) <= u32::MAX as usize && count > 0 && last < self.points.count as u64);
        Self {
            first: self.first.wrapping_offset(first as isize * self.points.stride),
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
                stride: -stride,
            },
            ..self.part(count - 1, 1)
        }
    }

    /// At most `count` tiles from `first` on.
    pub(super) fn some_tiles(self, first: usize, count: usize) -> Self {
        assert!(first < self.tiles.count && count > 0);
        Self {
            first: self.first.wrapping_offset(first as isize * self.tiles.stride),
            tiles: Spacing {
                count: count.min(self.tiles.count - first),
                ..self.tiles
            },
            ..self
        }
    }

    /// Whether the lanes lie side by side and fill a vector.
    #[inline(always)]
    pub(super) fn is_packed<S: Simd>(&self) -> bool {
        (self.lanes.stride == WIDTH as isize) & (self.lanes.count == Point::<T, S>::LANES)
    }

    #[inline(always)]
    fn at(&self, point: usize, tile: usize) -> *const T {
        assert!(point < self.points.count && tile < self.tiles.count);
        let tile = self.first.wrapping_offset(tile as isize * self.tiles.stride);
        tile.wrapping_offset(point as isize * self.points.stride)
    }

    #[inline(always)]
    fn at_mut(&self, point: usize, tile: usize) -> *mut T {
        assert!(self.is_writable);
        self.at(point, tile).cast_mut()
    }

    #[inline(always)]
    fn lane_offset(&self, lane: usize) -> isize {
        lane.min(self.lanes.count - 1) as isize * self.lanes.stride
    }

    /// Two scalars from each lane.
    ///
    /// # Safety
    ///
    /// `at` must be an element of the first lane, and the scalar after it part of the panel too.
    #[inline(always)]
    unsafe fn gather<S: Simd>(&self, simd: S, at: *const T) -> Point<T, S> {
        let (at, words) = (at.map_addr(opaque), Point::<T, S>::WORDS);
        Point::from_words(
            simd,
            #[inline(always)]
            |word| {
                let lane = at.wrapping_offset(self.lane_offset(word / words));
                // SAFETY: the word is part of the two scalars, and all lanes were checked.
                unsafe { lane.cast::<f64>().add(word % words).read_unaligned() }
            },
        )
    }

    /// The address of the panel, or of the one that would follow it, if its lines lie end to end.
    /// Otherwise 0.
    pub(super) fn dense_address(&self, next: bool) -> usize {
        let line = (self.points.count * WIDTH) as isize;
        let is_dense = self.points.stride == WIDTH as isize
            && self.lanes.stride == line
            && self.tiles.stride == line * self.lanes.count as isize;
        let offset = isize::from(next) * self.tiles.count as isize * self.tiles.stride;
        usize::from(is_dense) * self.first.wrapping_offset(offset).addr()
    }
}

impl<'a, T: FftReal> Panel<'a, T> {
    /// `points` points in `scalars`, each of them `tiles` vectors of `lanes`.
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
        Self::writable(unsafe { Target::new(scalars) }, 0, axes)
    }

    /// Sets part of a workspace to zero.
    pub(super) fn clear(&self) {
        let point = 2 * self.lanes.count * self.tiles.count;
        assert!(self.lanes.stride == 2 && self.tiles.stride == 2 * self.lanes.count as isize);
        assert!(self.points.stride == point as isize);
        // SAFETY: the elements were checked, have no gaps, and belong to this thread.
        unsafe { self.at_mut(0, 0).write_bytes(0, self.points.count * point) };
    }

    #[inline(always)]
    pub(in crate::engine) fn load<S: Simd>(&self, simd: S, point: usize, tile: usize) -> Point<T, S> {
        // SAFETY: this is an element.
        unsafe { self.read(simd, self.at(point, tile), self.is_packed::<S>()) }
    }

    #[inline(always)]
    pub(in crate::engine) fn store<S: Simd>(&self, point: usize, tile: usize, value: Point<T, S>) {
        // SAFETY: this is an element, of a panel that may be written.
        unsafe { self.write(self.at_mut(point, tile), self.is_packed::<S>(), value) };
    }

    /// # Safety
    ///
    /// `at` must be an element of the first lane, and `is_packed` true only if the panel is.
    #[inline(always)]
    unsafe fn read<S: Simd>(&self, simd: S, at: *const T, is_packed: bool) -> Point<T, S> {
        // SAFETY: the lanes of every element were checked, and the slice is gone at once.
        unsafe {
            match is_packed {
                true => Point::load(simd, std::slice::from_raw_parts(at, Point::<T, S>::SCALARS)),
                false => self.gather(simd, at),
            }
        }
    }

    /// # Safety
    ///
    /// As for [`read`](Self::read), and the panel must be writable.
    #[inline(always)]
    unsafe fn write<S: Simd>(&self, at: *mut T, is_packed: bool, value: Point<T, S>) {
        if is_packed {
            // SAFETY: the lanes were checked, and the lines of a panel belong to its thread.
            return value.0.store_slice(unsafe { std::slice::from_raw_parts_mut(at, Point::<T, S>::SCALARS) });
        }
        let (at, words) = (at.map_addr(opaque), value.words());
        // Backwards, so that the last line is written after its repetitions.
        for lane in (0..Point::<T, S>::LANES).rev() {
            let element = at.wrapping_offset(self.lane_offset(lane)).cast::<f64>();
            let words = &words.as_slice()[lane * Point::<T, S>::WORDS..];
            // SAFETY: as above.
            unsafe {
                element.write_unaligned(words[0]);
                if const { Point::<T, S>::WORDS == 2 } {
                    element.add(1).write_unaligned(words[1]);
                }
            }
        }
    }

    /// Calls `visit` with the inputs and the outputs of each butterfly of a stage and each tile,
    /// and with the number of its block and its own in that. The `radix` legs of a butterfly are
    /// `span` apart. With `places`, the inputs of the blocks interleave, and each block is written
    /// at its place.
    #[inline(always)]
    pub(super) fn for_each_butterfly(
        [from, to]: [Self; 2],
        [radix, span]: [usize; 2],
        places: Option<&[u32]>,
        mut visit: impl FnMut(Legs<'_, 'a, T>, Legs<'_, 'a, T>, usize, usize),
    ) {
        let len = radix.checked_mul(span).expect("a stage fits in memory");
        let (blocks, last_place) = (from.points() / len, to.points().strict_sub(len));
        assert!(to.is_writable && from.tiles() == to.tiles());
        let (block_step, point_step) = if places.is_some() { (1, blocks) } else { (len, 1) };
        let steps = [point_step as isize * from.points.stride, to.points.stride];
        let strides = steps.map(|step| step * span as isize);
        for block in 0..blocks {
            let place = places.map_or(block * len, |places| places[block] as usize);
            assert!(place <= last_place);
            let mut firsts = [
                from.first.wrapping_offset((block * block_step) as isize * from.points.stride),
                to.first.wrapping_offset(place as isize * to.points.stride),
            ];
            for k in 0..span {
                let [mut input, mut output] = firsts;
                for _ in 0..from.tiles() {
                    (input, output) = (input.map_addr(opaque), output.map_addr(opaque));
                    let legs = |panel, first, stride| Legs { panel, first, stride, count: radix };
                    visit(legs(&from, input, strides[0]), legs(&to, output, strides[1]), block, k);
                    input = input.wrapping_offset(from.tiles.stride);
                    output = output.wrapping_offset(to.tiles.stride);
                }
                firsts = [firsts[0].wrapping_offset(steps[0]), firsts[1].wrapping_offset(steps[1])];
            }
        }
    }
}

/// Evenly spaced points of one tile, all of which lie in their panel.
#[derive(Clone, Copy)]
pub(super) struct Legs<'p, 'a, T> {
    panel: &'p Panel<'a, T>,
    first: *const T,
    stride: isize,
    count: usize,
}

impl<T: FftReal> Legs<'_, '_, T> {
    #[inline(always)]
    fn at(&self, leg: usize) -> *const T {
        assert!(leg < self.count);
        self.first.wrapping_offset(leg as isize * self.stride)
    }

    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S, leg: usize) -> Point<T, S> {
        // SAFETY: a leg is an element.
        unsafe { self.panel.read(simd, self.at(leg), self.panel.is_packed::<S>()) }
    }

    #[inline(always)]
    pub(super) fn store<S: Simd>(&self, leg: usize, value: Point<T, S>) {
        assert!(self.panel.is_writable);
        // SAFETY: a leg is an element.
        unsafe { self.panel.write(self.at(leg).cast_mut(), self.panel.is_packed::<S>(), value) };
    }

    /// Calls `visit` with each of the `N` legs, and whether the panel is packed. There is a loop
    /// for either case, so that it is asked once.
    #[inline(always)]
    fn for_each<S: Simd, const N: usize>(&self, mut visit: impl FnMut(usize, *const T, bool)) {
        assert_eq!(self.count, N);
        let mut at = self.first;
        if self.panel.is_packed::<S>() {
            for leg in 0..N {
                visit(leg, at, true);
                at = at.wrapping_offset(self.stride).map_addr(opaque);
            }
        } else {
            for leg in 0..N {
                visit(leg, at, false);
                at = at.wrapping_offset(self.stride).map_addr(opaque);
            }
        }
    }

    #[inline(always)]
    pub(super) fn load_all<S: Simd, const N: usize>(&self, simd: S) -> [Point<T, S>; N] {
        let mut values = [Point::zero(simd); N];
        self.for_each::<S, N>(
            #[inline(always)]
            // SAFETY: a leg is an element.
            |leg, at, is_packed| values[leg] = unsafe { self.panel.read(simd, at, is_packed) },
        );
        values
    }

    #[inline(always)]
    pub(super) fn store_all<S: Simd, const N: usize>(&self, values: [Point<T, S>; N]) {
        assert!(self.panel.is_writable);
        self.for_each::<S, N>(
            #[inline(always)]
            // SAFETY: a leg is an element.
            |leg, at, is_packed| unsafe { self.panel.write(at.cast_mut(), is_packed, values[leg]) },
        );
    }
}

impl<'a, T: FftReal> Panel<'a, T, 1> {
    /// Real lines as half as many complex numbers, if their elements are adjacent.
    pub(super) fn pairs(self) -> Option<Panel<'a, T>> {
        let count = self.points.count / 2;
        (self.points.stride == 1 && count > 0).then_some(Panel {
            memory: self.memory,
            is_writable: self.is_writable,
            first: self.first,
            points: Spacing { count, stride: 2 },
            tiles: self.tiles,
            lanes: self.lanes,
        })
    }

    /// A point as the real parts, and the next as the imaginary ones. Past the end they are zero.
    #[inline(always)]
    pub(super) fn load_two<S: Simd>(&self, simd: S, point: usize, has_next: bool, tile: usize) -> Point<T, S> {
        let parts = [self.at(point, tile), self.at(point + usize::from(has_next), tile)];
        let two = if self.is_packed::<S>() {
            let lanes = Point::<T, S>::LANES;
            // SAFETY: the lanes of both elements were checked, and the slices are gone at once.
            let parts = unsafe { [std::slice::from_raw_parts(parts[0], lanes), std::slice::from_raw_parts(parts[1], lanes)] };
            Point::interleaved(simd, parts)
        } else if has_next && self.points.stride == 1 {
            // SAFETY: the next element follows it.
            unsafe { self.gather(simd, parts[0]) }
        } else {
            Point(SimdBase::from_fn(
                simd,
                #[inline(always)]
                // SAFETY: every element was checked.
                |i| unsafe { parts[i % 2].offset(self.lane_offset(i / 2)).read() },
            ))
        };
        if has_next { two } else { two.real() }
    }

    /// Writes the real parts of `value` to a point, or its imaginary ones.
    #[inline(always)]
    pub(super) fn store_part<S: Simd, const PART: usize>(&self, point: usize, tile: usize, value: Point<T, S>) {
        let (at, lanes) = (self.at_mut(point, tile), Point::<T, S>::LANES);
        if self.is_packed::<S>() {
            let (re, im) = value.0.deinterleave(value.0);
            // SAFETY: the lanes were checked, and the lines of a panel belong to its thread.
            return unsafe { at.copy_from_nonoverlapping([re, im][PART].as_slice().as_ptr(), lanes) };
        }
        for lane in 0..lanes {
            // SAFETY: as above.
            unsafe { at.offset(self.lane_offset(lane)).write(value.0[2 * lane + PART]) };
        }
    }
}
