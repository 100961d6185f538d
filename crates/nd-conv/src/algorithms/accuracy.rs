//! The check on algorithms that mix the values of different windows.
//!
//! Their rounding errors scale with intermediate values, which may dwarf the result, and they smear
//! NaN over a whole tile. So they report what they met, and the planner discards a doubtful result
//! or has its gaps computed again.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use nd_kernel::dispatch;
use nd_kernel::number::Real;
use nd_kernel::simd::{Simd, SimdBase, SimdFloat};

/// The largest output and the largest expected error so far. Maxima do not depend on the order of
/// the tasks, so neither does the outcome.
#[derive(Default)]
pub(crate) struct Accuracy {
    /// The bits of a magnitude, which are ordered as magnitudes are.
    output: AtomicU64,
    roundings: AtomicU64,
    has_gaps: AtomicBool,
}

impl Accuracy {
    /// Notes outputs of magnitude up to `output`, each of which may be off by as much as one
    /// rounding of a value of magnitude `roundings`.
    pub fn record(&self, output: f64, roundings: f64) {
        if output.is_finite() {
            self.output
                .fetch_max(output.abs().to_bits(), Ordering::Relaxed);
        } else {
            self.record_gap();
        }
        self.roundings
            .fetch_max(roundings.abs().to_bits(), Ordering::Relaxed);
    }

    /// Notes that outputs which are not finite may be wrong.
    pub fn record_gap(&self) {
        self.has_gaps.store(true, Ordering::Relaxed);
    }

    pub fn has_gaps(&self) -> bool {
        self.has_gaps.load(Ordering::Relaxed)
    }

    /// The largest finite output, unless there are gaps.
    pub fn largest_output(&self) -> f64 {
        f64::from_bits(self.output.load(Ordering::Relaxed))
    }

    fn roundings(&self) -> f64 {
        f64::from_bits(self.roundings.load(Ordering::Relaxed))
    }

    /// Whether the remaining tasks need not run.
    pub fn is_lost(&self) -> bool {
        !self.roundings().is_finite()
    }

    /// Whether the expected error is within the share of the largest output that is promised.
    pub fn is_sufficient<T: Real>(&self, largest_output: f64) -> bool {
        let tolerance = if T::IS_SINGLE { 2e-5 } else { 1e-12 };
        self.roundings() * T::EPSILON / 2.0 <= tolerance * largest_output
    }
}

/// The largest magnitude among `values`, or infinity if one of them is NaN.
pub(crate) fn peak<T: Real>(values: &[T]) -> f64 {
    peak_of_rows(values, 1, 0, values.len())
}

/// The same for `rows` of `len` values that begin `pitch` apart.
#[inline(never)]
pub(crate) fn peak_of_rows<T: Real>(values: &[T], rows: usize, pitch: usize, len: usize) -> f64 {
    let bits = dispatch!(simd => highest_bits(simd, values, rows, pitch, len));
    T::with_bits(bits.min(T::infinity().bits())).widen()
}

/// Magnitudes are ordered as their bits are, with NaN on top.
#[inline(always)]
fn highest_bits<S: Simd, T: Real>(
    simd: S,
    values: &[T],
    rows: usize,
    pitch: usize,
    len: usize,
) -> T::Bits {
    let lanes = T::Native::<S>::LEN;
    let mut bits = T::zero().bits();
    let mut vector = T::Native::<S>::splat(simd, T::zero()).to_bits();
    for row in 0..rows {
        let row = &values[row * pitch..][..len];
        if len < lanes {
            for value in row {
                bits = value.abs().bits().max(bits);
            }
            continue;
        }
        for chunk in row.chunks_exact(lanes) {
            vector = vector.max(T::Native::<S>::from_slice(simd, chunk).abs().to_bits());
        }
        let last = T::Native::<S>::from_slice(simd, &row[len - lanes..]);
        vector = vector.max(last.abs().to_bits());
    }
    for value in T::Native::<S>::from_bits(vector).as_slice() {
        bits = value.bits().max(bits);
    }
    bits
}

/// The largest magnitude among those of `values` that are finite, if any are.
#[inline(never)]
pub(crate) fn finite_peak<T: Real>(values: &[T]) -> Option<f64> {
    let (zero, infinity) = (T::zero().bits(), T::infinity().bits());
    let (mut least, mut most) = (infinity, zero);
    dispatch!(UpToAvx2; _ => for value in values {
        let bits = value.abs().bits();
        least = least.min(bits);
        most = most.max(if bits < infinity { bits } else { zero });
    });
    (least < infinity).then(|| T::with_bits(most).widen())
}
