//! Vectors across channels that do not mix, with the sums of several pixels in registers.

use super::lanes::{Kernel, Lanes, Number};
use super::prefetch::prefetch;

/// How far ahead memory is asked for.
const AHEAD_BYTES: usize = 4096;

/// The most taps in a chain.
pub(crate) const LONGEST_CHAIN: usize = 3;

/// Taps that are as far apart as neighbouring pixels, so that one load serves them all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chain {
    /// Where the first tap of the first pixel lies in the input.
    pub input: usize,
    /// Where the weights of the first tap begin, and the distance to those of the next.
    pub weights: usize,
    pub weight_step: usize,
    pub len: usize,
}

/// `sums[p][c] = bias[c] + Σ input[p · step + tap + c] · weight[c]` over the taps of all chains,
/// for as many channels as the bias has, which must fill a vector. The rows of `sums` are `pitch`
/// apart.
pub(crate) struct Depthwise<'a, T> {
    pub input: &'a [T],
    pub pixels: usize,
    pub step: usize,
    pub chains: &'a [Chain],
    pub weights: &'a [T],
    pub bias: &'a [T],
    pub sums: &'a mut [T],
    pub pitch: usize,
}

impl<T: Number> Kernel<T> for Depthwise<'_, T> {
    #[inline(always)]
    fn run<V: Lanes<T>>(&mut self, token: V::Token) {
        let (channels, last) = (self.bias.len(), self.pixels - 1);
        let fits = |start: usize, values: &[T]| start.saturating_add(channels) <= values.len();
        assert!(channels >= V::LEN && fits(last.saturating_mul(self.pitch), self.sums));
        for chain in self.chains {
            assert!((1..=LONGEST_CHAIN).contains(&chain.len));
            let input = (last + chain.len - 1)
                .saturating_mul(self.step)
                .saturating_add(chain.input);
            let weights = (chain.len - 1)
                .saturating_mul(chain.weight_step)
                .saturating_add(chain.weights);
            assert!(fits(input, self.input) && fits(weights, self.weights));
        }
        let mut first = 0;
        while first < self.pixels {
            first += match self.pixels - first {
                8.. if const { V::LEN > 1 } => self.block::<V, 8>(token, first),
                3.. if const { V::LEN > 1 } => self.block::<V, 3>(token, first),
                _ => self.block::<V, 1>(token, first),
            };
        }
    }
}

impl<T: Number> Depthwise<'_, T> {
    /// Computes `P` pixels from `first` on, and returns `P`.
    #[inline(always)]
    fn block<V: Lanes<T>, const P: usize>(&mut self, token: V::Token, first: usize) -> usize {
        let Self {
            input,
            step,
            chains,
            bias,
            pitch,
            ..
        } = *self;
        let channels = bias.len();
        // Only the last row of taps meets new input. The hardware does not foresee either stream,
        // since they are not met in order.
        let newest = first * step + chains.last().map_or(0, |chain| chain.input);
        let (reads, writes) = (
            input.as_ptr().wrapping_add(newest).addr(),
            self.sums.as_ptr().wrapping_add(first * pitch).addr(),
        );
        let block_bytes = P * V::LEN * size_of::<T>();
        for vector in 0..channels.div_ceil(V::LEN) {
            for line in 0..block_bytes.div_ceil(64) {
                let ahead = AHEAD_BYTES + vector * block_bytes + line * 64;
                prefetch(reads.wrapping_add(ahead));
                prefetch(writes.wrapping_add(ahead));
            }
            // The last vector overlaps its neighbour rather than leave the pixel.
            let channel = (vector * V::LEN).min(channels - V::LEN);
            let mut sums = [V::load(token, &bias[channel..]); P];
            for chain in chains {
                match chain.len {
                    1 => self.add::<V, P, 1>(token, chain, first, channel, &mut sums),
                    2 => self.add::<V, P, 2>(token, chain, first, channel, &mut sums),
                    _ => self.add::<V, P, 3>(token, chain, first, channel, &mut sums),
                }
            }
            for (p, sum) in sums.iter().enumerate() {
                let at = (first + p) * pitch + channel;
                // SAFETY: `run` checked all channels of the last pixel's sums.
                sum.store(unsafe { self.sums.get_unchecked_mut(at..at + V::LEN) });
            }
        }
        P
    }

    /// Adds a chain of `N` taps to one vector of channels of `P` pixels.
    #[inline(always)]
    fn add<V: Lanes<T>, const P: usize, const N: usize>(
        &self,
        token: V::Token,
        chain: &Chain,
        first: usize,
        channel: usize,
        sums: &mut [V; P],
    ) {
        let mut weights = [sums[0]; N];
        for (tap, weight) in weights.iter_mut().enumerate() {
            let at = chain.weights + tap * chain.weight_step + channel;
            // SAFETY: `run` checked all channels of the weights of each chain's last tap.
            *weight = V::load(token, unsafe {
                self.weights.get_unchecked(at..at + V::LEN)
            });
        }
        for column in 0..P + N - 1 {
            let at = chain.input + (first + column) * self.step + channel;
            // SAFETY: `run` checked all channels under each chain's last tap of the last pixel.
            let value = V::load(token, unsafe { self.input.get_unchecked(at..at + V::LEN) });
            for (tap, &weight) in weights.iter().enumerate() {
                if let Some(sum) = sums.get_mut(column.wrapping_sub(tap)) {
                    *sum = value.times_plus(weight, *sum);
                }
            }
        }
    }
}
