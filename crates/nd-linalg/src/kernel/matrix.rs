//! Strided matrices, and copying them into dense rows.

use std::ops::Range;

use bytemuck::Pod;
use nd_kernel::strided::gather;
use nd_kernel::transpose::transpose;

/// A matrix whose element `(i, j)` is `data[origin + i * row_stride + j * column_stride]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Matrix<'a, T> {
    pub data: &'a [T],
    pub origin: usize,
    pub rows: usize,
    pub columns: usize,
    pub row_stride: isize,
    pub column_stride: isize,
}

impl<'a, T: Pod> Matrix<'a, T> {
    #[inline(always)]
    pub fn position(&self, row: usize, column: usize) -> usize {
        let offset = row as isize * self.row_stride + column as isize * self.column_stride;
        self.origin.wrapping_add_signed(offset)
    }

    #[inline(always)]
    pub fn get(&self, row: usize, column: usize) -> T {
        self.data[self.position(row, column)]
    }

    #[inline(always)]
    pub fn transposed(self) -> Self {
        Self {
            rows: self.columns,
            columns: self.rows,
            row_stride: self.column_stride,
            column_stride: self.row_stride,
            ..self
        }
    }

    /// The matrix that lies `offset` elements further on.
    #[inline(always)]
    pub fn shifted(self, offset: isize) -> Self {
        Self {
            origin: self.origin.wrapping_add_signed(offset),
            ..self
        }
    }

    #[inline(always)]
    pub fn with_rows(self, rows: Range<usize>) -> Self {
        Self {
            origin: self.position(rows.start, 0),
            rows: rows.len(),
            ..self
        }
    }

    #[inline(always)]
    pub fn with_columns(self, columns: Range<usize>) -> Self {
        self.transposed().with_rows(columns).transposed()
    }

    /// Whether there are elements, and `data` holds them all.
    #[inline(always)]
    pub fn is_in_bounds(&self) -> bool {
        let holds = |row, column| self.position(row, column) < self.data.len();
        let (Some(row), Some(column)) = (self.rows.checked_sub(1), self.columns.checked_sub(1))
        else {
            return false;
        };
        holds(0, 0) && holds(row, 0) && holds(0, column) && holds(row, column)
    }

    #[inline(always)]
    pub fn has_dense_rows(&self) -> bool {
        self.column_stride == 1 || self.columns == 1
    }

    /// A row of a matrix that [has dense rows](Self::has_dense_rows).
    #[inline(always)]
    pub fn row(&self, row: usize) -> &'a [T] {
        debug_assert!(self.has_dense_rows());
        &self.data[self.position(row, 0)..][..self.columns]
    }

    /// This matrix if its rows are dense, or else a copy of it in `buffer`.
    #[inline(always)]
    pub fn densify<'b>(self, buffer: &'b mut [T]) -> Matrix<'b, T>
    where
        'a: 'b,
    {
        if self.has_dense_rows() {
            return self;
        }
        self.copy_to(buffer, self.columns);
        Matrix {
            data: buffer,
            origin: 0,
            row_stride: self.columns as isize,
            column_stride: 1,
            ..self
        }
    }

    /// Writes row `i` to the start of `out[i * pitch..]`.
    pub fn copy_to(&self, out: &mut [T], pitch: usize) {
        let columns_are_dense = self.row_stride == 1 && self.column_stride > 1;
        if columns_are_dense && self.rows.min(self.columns) >= 4 {
            let (source, stride) = (&self.data[self.origin..], self.column_stride as usize);
            return transpose(source, stride, out, pitch, self.columns, self.rows);
        }
        for row in 0..self.rows {
            let out = &mut out[row * pitch..][..self.columns];
            gather(self.data, self.position(row, 0), self.column_stride, out);
        }
    }
}

/// Pairs of matrices to multiply, each `steps` further on than the one before.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pairs<'a, T> {
    pub a: Matrix<'a, T>,
    pub b: Matrix<'a, T>,
    pub steps: [isize; 2],
}

impl<'a, T: Pod> Pairs<'a, T> {
    #[inline(always)]
    pub fn get(&self, index: usize) -> (Matrix<'a, T>, Matrix<'a, T>) {
        let [a_offset, b_offset] = self.steps.map(|step| step * index as isize);
        (self.a.shifted(a_offset), self.b.shifted(b_offset))
    }

    /// The number of elements in each product.
    #[inline(always)]
    pub fn product_size(&self) -> usize {
        self.a.rows * self.b.columns
    }
}

/// Cuts `0..len` into ranges of `step`, the last of which may be shorter.
#[inline(always)]
pub(crate) fn blocks(len: usize, step: usize) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let block = start..len.min(start + step);
        start = block.end;
        (!block.is_empty()).then_some(block)
    })
}
