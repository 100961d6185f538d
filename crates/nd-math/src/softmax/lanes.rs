//! The passes of softmax over a dense block of lanes, with one statistic for each lane.

use nd_kernel::dispatch;
use nd_kernel::simd::{Simd, SimdBase};

use crate::formula::FormulaFloat;

/// A row is summed in pieces of this length, whose totals are added in f64.
const PIECE: usize = 512;

/// How the lanes lie in a row-major block.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum LaneLayout {
    Rows,
    Columns,
}

impl LaneLayout {
    /// NaN may be passed over here. It spoils its lane through the sum.
    pub(super) fn raise_maxima<T: FormulaFloat>(self, block: &[T], maxima: &mut [T]) {
        dispatch!(simd => match self {
            Self::Columns => fold_columns(block, maxima, larger),
            Self::Rows => {
                for (row, maximum) in block.chunks_exact(block.len() / maxima.len()).zip(maxima) {
                    *maximum = larger(*maximum, row_maximum(simd, row));
                }
            }
        });
    }

    pub(super) fn add_to_sums<T: FormulaFloat>(self, block: &[T], sums: &mut [f64]) {
        dispatch!(simd => match self {
            Self::Columns => fold_columns(block, sums, |sum, x| sum + x.widen()),
            Self::Rows => {
                for (row, sum) in block.chunks_exact(block.len() / sums.len()).zip(sums) {
                    for piece in row.chunks(PIECE) {
                        *sum += row_sum(simd, piece).widen();
                    }
                }
            }
        });
    }

    pub(super) fn subtract<T: FormulaFloat>(self, block: &[T], amounts: &[T], out: &mut [T]) {
        dispatch!(simd => self.combine::<_, T, false>(simd, block, amounts, out));
    }

    pub(super) fn multiply<T: FormulaFloat>(self, block: &[T], factors: &[T], out: &mut [T]) {
        dispatch!(simd => self.combine::<_, T, true>(simd, block, factors, out));
    }

    /// Each element times its lane's statistic if `PRODUCT`, or else less it.
    #[inline(always)]
    fn combine<S: Simd, T: FormulaFloat, const PRODUCT: bool>(
        self,
        simd: S,
        block: &[T],
        statistics: &[T],
        out: &mut [T],
    ) {
        let (by_column, lanes) = (self == Self::Columns, T::Native::<S>::LEN);
        let width = if by_column {
            statistics.len()
        } else {
            block.len() / statistics.len()
        };
        for (index, (row, out)) in block
            .chunks_exact(width)
            .zip(out.chunks_exact_mut(width))
            .enumerate()
        {
            if width < lanes {
                for (column, (slot, &x)) in out.iter_mut().zip(row).enumerate() {
                    let statistic = statistics[if by_column { column } else { index }];
                    *slot = if PRODUCT {
                        x * statistic
                    } else {
                        x - statistic
                    };
                }
                continue;
            }
            let of_row = T::Native::splat(simd, statistics[if by_column { 0 } else { index }]);
            for vector in 0..width.div_ceil(lanes) {
                // The last vector overlaps its neighbour, which spares a scalar tail.
                let start = (vector * lanes).min(width - lanes);
                let x = load(simd, row, start);
                let statistic = if by_column {
                    load(simd, statistics, start)
                } else {
                    of_row
                };
                let result = if PRODUCT {
                    x * statistic
                } else {
                    x - statistic
                };
                result.store_slice(&mut out[start..start + lanes]);
            }
        }
    }
}

#[inline(always)]
fn larger<T: FormulaFloat>(a: T, b: T) -> T {
    if b > a { b } else { a }
}

#[inline(always)]
fn load<S: Simd, T: FormulaFloat>(simd: S, values: &[T], start: usize) -> T::Native<S> {
    T::Native::from_slice(simd, &values[start..start + T::Native::<S>::LEN])
}

#[inline(always)]
fn fold_columns<T: Copy, A: Copy>(block: &[T], totals: &mut [A], step: impl Fn(A, T) -> A) {
    for row in block.chunks_exact(totals.len()) {
        for (total, &x) in totals.iter_mut().zip(row) {
            *total = step(*total, x);
        }
    }
}

#[inline(always)]
fn row_maximum<S: Simd, T: FormulaFloat>(simd: S, row: &[T]) -> T {
    let lanes = T::Native::<S>::LEN;
    let Some(last) = row.len().checked_sub(lanes) else {
        return row.iter().copied().fold(T::neg_infinity(), larger);
    };
    let mut maxima = load(simd, row, last);
    for chunk in row.chunks_exact(lanes) {
        maxima = maxima.max(load(simd, chunk, 0));
    }
    maxima.reduce_max()
}

#[inline(always)]
fn row_sum<S: Simd, T: FormulaFloat>(simd: S, row: &[T]) -> T {
    let chunks = row.chunks_exact(T::Native::<S>::LEN);
    let rest = chunks.remainder().iter().fold(T::zero(), |sum, &x| sum + x);
    let mut sums = T::Native::splat(simd, T::zero());
    for chunk in chunks {
        sums += load(simd, chunk, 0);
    }
    sums.reduce_sum() + rest
}
