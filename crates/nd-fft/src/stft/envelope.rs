//! The sum of the squared windows that cover each sample, by which overlap-add divides.

use std::ops::Range;

use nd_core::Result;
use nd_core::internal::ensure;
use nd_kernel::alloc::try_vec;

use super::Framing;
use crate::execute::Precision;

/// Away from the ends the sum repeats with every hop, so only one such hop is stored.
pub(super) struct Envelope {
    reciprocals: Vec<f64>,
    /// The positions that have no entries of their own. They repeat the hop that follows them.
    skipped: Range<usize>,
    hop: usize,
}

impl Envelope {
    /// Fails if the window all but vanishes at one of the `needed` positions.
    pub(super) fn new<T: Precision>(
        weights: &[T],
        framing: Framing,
        frames: usize,
        needed: Range<usize>,
    ) -> Result<Self> {
        let Framing { len, hop, lead } = framing;
        let overlap = len.div_ceil(hop);
        let stored = frames.min(overlap + 1);
        let mut sums = try_vec(0.0, len + (stored - 1) * hop)?;
        for frame in 0..stored {
            for (sum, weight) in sums[frame * hop..].iter_mut().zip(weights) {
                *sum += weight.cast_to::<f64>().powi(2);
            }
        }
        let skipped = overlap * hop..(overlap + frames - stored) * hop;
        let floor = sums.iter().copied().fold(0.0, f64::max) * T::EPSILON.powi(2);
        for (index, sum) in sums.iter_mut().enumerate() {
            let is_periodic = (skipped.start..skipped.start + hop).contains(&index);
            let position = if index < skipped.start + hop {
                index
            } else {
                index + skipped.len()
            };
            ensure!(
                *sum > floor
                    || sum.is_nan()
                    || !(needed.contains(&position) || is_periodic && position < needed.end),
                Value,
                "sample {} cannot be recovered, because every window that covers it is zero there; \
                 use a shorter `hop_length`, `center`, or a window with no zeros",
                position.saturating_sub(lead)
            );
            *sum = sum.recip();
        }
        Ok(Self {
            reciprocals: sums,
            skipped,
            hop,
        })
    }

    /// The reciprocals of some positions from `position` on.
    pub(super) fn reciprocals_from(&self, position: usize) -> &[f64] {
        let Range { start, end } = self.skipped;
        if position >= end {
            &self.reciprocals[position - (end - start)..]
        } else {
            let index = if position < start {
                position
            } else {
                start + position % self.hop
            };
            &self.reciprocals[index..self.reciprocals.len().min(start + self.hop)]
        }
    }
}
