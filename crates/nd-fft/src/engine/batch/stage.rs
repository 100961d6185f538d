//! One stage of a decimation in time.

use nd_kernel::dispatch;
use nd_kernel::simd::{Level, Simd};
use num_complex::Complex;

use super::butterfly::{self, MAX_RADIX, sums_of_pairs};
use super::panel::{Inputs, Outputs};
use super::{Panel, Point};
use crate::engine::prefetch::Lookahead;
use crate::engine::roots::{directed_root, rounded};
use crate::engine::{Direction, FftReal};

/// Joins `radix` transforms of `span` points each into one.
pub(super) struct Stage<T> {
    level: Level,
    direction: Direction,
    pub(super) radix: usize,
    span: usize,
    /// For each butterfly but the first, a factor for each input.
    twiddles: Vec<Complex<T>>,
    roots: Vec<Complex<T>>,
}

/// Where the blocks that a stage joins come from and go to, and what else happens to them.
#[derive(Clone, Copy)]
pub(super) struct Route<'a, T> {
    pub(super) from: Panel<'a, T>,
    pub(super) to: Panel<'a, T>,
    /// If given, the inputs of the blocks interleave, and each block is written at its place.
    /// Otherwise the blocks follow one another on both sides.
    pub(super) places: Option<&'a [u32]>,
    /// Multiplies the inputs of a first stage, block by block.
    pub(super) weights: &'a [Complex<T>],
    /// Multiplies the outputs.
    pub(super) scale: T,
    pub(super) ahead: &'a Lookahead,
}

impl<'a, T: FftReal> Route<'a, T> {
    pub(super) fn new(from: Panel<'a, T>, to: Panel<'a, T>, ahead: &'a Lookahead) -> Self {
        Self {
            from,
            to,
            places: None,
            weights: &[],
            scale: T::one(),
            ahead,
        }
    }

    /// The inputs and the outputs of one of `blocks` blocks of `len` points.
    pub(super) fn block(&self, block: usize, blocks: usize, len: usize) -> [Panel<'a, T>; 2] {
        let (first, apart, place) = match self.places {
            Some(places) => (block, blocks, places[block] as usize),
            None => (block * len, 1, block * len),
        };
        [
            self.from.select(first, apart, len),
            self.to.part(place, len),
        ]
    }
}

impl<T: FftReal> Stage<T> {
    /// `bins` are the bins that the points of each shorter transform stand for, out of `len`.
    pub(super) fn new(
        radix: usize,
        bins: &[usize],
        len: usize,
        direction: Direction,
        level: Level,
    ) -> Self {
        let twiddle = |exponent| rounded(directed_root(exponent, radix * len, direction));
        let twiddles = bins[1..]
            .iter()
            .flat_map(|bin| (0..radix).map(move |leg| bin * leg));
        Self {
            level,
            direction,
            radix,
            span: bins.len(),
            twiddles: twiddles.map(twiddle).collect(),
            roots: butterfly::roots_for(radix),
        }
    }

    /// The points of the transforms that this stage leaves.
    pub(super) fn len(&self) -> usize {
        self.radix * self.span
    }

    pub(super) fn run(&self, route: &Route<T>) {
        match self.radix {
            2 => self.run_unrolled::<2>(route),
            3 => self.run_unrolled::<3>(route),
            4 => self.run_unrolled::<4>(route),
            5 => self.run_unrolled::<5>(route),
            6 => self.run_unrolled::<6>(route),
            7 => self.run_unrolled::<7>(route),
            8 => self.run_unrolled::<8>(route),
            10 => self.run_unrolled::<10>(route),
            11 => self.run_unrolled::<11>(route),
            13 => self.run_unrolled::<13>(route),
            14 => self.run_unrolled::<14>(route),
            _ => self.run_any_odd(route),
        }
    }

    #[inline(never)]
    fn run_any_odd(&self, route: &Route<T>) {
        dispatch!(self.level, simd => self.any_odd(simd, *route));
    }

