//! Vectors across channels that do not mix, with the sums of several pixels in registers.

use nd_kernel::prefetch::prefetch;

use super::chain::Chain;
use super::vector::{Accumulator, Kernel, Vector};

/// How far ahead memory is asked for.
const AHEAD_BYTES: usize = 4096;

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

impl<T: Accumulator> Kernel<T> for Depthwise<'_, T> {
    #[inline(always)]
    fn run<V: Vector<T>>(&mut self, token: V::Token) {
        let (channels, last) = (self.bias.len(), self.pixels - 1);
        let fits = |start: usize, values: &[T]| start.saturating_add(channels) <= values.len();
        assert!(channels >= V::LEN && fits(last.saturating_mul(self.pitch), self.sums));
        for chain in self.chains {
            assert!(fits(chain.last_input(last, self.step), self.input));
            assert!(fits(chain.last_weights(), self.weights));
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

impl<T: Accumulator> Depthwise<'_, T> {
    /// Computes `P` pixels from `first` on, and returns `P`.
    #[inline(always)]
    fn block<V: Vector<T>, const P: usize>(&mut self, token: V::Token, first: usize) -> usize {
        let Self {
            input,
            step,
            chains,
            weights,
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
                // SAFETY: `run` checked all channels of the input and the weights of each chain's
                // last tap at the last pixel.
                unsafe {
                    chain.add(
                        token,
                        (input, first * step + channel, step),
                        #[inline(always)]
                        |at| {
                            V::load(
                                token,
                                weights.get_unchecked(at + channel..at + channel + V::LEN),
                            )
                        },
                        &mut sums,
                    );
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
}
