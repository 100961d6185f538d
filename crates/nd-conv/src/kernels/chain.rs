//! Taps that share their loads, for the kernels whose channels do not mix.

use super::vector::{Accumulator, Vector};

/// The most taps in a chain.
pub(crate) const LONGEST_CHAIN: usize = 3;

/// Taps that are as far apart as the inputs of neighbouring sums, so that one load serves them all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chain {
    /// Where the first tap of the first sum lies in the input.
    pub input: usize,
    /// Where the weights of the first tap begin, and the distance to those of the next.
    pub weights: usize,
    pub weight_step: usize,
    pub len: usize,
}

impl Chain {
    /// Where the last tap of sum `index` lies, if the inputs of neighbouring sums are `step` apart.
    pub fn last_input(&self, index: usize, step: usize) -> usize {
        assert!((1..=LONGEST_CHAIN).contains(&self.len));
        (index + self.len - 1)
            .saturating_mul(step)
            .saturating_add(self.input)
    }

    /// Where the weights of the last tap begin.
    pub fn last_weights(&self) -> usize {
        (self.len - 1)
            .saturating_mul(self.weight_step)
            .saturating_add(self.weights)
    }

    /// Adds the taps to sums whose inputs are `step` apart from `first` on. `weight` makes the
    /// vector for an offset into the weights.
    ///
    /// # Safety
    ///
    /// `input` must hold a vector at `first + self.last_input(P - 1, step)`.
    #[inline(always)]
    pub unsafe fn add<T: Accumulator, V: Vector<T>, const P: usize>(
        &self,
        token: V::Token,
        (input, first, step): (&[T], usize, usize),
        weight: impl Fn(usize) -> V,
        sums: &mut [V; P],
    ) {
        let at = first + self.input;
        let (a, b) = (self.weights, self.weights + self.weight_step);
        // SAFETY: as many weights as taps reach as far as the caller vouches for.
        unsafe {
            match self.len {
                1 => add_taps(token, input, at, step, [weight(a)], sums),
                2 => add_taps(token, input, at, step, [weight(a), weight(b)], sums),
                _ => {
                    let weights = [weight(a), weight(b), weight(b + self.weight_step)];
                    add_taps(token, input, at, step, weights, sums);
                }
            }
        }
    }
}

/// # Safety
///
/// `input` must hold a vector at `first + (P + N - 2) · step`.
#[inline(always)]
unsafe fn add_taps<T: Accumulator, V: Vector<T>, const P: usize, const N: usize>(
    token: V::Token,
    input: &[T],
    first: usize,
    step: usize,
    weights: [V; N],
    sums: &mut [V; P],
) {
    for place in 0..P + N - 1 {
        let at = first + place * step;
        // SAFETY: no vector lies beyond the one that the caller vouches for.
        let value = V::load(token, unsafe { input.get_unchecked(at..at + V::LEN) });
        for (tap, &weight) in weights.iter().enumerate() {
            if let Some(sum) = sums.get_mut(place.wrapping_sub(tap)) {
                *sum = value.times_plus(weight, *sum);
            }
        }
    }
}
