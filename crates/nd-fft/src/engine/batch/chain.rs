//! The stages of a complex transform, from the first to the last.

use nd_kernel::machine::L1_BYTES;
use nd_kernel::simd::Level;
use smallvec::SmallVec;

use super::Panel;
use super::convolution::Convolution;
use super::copy::{Changes, copy};
use super::stage::{Route, Stage};
use crate::engine::cost::{self, Method};
use crate::engine::factor::prime_factors;
use crate::engine::prefetch::Lookahead;
use crate::engine::{Direction, FftReal};

/// The part of a panel that goes through several stages while it is in the first-level cache.
const BLOCK_BYTES: usize = L1_BYTES * 5 / 8;

/// The first stage, which needs no twiddles and so may be any transform.
enum First<T> {
    Copy,
    Butterflies(Stage<T>),
    Convolution(Box<Convolution<T>>),
}

/// The first stage puts its blocks in digit-reversed order, and the others work in place.
pub(super) struct Chain<T> {
    level: Level,
    first: First<T>,
    /// Where each block of the first stage goes.
    pub(super) places: Vec<u32>,
    later: Vec<Stage<T>>,
}

impl<T: FftReal> Chain<T> {
    /// A forward transform with no convolution in it.
    pub(super) fn of_butterflies(len: usize, level: Level) -> Self {
        let first = radices(len).next().unwrap_or(1);
        Self::with_first(
            (first, Method::Butterflies),
            len,
            false,
            Direction::Forward,
            level,
        )
    }

    /// If it `is_half`, the later stages keep only the first half of each block of the first. That
    /// is all of a real signal's spectrum, whose other bins are conjugates of those.
    pub(super) fn new(len: usize, is_half: bool, direction: Direction, level: Level) -> Self {
        let (first, _) = cost::first_stage(len, is_half);
        Self::with_first(first, len, is_half, direction, level)
    }

    fn with_first(
        (radix, method): (usize, Method),
        len: usize,
        is_half: bool,
        direction: Direction,
        level: Level,
    ) -> Self {
        let kept = if is_half { radix / 2 + 1 } else { radix };
        let first = match method {
            _ if radix == 1 => First::Copy,
            Method::Butterflies => First::Butterflies(Stage::new(radix, &[0], 1, direction, level)),
            _ => {
                let outputs = if radix == len { kept } else { radix };
                First::Convolution(Box::new(Convolution::new(
                    radix, outputs, method, direction, level,
                )))
            }
        };
        let (mut later, mut places) = (Vec::new(), vec![0]);
        let (mut bins, mut done): (Vec<_>, _) = ((0..kept).collect(), radix);
        for radix in radices(len / radix) {
            later.push(Stage::new(radix, &bins, done, direction, level));
            let span = bins.len();
            places = (0..radix * places.len())
                .map(|index| (index % radix * span) as u32 + places[index / radix])
                .collect();
            bins = (0..radix * span)
                .map(|index| index / span * done + bins[index % span])
                .collect();
            done *= radix;
        }
        Self {
            level,
            first,
            places,
            later,
        }
    }

    /// The points of a block of the first stage.
    pub(super) fn first_len(&self) -> usize {
        match &self.first {
            First::Copy => 1,
            First::Butterflies(stage) => stage.radix,
            First::Convolution(convolution) => convolution.len,
        }
    }

    /// The inputs in the order in which the first stage reads them.
    pub(super) fn input_order(&self) -> impl Iterator<Item = usize> + use<T> {
        let (len, blocks) = (self.first_len(), self.places.len());
        (0..len * blocks).map(move |index| index / len + index % len * blocks)
    }

    /// Whether the points need a workspace between stages.
    pub(super) fn has_later_stages(&self) -> bool {
        !self.later.is_empty()
    }

    /// The points that the first stage needs for itself.
    pub(super) fn spare_len(&self) -> usize {
        match &self.first {
            First::Convolution(convolution) => convolution.points() * convolution.tiles(),
            _ => 0,
        }
    }

    /// Transforms along `route`, by way of `work`, which may be where it ends.
    pub(super) fn run(&self, route: &Route<T>, work: Panel<T>, spare: &mut [T]) {
        if self.later.is_empty() {
            return self.run_first(route, spare);
        }
        let first = Route {
            to: work,
            places: Some(&self.places),
            scale: T::one(),
            ..*route
        };
        self.run_first(&first, spare);
        self.run_later(&Route {
            scale: route.scale,
            ..Route::new(work, route.to, route.ahead)
        });
    }

    pub(super) fn run_first(&self, route: &Route<T>, spare: &mut [T]) {
        match &self.first {
            First::Copy => copy(
                self.level,
                route.from,
                route.to,
                Changes::scale(route.scale),
            ),
            First::Butterflies(stage) => stage.run(route),
            First::Convolution(convolution) => convolution.run(route, spare),
        }
    }

    /// Takes the blocks of the first stage along `route`, and spoils them on the way.
    pub(super) fn run_later(&self, route: &Route<T>) {
        if let Some((last, middle)) = self.later.split_last() {
            self.depth_first(middle, route.from, route.ahead);
            last.run(route);
        }
    }

    /// Finishes each part before it starts on the next, which suits caches of any size.
    fn depth_first(&self, stages: &[Stage<T>], blocks: Panel<T>, ahead: &Lookahead) {
        let Some((last, earlier)) = stages.split_last() else {
            return;
        };
        let (in_place, points) = (Route::new(blocks, blocks, ahead), blocks.points());
        let fitting = BLOCK_BYTES / (blocks.tiles() * 2 * self.level.vector_bytes());
        if points <= fitting || earlier.is_empty() {
            stages.iter().for_each(|stage| stage.run(&in_place));
        } else if points == last.len() {
            self.depth_first(earlier, blocks, ahead);
            last.run(&in_place);
        } else {
            let part = (fitting / last.len()).max(1) * last.len();
            for first in (0..points).step_by(part) {
                self.depth_first(stages, blocks.part(first, part.min(points - first)), ahead);
            }
        }
    }
}

/// Large primes come first, where they need no twiddles. Twos are grouped into eights and fours,
/// and a lone one joins a small prime.
pub(in crate::engine) fn radices(len: usize) -> impl Iterator<Item = usize> {
    let twos = len.trailing_zeros() as usize;
    let mut odd: SmallVec<[_; 16]> = prime_factors(len >> twos).collect();
    let (eights, rest): (_, &[usize]) = match (twos / 3, twos % 3) {
        (eights, 0) => (eights, &[]),
        (eights, 1) if odd.first().is_some_and(|&prime| prime <= 7) => {
            odd[0] *= 2;
            (eights, &[])
        }
        (0, 1) => (0, &[2]),
        (eights, 1) => (eights - 1, &[4, 4]),
        (eights, _) => (eights, &[4]),
    };
    let twos = std::iter::repeat_n(8, eights).chain(rest.iter().copied());
    odd.into_iter().rev().chain(twos)
}
