//! The check on algorithms that mix the values of different windows.
//!
//! Their rounding errors scale with intermediate values, which may dwarf the result, and they smear
//! NaN over a whole tile. So they report what they met, and the planner discards a doubtful result.

use std::sync::atomic::{AtomicU64, Ordering};

use nd_kernel::dispatch;
use nd_kernel::number::Real;

/// The largest output and the largest expected error so far. Maxima do not depend on the order of
/// the tasks, so neither does the outcome.
#[derive(Default)]
pub(crate) struct Accuracy {
    /// The bits of a magnitude, which are ordered as magnitudes are.
    output: AtomicU64,
    roundings: AtomicU64,
}

impl Accuracy {
    /// Notes outputs of magnitude up to `output`, each of which may be off by as much as one
    /// rounding of a value of magnitude `roundings`.
    pub fn record(&self, output: f64, roundings: f64) {
        self.output
            .fetch_max(output.abs().to_bits(), Ordering::Relaxed);
        self.roundings
            .fetch_max(roundings.abs().to_bits(), Ordering::Relaxed);
    }

    fn largest_output(&self) -> f64 {
        f64::from_bits(self.output.load(Ordering::Relaxed))
    }

    /// Whether the remaining tasks need not run.
    pub fn is_lost(&self) -> bool {
        !self.largest_output().is_finite()
    }

    /// Whether the expected error is within the share of the largest output that is promised.
    pub fn is_sufficient<T: Real>(&self) -> bool {
        let error = f64::from_bits(self.roundings.load(Ordering::Relaxed)) * T::EPSILON / 2.0;
        let tolerance = if T::IS_SINGLE { 2e-5 } else { 1e-12 };
        !self.is_lost() && error <= tolerance * self.largest_output()
    }
}

/// The largest magnitude among `values`, or infinity if one of them is NaN.
pub(crate) fn peak<T: Real>(values: &[T]) -> f64 {
    // Magnitudes are ordered as their bits are, with NaN on top.
    let bits = dispatch!(_ => {
        let mut bits = T::zero().bits();
        for value in values {
            bits = value.abs().bits().max(bits);
        }
        bits
    });
    T::with_bits(bits.min(T::infinity().bits())).widen()
}
