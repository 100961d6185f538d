//! The passes of softmax over a dense block of lanes, with one statistic for each lane.

use nd_kernel::dispatch;

use crate::formula::Real;

/// Partial results of a row that are kept side by side, so that they fill vectors.
const PARTIALS: usize = 32;

/// How the lanes lie in a row-major block.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lanes {
    Rows,
    Columns,
}

impl Lanes {
    /// NaN is passed over here. It spoils its lane through the sum.
    pub(super) fn raise_maxima<T: Real>(self, block: &[T], maxima: &mut [T]) {
        let larger = |a: T, b: T| if b > a { b } else { a };
        dispatch!(_ => self.fold(block, maxima, T::neg_infinity(), larger, larger));
    }

    pub(super) fn add_to_sums<T: Real>(self, block: &[T], sums: &mut [f64]) {
        dispatch!(_ => self.fold(block, sums, 0.0, |sum, x| sum + x.widen(), |a, b| a + b));
    }

    pub(super) fn subtract<T: Real>(self, block: &[T], amounts: &[T], out: &mut [T]) {
        dispatch!(_ => self.combine(block, amounts, out, |x, amount| x - amount));
    }

    pub(super) fn divide<T: Real>(self, block: &[T], divisors: &[T], out: &mut [T]) {
        dispatch!(_ => self.combine(block, divisors, out, |x, divisor| x / divisor));
    }

    #[inline(always)]
    fn fold<T: Copy, S: Copy>(
        self,
        block: &[T],
        totals: &mut [S],
        identity: S,
        step: impl Fn(S, T) -> S,
        merge: impl Fn(S, S) -> S,
    ) {
        if self == Self::Columns {
            for row in block.chunks_exact(totals.len()) {
                for (total, &x) in totals.iter_mut().zip(row) {
                    *total = step(*total, x);
                }
            }
            return;
        }
        for (row, total) in block.chunks_exact(block.len() / totals.len()).zip(totals) {
            let mut partials = [identity; PARTIALS];
            let (chunks, rest) = row.as_chunks::<PARTIALS>();
            for chunk in chunks {
                for index in 0..PARTIALS {
                    partials[index] = step(partials[index], chunk[index]);
                }
            }
            for halving in 1..=PARTIALS.ilog2() {
                let half = PARTIALS >> halving;
                for index in 0..half {
                    partials[index] = merge(partials[index], partials[index + half]);
                }
            }
            *total = merge(
                rest.iter().fold(*total, |total, &x| step(total, x)),
                partials[0],
            );
        }
    }

    #[inline(always)]
    fn combine<T: Copy>(self, block: &[T], statistics: &[T], out: &mut [T], f: impl Fn(T, T) -> T) {
        let width = if self == Self::Columns {
            statistics.len()
        } else {
            block.len() / statistics.len()
        };
        for (index, (row, out)) in block
            .chunks_exact(width)
            .zip(out.chunks_exact_mut(width))
            .enumerate()
        {
            if self == Self::Columns {
                for ((slot, &x), &statistic) in out.iter_mut().zip(row).zip(statistics) {
                    *slot = f(x, statistic);
                }
            } else {
                let statistic = statistics[index];
                for (slot, &x) in out.iter_mut().zip(row) {
                    *slot = f(x, statistic);
                }
            }
        }
    }
}
