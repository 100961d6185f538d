//! Vectors across channels that do not mix, with the sums of several pixels in registers.

use super::lanes::{Kernel, Lanes, Number};

/// A tap: where it lies in the input for the first pixel, and where its weights begin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tap {
    pub input: usize,
    pub weights: usize,
}

/// `sums[p][c] = bias[c] + Σ input[p · step + tap.input + c] · weights[tap.weights + c]` for as
/// many channels as the bias has, which must fill a vector. The rows of `sums` are `pitch` apart.
pub(crate) struct Depthwise<'a, T> {
    pub input: &'a [T],
    pub pixels: usize,
    pub step: usize,
    pub taps: &'a [Tap],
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
        let farthest = last.saturating_mul(self.step);
        assert!(channels >= V::LEN && fits(last.saturating_mul(self.pitch), self.sums));
        for tap in self.taps {
            assert!(
                fits(farthest.saturating_add(tap.input), self.input)
                    && fits(tap.weights, self.weights)
            );
        }
        // Six sums hide the latency of a multiply-add, and their addresses fit in registers.
        let mut first = 0;
        while first < self.pixels {
            first += match self.pixels - first {
                6.. => self.block::<V, 6>(token, first),
                3.. => self.block::<V, 3>(token, first),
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
            taps,
            weights,
            bias,
            pitch,
            ..
        } = *self;
        let (out, channels) = (&mut *self.sums, bias.len());
        for vector in 0..channels.div_ceil(V::LEN) {
            // The last vector overlaps its neighbour rather than leave the pixel.
            let channel = (vector * V::LEN).min(channels - V::LEN);
            let mut sums = [V::load(token, &bias[channel..]); P];
            for tap in taps {
                let (at, weight) = (first * step + tap.input + channel, tap.weights + channel);
                // SAFETY: `run` checked all channels of every tap's weights.
                let weight = V::load(token, unsafe {
                    weights.get_unchecked(weight..weight + V::LEN)
                });
                for (p, sum) in sums.iter_mut().enumerate() {
                    let at = at + p * step;
                    // SAFETY: `run` checked all channels of every tap of the last pixel.
                    let values = unsafe { input.get_unchecked(at..at + V::LEN) };
                    *sum = V::load(token, values).times_plus(weight, *sum);
                }
            }
            for (p, sum) in sums.iter().enumerate() {
                let at = (first + p) * pitch + channel;
                // SAFETY: `run` checked all channels of the last pixel's sums.
                sum.store(unsafe { out.get_unchecked_mut(at..at + V::LEN) });
            }
        }
        P
    }
}
