//! A matrix times a few vectors. Memory limits the speed, so the matrix is read once, in place.

use nd_kernel::dispatch;

use super::matrix::{Matrix, Pairs, blocks};
use super::ring::Ring;

/// The most vectors for which these methods beat packing the matrix.
pub(super) const FEW: usize = 4;

/// Terms of a dot product that are summed before they join the total, which bounds the error.
pub(super) const DOT_DEPTH: usize = 4096;

/// Columns that are summed before they join the total.
const COLUMN_DEPTH: usize = 256;

/// Rows whose sums stay in the first-level cache while the columns are added to them.
pub(super) const SPAN: usize = 1024;

pub(super) fn dots_scratch_len(depth: usize) -> usize {
    2 * FEW * depth.min(DOT_DEPTH)
}

/// Computes each element of each product as a dot product. Either `a` has few rows or `b` has few
/// columns.
pub(super) fn dots<T: Ring>(pairs: Pairs<T>, c: &mut [T], scratch: &mut [T]) {
    let (vector_buffer, row_buffer) = scratch.split_at_mut(scratch.len() / 2);
    c.fill(T::zeroed());
    dispatch!(T::LEVELS; simd => {
        for (index, c) in c.chunks_exact_mut(pairs.product_size()).enumerate() {
            let (a, b) = pairs.get(index);
            let thin = Thin::new(a, b, a.rows < b.columns);
            for terms in blocks(a.columns, DOT_DEPTH) {
                let vectors = thin.vectors.with_columns(terms.clone()).densify(vector_buffer);
                let matrix = thin.matrix.with_columns(terms);
                for rows in blocks(matrix.rows, FEW) {
                    let band = matrix.with_rows(rows.clone()).densify(row_buffer);
                    for row in rows.clone() {
                        for vector in 0..vectors.rows {
                            let sum = T::dot(simd, band.row(row - rows.start), vectors.row(vector));
                            let slot = &mut c[row * thin.row_step + vector * thin.vector_step];
                            *slot = slot.plus(sum);
                        }
                    }
                }
            }
        }
    });
}

pub(super) fn columns_scratch_len(len: usize) -> usize {
    FEW * len.min(SPAN)
}

/// Computes `a · b` as a weighted sum of the dense rows of `b` if `few_rows`, and else of the dense
/// columns of `a`.
pub(super) fn columns<T: Ring>(
    a: Matrix<T>,
    b: Matrix<T>,
    few_rows: bool,
    c: &mut [T],
    scratch: &mut [T],
) {
    let thin = Thin::new(a, b, few_rows);
    c.fill(T::zeroed());
    for rows in blocks(thin.matrix.rows, SPAN) {
        let sums = &mut scratch[..thin.vectors.rows * rows.len()];
        for terms in blocks(a.columns, COLUMN_DEPTH) {
            let lines = thin
                .matrix
                .with_rows(rows.clone())
                .with_columns(terms.clone());
            weighted_sums(lines.transposed(), thin.vectors.with_columns(terms), sums);
            for (vector, sums) in sums.chunks_exact(rows.len()).enumerate() {
                let c = &mut c[rows.start * thin.row_step + vector * thin.vector_step..];
                if thin.row_step == 1 {
                    add(c, sums);
                } else {
                    let slots = c.iter_mut().step_by(thin.row_step);
                    slots
                        .zip(sums)
                        .for_each(|(slot, &sum)| *slot = slot.plus(sum));
                }
            }
        }
    }
}

/// Sets row `i` of `sums` to the sum of the rows of `lines`, weighted by row `i` of `weights`.
fn weighted_sums<T: Ring>(lines: Matrix<T>, weights: Matrix<T>, sums: &mut [T]) {
    sums.fill(T::zeroed());
    dispatch!(T::LEVELS; _ => {
        // Four lines at a time, which saves three loads and stores of the sums.
        for terms in blocks(lines.rows, 4) {
            for (vector, sums) in sums.chunks_exact_mut(lines.columns).enumerate() {
                let weight = |term| weights.get(vector, term);
                if terms.len() == 4 {
                    let first = terms.start;
                    let (p, q) = (lines.row(first), lines.row(first + 1));
                    let (r, s) = (lines.row(first + 2), lines.row(first + 3));
                    let w = [weight(first), weight(first + 1), weight(first + 2), weight(first + 3)];
                    for ((((sum, p), q), r), s) in sums.iter_mut().zip(p).zip(q).zip(r).zip(s) {
                        let front = p.times(w[0]).plus(q.times(w[1]));
                        *sum = sum.plus(front.plus(r.times(w[2]).plus(s.times(w[3]))));
                    }
                    continue;
                }
                for term in terms.clone() {
                    let weight = weight(term);
                    for (sum, value) in sums.iter_mut().zip(lines.row(term)) {
                        *sum = sum.plus(value.times(weight));
                    }
                }
            }
        }
    });
}

/// Computes many dot products whose vectors are interleaved: the same term of all of them is one
/// dense slice.
pub(super) fn interleaved<T: Ring>(pairs: Pairs<T>, c: &mut [T], scratch: &mut [T]) {
    c.fill(T::zeroed());
    for (span, c) in c.chunks_mut(SPAN).enumerate() {
        let (a, b) = pairs.get(span * SPAN);
        let sums = &mut scratch[..c.len()];
        for terms in blocks(a.columns, COLUMN_DEPTH) {
            sums.fill(T::zeroed());
            dispatch!(T::LEVELS; _ => {
                for term in terms {
                    let (x, y) = (&a.data[a.position(0, term)..], &b.data[b.position(term, 0)..]);
                    for ((sum, &x), &y) in sums.iter_mut().zip(x).zip(y) {
                        *sum = sum.plus(x.times(y));
                    }
                }
            });
            add(c, sums);
        }
    }
}

/// Adds `terms` to the start of `sums`.
pub(crate) fn add<T: Ring>(sums: &mut [T], terms: &[T]) {
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum = sum.plus(term);
    }
}

/// A product seen as the rows of a matrix times the rows of a few vectors.
pub(super) struct Thin<'a, T> {
    pub matrix: Matrix<'a, T>,
    pub vectors: Matrix<'a, T>,
    /// The distances in the product from one row to the next, and from one vector to the next.
    pub row_step: usize,
    pub vector_step: usize,
}

impl<'a, T: Ring> Thin<'a, T> {
    #[inline(always)]
    pub fn new(a: Matrix<'a, T>, b: Matrix<'a, T>, few_rows: bool) -> Self {
        let (matrix, vectors, row_step, vector_step) = if few_rows {
            (b.transposed(), a, 1, b.columns)
        } else {
            (a, b.transposed(), b.columns, 1)
        };
        Self {
            matrix,
            vectors,
            row_step,
            vector_step,
        }
    }
}
