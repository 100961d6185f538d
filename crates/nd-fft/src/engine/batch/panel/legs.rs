//! The points of a panel that each butterfly of a stage joins.

use std::marker::PhantomData;

use nd_kernel::simd::{Simd, opaque};

use super::Panel;
use super::access::{Arrangement, Lanes};
use crate::engine::FftReal;
use crate::engine::batch::Point;

impl<T: FftReal> Panel<'_, T> {
    /// Calls `visit` with the inputs and the outputs of each butterfly of a stage and each tile,
    /// and with the number of its block and its own in that. The `radix` legs of a butterfly are
    /// `span` apart. With `places`, the inputs of the blocks interleave, and each block is written
    /// at its place. If it `reverses`, output `k` is written where `-k` would be.
    #[inline(always)]
    pub(in crate::engine::batch) fn for_each_butterfly<S: Simd>(
        [from, to]: [Self; 2],
        [radix, span]: [usize; 2],
        places: Option<&[u32]>,
        reverses: bool,
        mut visit: impl FnMut(Inputs<T, S>, Outputs<T, S>, usize, usize),
    ) {
        let len = radix.strict_mul(span);
        let (blocks, last_place) = (from.points() / len, to.points().strict_sub(len));
        let (from_first, to_first) = (from.at::<S>(0, 0), to.at_mut::<S>(0, 0).cast_const());
        assert_eq!(from.tiles(), to.tiles());
        let (block_step, point_step) = if places.is_some() {
            (1, blocks)
        } else {
            (len, 1)
        };
        let steps = [
            from.points.stride.wrapping_mul(point_step as isize),
            to.points.stride,
        ];
        let [from_leg, to_leg] = steps.map(|step| step.wrapping_mul(span as isize));
        let (turn, to_leg) = if reverses {
            (radix as isize * to_leg, -to_leg)
        } else {
            (0, to_leg)
        };
        for block in 0..blocks {
            let place = places.map_or(block * len, |places| places[block] as usize);
            assert!(place <= last_place);
            let mut firsts = [
                from_first.wrapping_offset((block * block_step) as isize * from.points.stride),
                to_first.wrapping_offset(place as isize * to.points.stride),
            ];
            for k in 0..span {
                let [mut input, mut output] = firsts;
                for _ in 0..from.tiles() {
                    (input, output) = (input.map_addr(opaque), output.map_addr(opaque));
                    let legs = |lanes, first: *const T, turn, stride| Legs {
                        lanes,
                        first,
                        others: first.wrapping_offset(turn),
                        stride,
                        count: radix,
                        simd: PhantomData,
                    };
                    visit(
                        Inputs(legs(from.lanes, input, 0, from_leg)),
                        Outputs(legs(to.lanes, output, turn, to_leg)),
                        block,
                        k,
                    );
                    input = input.wrapping_offset(from.tiles.stride);
                    output = output.wrapping_offset(to.tiles.stride);
                }
                firsts = [
                    firsts[0].wrapping_offset(steps[0]),
                    firsts[1].wrapping_offset(steps[1]),
                ];
            }
        }
    }
}

/// Points of one tile, all of which lie in their panel.
#[derive(Clone, Copy)]
struct Legs<T, S> {
    lanes: Lanes,
    first: *const T,
    /// Any other leg is a number of strides from here.
    others: *const T,
    stride: isize,
    count: usize,
    simd: PhantomData<S>,
}

impl<T, S> Legs<T, S> {
    #[inline(always)]
    fn at(&self, leg: usize) -> *const T {
        assert!(leg < self.count);
        match leg {
            0 => self.first,
            _ => self.others.wrapping_offset(leg as isize * self.stride),
        }
    }

    /// Calls `visit` with each of the `N` legs. Each arrangement has a loop of its own, so that it
    /// is asked for once.
    #[inline(always)]
    fn for_each<const N: usize>(&self, mut visit: impl FnMut(usize, Lanes, *const T)) {
        let mut each = {
            #[inline(always)]
            |arrangement| {
                for leg in 0..N {
                    visit(
                        leg,
                        Lanes {
                            arrangement,
                            ..self.lanes
                        },
                        self.at(leg),
                    );
                }
            }
        };
        match self.lanes.arrangement {
            Arrangement::Split => each(Arrangement::Split),
            Arrangement::Packed => each(Arrangement::Packed),
            Arrangement::Apart => each(Arrangement::Apart),
        }
    }
}

/// What a butterfly reads.
pub(in crate::engine::batch) struct Inputs<T, S>(Legs<T, S>);

impl<T: FftReal, S: Simd> Inputs<T, S> {
    #[inline(always)]
    pub(in crate::engine::batch) fn load(&self, simd: S, leg: usize) -> Point<T, S> {
        // SAFETY: a leg is an element of a panel.
        unsafe { self.0.lanes.read(simd, self.0.at(leg)) }
    }

    #[inline(always)]
    pub(in crate::engine::batch) fn load_all<const N: usize>(&self, simd: S) -> [Point<T, S>; N] {
        let mut values = [Point::zero(simd); N];
        self.0.for_each::<N>(
            #[inline(always)]
            // SAFETY: as above.
            |leg, lanes, at| values[leg] = unsafe { lanes.read(simd, at) },
        );
        values
    }
}

/// What a butterfly writes.
pub(in crate::engine::batch) struct Outputs<T, S>(Legs<T, S>);

impl<T: FftReal, S: Simd> Outputs<T, S> {
    #[inline(always)]
    pub(in crate::engine::batch) fn store(&self, leg: usize, value: Point<T, S>) {
        // SAFETY: a leg is an element of a panel that may be written.
        unsafe { self.0.lanes.write(self.0.at(leg).cast_mut(), value) };
    }

    #[inline(always)]
    pub(in crate::engine::batch) fn store_all<const N: usize>(&self, values: [Point<T, S>; N]) {
        self.0.for_each::<N>(
            #[inline(always)]
            // SAFETY: as above.
            |leg, lanes, at| unsafe { lanes.write(at.cast_mut(), values[leg]) },
        );
    }
}
