//! Vectors across channels that do not mix, with the sums of several pixels in registers.

use super::Base;
use super::lanes::{Kernel, Lanes, Number};

/// Enough independent sums to hide the latency of a multiply-add.
const PIXELS: usize = 8;

/// `sums[p][c] = base + Σ input[pixels[p] + offsets[k] + c] · weights[k][c]`. Rows of `weights` and
/// `sums` are `width` long, which is a whole number of vectors.
pub(crate) struct Depthwise<'a, T> {
    pub input: &'a [T],
    pub pixels: &'a [usize],
    pub offsets: &'a [usize],
    pub weights: &'a [T],
    pub width: usize,
    pub base: Base<'a, T>,
    pub sums: &'a mut [T],
}

impl<T: Number> Kernel<T> for Depthwise<'_, T> {
    #[inline(always)]
    fn run<V: Lanes<T>>(self, token: V::Token) {
        let width = self.width;
        let farthest = |offsets: &[usize]| offsets.iter().copied().max().unwrap_or(0);
        let reach = farthest(self.pixels).saturating_add(farthest(self.offsets));
        assert!(reach.saturating_add(width) <= self.input.len() && width.is_multiple_of(V::LEN));

        let outputs = self.sums.chunks_mut(PIXELS * width);
        for (pixels, out) in self.pixels.chunks(PIXELS).zip(outputs) {
            let mut windows = [self.input; PIXELS];
            for (p, window) in windows.iter_mut().enumerate() {
                *window = &self.input[pixels[p.min(pixels.len() - 1)]..];
            }
            for column in (0..width).step_by(V::LEN) {
                let mut sums = [V::splat(token, T::zeroed()); PIXELS];
                for (k, offset) in self.offsets.iter().enumerate() {
                    let weight = V::load(token, &self.weights[k * width + column..]);
                    let at = offset + column;
                    for p in 0..PIXELS {
                        // SAFETY: the farthest tap of the farthest pixel was checked above, with
                        // all its channels.
                        let values = unsafe { windows[p].get_unchecked(at..at + V::LEN) };
                        sums[p] = V::load(token, values).times_plus(weight, sums[p]);
                    }
                }
                for (p, sum) in sums.into_iter().enumerate() {
                    if p < pixels.len() {
                        let out = &mut out[p * width + column..][..V::LEN];
                        let base = match self.base {
                            Base::Bias(bias) => &bias[column..][..V::LEN],
                            Base::Sums => &*out,
                        };
                        sum.plus(V::load(token, base)).store(out);
                    }
                }
            }
        }
    }
}
