//! One stage of a decimation in time.

use nd_kernel::dispatch;
use nd_kernel::machine::CACHE_LINE;
use nd_kernel::prefetch::prefetch;
use nd_kernel::simd::{Level, Simd};

use super::butterfly::{self, MAX_RADIX, output_block, sums_of_pairs};
use super::{Factor, Panel, Point};
use crate::engine::roots::directed_root;
use crate::engine::{Direction, FftReal};

/// Joins `radix` transforms of `span` points each into one.
pub(super) struct Stage<T> {
    level: Level,
    direction: Direction,
    pub(super) radix: usize,
    span: usize,
    /// For each butterfly but the first, a factor for each input.
    twiddles: Vec<Factor<T>>,
    roots: Vec<[T; 2]>,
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
    pub(super) weights: &'a [Factor<T>],
    /// Multiplies the outputs.
    pub(super) scale: T,
    /// The address from which to prefetch as many bytes as the stage reads, or 0.
    pub(super) ahead: usize,
}

impl<'a, T: FftReal> Route<'a, T> {
    pub(super) fn new(from: Panel<'a, T>, to: Panel<'a, T>) -> Self {
        Self {
            from,
            to,
            places: None,
            weights: &[],
            scale: T::one(),
            ahead: 0,
        }
    }

    /// The inputs and the outputs of one of `blocks` blocks of `len` points.
    pub(super) fn block(&self, block: usize, blocks: usize, len: usize) -> [Panel<'a, T>; 2] {
        let (first, apart, place) = match self.places {
            Some(places) => (block, blocks, places[block] as usize),
            None => (block * len, 1, block * len),
        };
        [self.from.select(first, apart, len), self.to.part(place, len)]
    }
}

impl<T: FftReal> Stage<T> {
    /// `bins` are the bins that the points of each shorter transform stand for, out of `len`.
    pub(super) fn new(radix: usize, bins: &[usize], len: usize, direction: Direction, level: Level) -> Self {
        let twiddle = |exponent| Factor::rounded(directed_root(exponent, radix * len, direction));
        let twiddles = bins[1..].iter().flat_map(|bin| (0..radix).map(move |leg| bin * leg));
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
            7 => self.run_unrolled::<7>(route),
            8 => self.run_unrolled::<8>(route),
            11 => self.run_unrolled::<11>(route),
            13 => self.run_unrolled::<13>(route),
            _ if output_block(self.radix) == 4 => self.run_any_odd::<4>(route),
            _ => self.run_any_odd::<5>(route),
        }
    }

    #[inline(never)]
    fn run_any_odd<const BLOCK: usize>(&self, route: &Route<T>) {
        dispatch!(self.level, simd => self.any_odd::<_, BLOCK>(simd, *route));
    }

    #[inline(never)]
    fn run_unrolled<const RADIX: usize>(&self, route: &Route<T>) {
        dispatch!(self.level, simd => self.unrolled::<_, RADIX>(simd, *route));
    }

    #[inline(always)]
    fn unrolled<S: Simd, const RADIX: usize>(&self, simd: S, route: Route<T>) {
        let signs = Point::signs(simd, self.direction);
        let (weights, twiddles) = (route.weights.as_chunks::<RADIX>().0, self.twiddles.as_chunks::<RADIX>().0);
        let (scale, mut ahead) = (route.scale, route.ahead);
        let is_plain = weights.is_empty() && scale == T::one() && ahead == 0;
        let roots = &self.roots[..=RADIX / 2];
        Panel::for_each_butterfly(
            [route.from, route.to],
            [RADIX, self.span],
            route.places,
            #[inline(always)]
            |from, to, block, k| {
                let mut x = from.load_all::<S, RADIX>(simd);
                let mut factors = twiddles.get(k.wrapping_sub(1));
                if !is_plain {
                    fetch::<T, S>(&mut ahead, RADIX);
                    if let Some(weights) = weights.get(block) {
                        (x[0], factors) = (x[0] * &weights[0], Some(weights));
                    }
                    if scale != T::one() {
                        for point in &mut x {
                            *point = point.scale(scale);
                        }
                    }
                }
                if let Some(factors) = factors {
                    for leg in 1..RADIX {
                        x[leg] = x[leg] * &factors[leg];
                    }
                }
                to.store_all(butterfly::unrolled(x, roots, signs));
            },
        );
    }

    #[inline(always)]
    fn any_odd<S: Simd, const BLOCK: usize>(&self, simd: S, route: Route<T>) {
        let (radix, half, scale, mut ahead) = (self.radix, self.radix / 2, route.scale, route.ahead);
        let (signs, zero) = (Point::signs(simd, self.direction), Point::zero(simd));
        let conjugate = Point::signs(simd, Direction::Forward);
        let (scales, scaled_signs) = (Point::splat(simd, &[scale; 2]), signs.scale(scale));
        let roots = self.roots.as_chunks::<BLOCK>().0;
        let mut pairs = [(zero, zero); MAX_RADIX / 2];
        let pairs = &mut pairs[..half];
        Panel::for_each_butterfly(
            [route.from, route.to],
            [radix, self.span],
            route.places,
            #[inline(always)]
            |from, to, block, k| {
                let factors = match k {
                    0 => route.weights.get(block * radix..(block + 1) * radix),
                    _ => Some(&self.twiddles[(k - 1) * radix..k * radix]),
                };
                let mut head = from.load(simd, 0);
                if let Some(factors) = factors {
                    head = head * &factors[0];
                }
                let mut total = head;
                for (leg, pair) in (1..).zip(pairs.iter_mut()) {
                    let (mut low, mut high) = (from.load(simd, leg), from.load(simd, radix - leg));
                    if let Some(factors) = factors {
                        (low, high) = (low * &factors[leg], high * &factors[radix - leg]);
                    }
                    total = total + (low + high);
                    let (first, second) = high.plus_minus(low, conjugate);
                    *pair = (first, second.swap());
                }
                to.store(0, total.times_parts(scales));
                let (head, mut k, mut roots) = (head.zip(zero), 1, roots);
                while k <= half {
                    fetch::<T, S>(&mut ahead, 2 * BLOCK);
                    for (re, im) in sums_of_pairs(simd, head, pairs, roots) {
                        if k <= half {
                            let (even, odd) = re.zip(im);
                            let (low, high) = even.times_parts(scales).plus_minus(odd, scaled_signs);
                            to.store(k, low);
                            to.store(radix - k, high);
                        }
                        k += 1;
                    }
                    roots = &roots[half..];
                }
            },
        );
    }
}

/// Prefetches the size of `points` points from `address` on, unless that is 0. Butterflies leave
/// memory idle, so this is when the next lines should come in.
#[inline(always)]
fn fetch<T: FftReal, S: Simd>(address: &mut usize, points: usize) {
    let bytes = points * Point::<T, S>::SCALARS * size_of::<T>();
    if *address != 0 {
        for line in 0..bytes.div_ceil(CACHE_LINE) {
            prefetch(address.wrapping_add(line * CACHE_LINE));
        }
        *address = address.wrapping_add(bytes);
    }
}