    #[inline(never)]
    fn run_unrolled<const RADIX: usize>(&self, route: &Route<T>) {
        dispatch!(self.level, simd => self.unrolled::<_, RADIX>(simd, *route));
    }

    /// Going back, a butterfly is the forward one with its outputs in reverse order.
    #[inline(always)]
    fn for_each_butterfly<S: Simd>(
        &self,
        route: &Route<T>,
        radix: usize,
        visit: impl FnMut(Inputs<T, S>, Outputs<T, S>, usize, usize),
    ) {
        let reverses = self.direction == Direction::Inverse;
        Panel::for_each_butterfly(
            [route.from, route.to],
            [radix, self.span],
            route.places,
            reverses,
            visit,
        );
    }

    #[inline(always)]
    fn unrolled<S: Simd, const RADIX: usize>(&self, simd: S, route: Route<T>) {
        let (weights, twiddles) = (
            route.weights.as_chunks::<RADIX>().0,
            self.twiddles.as_chunks::<RADIX>().0,
        );
        let (scale, ahead) = (route.scale, route.ahead);
        let is_plain = weights.is_empty() && scale == T::one() && ahead.is_done();
        let roots = &self.roots[..RADIX];
        self.for_each_butterfly(
            &route,
            RADIX,
            #[inline(always)]
            |from, to, block, k| {
                let mut x = from.load_all::<RADIX>(simd);
                let mut factors = twiddles.get(k.wrapping_sub(1));
                if !is_plain {
                    ahead.fetch(fetched_bytes::<T, S>(RADIX));
                    if let Some(weights) = weights.get(block) {
                        (x[0], factors) = (x[0] * weights[0], Some(weights));
                    }
                    if scale != T::one() {
                        for point in &mut x {
                            *point = point.scale(scale);
                        }
                    }
                }
                if let Some(factors) = factors {
                    for leg in 1..RADIX {
                        x[leg] = x[leg] * factors[leg];
                    }
                }
                to.store_all(butterfly::unrolled(x, roots));
            },
        );
    }

    #[inline(always)]
    fn any_odd<S: Simd>(&self, simd: S, route: Route<T>) {
        let (radix, half, scale, ahead) = (self.radix, self.radix / 2, route.scale, route.ahead);
        let (roots, zero) = (self.roots.as_chunks().0, Point::zero(simd));
        let mut pairs = [(zero, zero); MAX_RADIX / 2];
        let pairs = &mut pairs[..half];
        self.for_each_butterfly(
            &route,
            radix,
            #[inline(always)]
            |from, to, block, k| {
                let factors = match k {
                    0 => route.weights.get(block * radix..(block + 1) * radix),
                    _ => Some(&self.twiddles[(k - 1) * radix..k * radix]),
                };
                let load = {
                    #[inline(always)]
                    |leg: usize| {
                        let point = from.load(simd, leg);
                        let point = if let Some(factors) = factors {
                            point * factors[leg]
                        } else {
                            point
                        };
                        point.scale(scale)
                    }
                };
                let head = load(0);
                let mut total = head;
                for (leg, pair) in (1..).zip(pairs.iter_mut()) {
                    let (low, high) = (load(leg), load(radix - leg));
                    *pair = (low + high, high - low);
                    total = total + pair.0;
                }
                to.store(0, total);
                for first in (1..half + 1).step_by(2) {
                    ahead.fetch(fetched_bytes::<T, S>(4));
                    let sums = sums_of_pairs((head, zero), pairs, &roots[first / 2 * half..]);
                    // With an odd number of pairs, the last two are each other's mirror images.
                    for (k, (even, odd)) in (first..).zip(sums) {
                        let (low, high) = even.minus_plus_i(odd);
                        to.store(k, low);
                        to.store(radix - k, high);
                    }
                }
            },
        );
    }
}

/// How much to fetch while working on `points` points, so that three stages fetch a whole panel.
#[inline(always)]
fn fetched_bytes<T: FftReal, S: Simd>(points: usize) -> usize {
    points * Point::<T, S>::SCALARS * size_of::<T>() / 3
}
