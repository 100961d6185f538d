//! The source of chance. It is our own, so that no upgrade changes what a seed draws.

use std::ops::RangeInclusive;

/// SplitMix64.
#[derive(Debug)]
pub struct Dice(u64);

impl Dice {
    /// A stream for one case alone, so that no case depends on another.
    pub fn new(seed: u64, family: &str, index: usize) -> Self {
        let keys = family.bytes().map(u64::from).chain([index as u64]);
        keys.fold(Self(seed), |mut dice, key| Self(dice.bits() ^ key))
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ (bits >> 31)
    }

    fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[(self.bits() % choices.len() as u64) as usize]
    }

    /// A log-uniform size.
    pub fn size(&mut self, range: RangeInclusive<u64>) -> u64 {
        let (low, high) = range.into_inner();
        let size = low as f64 * ((high + 1) as f64 / low as f64).powf(self.uniform());
        (size as u64).min(high)
    }

    pub fn sizes(&mut self, count: usize, range: RangeInclusive<u64>) -> Vec<u64> {
        (0..count).map(|_| self.size(range.clone())).collect()
    }

    /// `rank` log-uniform sides, drawn again until they hold this many `elements`.
    pub fn shape(
        &mut self,
        rank: usize,
        sides: RangeInclusive<u64>,
        elements: RangeInclusive<u64>,
    ) -> Vec<u64> {
        loop {
            let shape = self.sizes(rank, sides.clone());
            if elements.contains(&shape.iter().product()) {
                return shape;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stream_is_splitmix64() {
        let mut dice = Dice(0);
        assert_eq!(dice.bits(), 0xe220_a839_7b1d_cdaf);
        assert_eq!(dice.bits(), 0x6e78_9e6a_a1b9_65f4);
    }

    #[test]
    fn every_octave_of_sizes_is_as_likely() {
        let sizes = Dice(1).sizes(8000, 2..=31);
        assert!((2..=31).all(|size| sizes.contains(&size)));
        for octave in 1..=4 {
            let count = sizes.iter().filter(|size| size.ilog2() == octave).count();
            assert!((1850..2150).contains(&count), "{count} in octave {octave}");
        }
    }
}
