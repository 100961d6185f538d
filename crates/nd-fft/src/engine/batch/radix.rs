//! The forward transform of a tile whose length has only small factors.

use nd_kernel::simd::Level;

use super::butterfly::Stage;
use crate::engine::FftReal;
use crate::engine::factor::prime_factors;
use crate::engine::prefetch::Lookahead;

/// The part of a tile that goes through several stages while it is in the first-level cache.
const BLOCK_BYTES: usize = 20 << 10;

/// Stages that take their input in digit-reversed order and leave the output in natural order.
pub(super) struct Radix<T> {
    level: Level,
    stages: Vec<Stage<T>>,
    /// Where each input must be put.
    pub(super) places: Vec<u32>,
}

impl<T: FftReal> Radix<T> {
    pub(super) fn new(len: usize, level: Level) -> Self {
        let mut stages = Vec::new();
        let mut places = vec![0];
        for radix in radices(len) {
            let span = places.len();
            stages.push(Stage::new(radix, span));
            places = (0..radix * span)
                .map(|index| (index % radix * span) as u32 + places[index / radix])
                .collect();
        }
        Self {
            level,
            stages,
            places,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    /// Transforms the first [`len`](Self::len) points of `tile`.
    pub(super) fn run(&self, tile: &mut [T], ahead: &mut Lookahead) {
        let point = 2 * self.level.vector_bytes() / size_of::<T>();
        self.depth_first(&self.stages, &mut tile[..self.len() * point], point, ahead);
    }

    /// Finishes each part before it starts on the next, which suits caches of any size.
    fn depth_first(
        &self,
        stages: &[Stage<T>],
        blocks: &mut [T],
        point: usize,
        ahead: &mut Lookahead,
    ) {
        let Some((last, earlier)) = stages.split_last() else {
            return;
        };
        let block = last.len() * point;
        if size_of_val(blocks) <= BLOCK_BYTES || earlier.is_empty() {
            stages
                .iter()
                .for_each(|stage| stage.run(self.level, blocks, ahead));
        } else if blocks.len() == block {
            self.depth_first(earlier, blocks, point, ahead);
            last.run(self.level, blocks, ahead);
        } else {
            let count = (BLOCK_BYTES / size_of::<T>() / block).max(1);
            for part in blocks.chunks_mut(count * block) {
                self.depth_first(stages, part, point, ahead);
            }
        }
    }
}

/// Large primes come first, where they need no twiddles. Twos are grouped into eights and fours.
fn radices(len: usize) -> Vec<usize> {
    let twos = len.trailing_zeros() as usize;
    let mut radices: Vec<_> = prime_factors(len >> twos).collect();
    radices.reverse();
    let (eights, rest): (_, &[usize]) = match (twos / 3, twos % 3) {
        (eights, 0) => (eights, &[]),
        (0, 1) => (0, &[2]),
        (eights, 1) => (eights - 1, &[4, 4]),
        (eights, _) => (eights, &[4]),
    };
    radices.extend(rest);
    radices.extend(std::iter::repeat_n(8, eights));
    radices
}
