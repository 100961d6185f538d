//! Vectors along the row, for a few output channels at a time.

use super::Base;
use super::upcoming::Upcoming;
use super::vector::{Accumulator, Kernel, Vector};

/// The most output channels that one call computes.
pub(crate) const MAX_CHANNELS: usize = 6;

/// Positions are computed in whole steps of this many vectors, or of half as many.
pub(crate) const STEP_VECTORS: usize = 4;

/// `sums[o][p] = base + Σ input[offsets[k] + p] · weights[k][o]` for `channels` output channels and
/// `len` positions, with room for a whole last step. The rows of `sums` are `pitch` apart.
pub(crate) struct Rows<'a, T> {
    pub input: &'a [T],
    pub offsets: &'a [usize],
    pub weights: &'a [T],
    pub channels: usize,
    pub len: usize,
    pub base: Base<'a, T>,
    pub sums: &'a mut [T],
    pub pitch: usize,
    pub upcoming: &'a mut Upcoming,
}

impl<T: Accumulator> Kernel<T> for Rows<'_, T> {
    #[inline(always)]
    fn run<V: Vector<T>>(&mut self, token: V::Token) {
        match self.channels {
            1 => self.sweep::<V, 1, 4>(token),
            2 => self.sweep::<V, 2, 4>(token),
            3 if const { V::REGISTERS >= 32 } => self.sweep::<V, 3, 4>(token),
            3 => self.sweep::<V, 3, 2>(token),
            4 if const { V::REGISTERS >= 32 } => self.sweep::<V, 4, 4>(token),
            4 => self.sweep::<V, 4, 2>(token),
            5 if const { V::REGISTERS >= 32 } => self.sweep::<V, 5, 4>(token),
            5 => self.sweep::<V, 5, 2>(token),
            _ if const { V::REGISTERS >= 32 } => self.sweep::<V, 6, 4>(token),
            _ => self.sweep::<V, 6, 2>(token),
        }
    }
}

impl<T: Accumulator> Rows<'_, T> {
    /// Keeps `N` vectors of each of `O` channels in registers.
    #[inline(always)]
    fn sweep<V: Vector<T>, const O: usize, const N: usize>(&mut self, token: V::Token) {
        let step = N * V::LEN;
        let lines = (self.offsets.len() * O * step / 192).clamp(2, 48);
        let weights = &self.weights.as_chunks::<O>().0[..self.offsets.len()];
        let zero = V::splat(token, T::zeroed());
        for position in (0..self.len).step_by(step) {
            self.upcoming.request(lines);
            let input = &self.input[position..];
            // One comparison for each term then proves that its whole step is in bounds.
            let last_start = input.len().checked_sub(step).expect("whole steps");
            let mut sums = [[zero; N]; O];
            for (&offset, weights) in self.offsets.iter().zip(weights) {
                assert!(offset <= last_start);
                let values = &input[offset..][..step];
                let mut vectors = [zero; N];
                for (n, vector) in vectors.iter_mut().enumerate() {
                    *vector = V::load(token, &values[n * V::LEN..]);
                }
                for o in 0..O {
                    let weight = V::splat(token, weights[o]);
                    for n in 0..N {
                        sums[o][n] = vectors[n].times_plus(weight, sums[o][n]);
                    }
                }
            }
            for (o, sums) in sums.into_iter().enumerate() {
                let out = &mut self.sums[o * self.pitch + position..][..step];
                for (n, sum) in sums.into_iter().enumerate() {
                    let out = &mut out[n * V::LEN..];
                    let base = match self.base {
                        Base::Bias(bias) => V::splat(token, bias[o]),
                        Base::Sums => V::load(token, out),
                    };
                    sum.plus(base).store(out);
                }
            }
        }
    }
}
