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

    /// Adds the taps to sums whose inputs are `step` apart from `first` on. Tap `t` of sum `p` is at
    /// place `p + t`, and is left out if `places` lacks that bit. `weight` makes the vector for an
    /// offset into the weights.
    ///
    /// # Safety
    ///
    /// `input` must hold a vector at `first + self.input + place · step`, in wrapping arithmetic,
    /// for each place that is not left out.
    #[inline(always)]
    pub unsafe fn add<T: Accumulator, V: Vector<T>, const P: usize>(
        &self,
        token: V::Token,
        (input, first, step): (&[T], usize, usize),
        places: Option<u32>,
        weight: impl Fn(usize) -> V,
        sums: &mut [V; P],
    ) {
        let line = (input, first.wrapping_add(self.input), step);
        let (a, b) = (self.weights, self.weights + self.weight_step);
        // SAFETY: as many weights as taps reach as far as the caller vouches for.
        unsafe {
            match self.len {
                1 => add_some(token, line, places, [weight(a)], sums),
                2 => add_some(token, line, places, [weight(a), weight(b)], sums),
                _ => {
                    let weights = [weight(a), weight(b), weight(b + self.weight_step)];
                    add_some(token, line, places, weights, sums);
                }
            }
        }
    }
}

/// [`add_taps`], without a test for each place if all are there.
///
/// # Safety
///
/// As for that.
#[inline(always)]
unsafe fn add_some<T: Accumulator, V: Vector<T>, const P: usize, const N: usize>(
    token: V::Token,
    line: (&[T], usize, usize),
    places: Option<u32>,
    weights: [V; N],
    sums: &mut [V; P],
) {
    let all = (1 << (P + N - 1)) - 1;
    // SAFETY: both calls have the caller's places.
    unsafe {
        match places {
            Some(places) if V::LEN == 1 || places != all => {
                add_taps(token, line, places, weights, sums)
            }
            _ => add_taps(token, line, all, weights, sums),
        }
    }
}

/// # Safety
///
/// `input` must hold a vector at `at + place · step` for each bit of `places`.
#[inline(always)]
unsafe fn add_taps<T: Accumulator, V: Vector<T>, const P: usize, const N: usize>(
    token: V::Token,
    (input, mut at, step): (&[T], usize, usize),
    places: u32,
    weights: [V; N],
    sums: &mut [V; P],
) {
    // Spelt out, because the compiler keeps the sums in memory rather than unroll so long a loop.
    macro_rules! at_places {
        ($($place:literal)+) => {$(
            if const { $place < P + N - 1 } && places & (1 << $place) != 0 {
                // SAFETY: the caller vouches for this place.
                let value = V::load(token, unsafe { input.get_unchecked(at..at + V::LEN) });
                for (tap, &weight) in weights.iter().enumerate() {
                    if let Some(sum) = sums.get_mut(usize::wrapping_sub($place, tap)) {
                        *sum = value.times_plus(weight, *sum);
                    }
                }
            }
            at = at.wrapping_add(step);
        )+};
    }
    const { assert!(P + N - 1 <= 14) };
    at_places!(0 1 2 3 4 5 6 7 8 9 10 11 12 13);
    let _ = at;
}
