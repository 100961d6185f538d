//! A destination matrix whose rows a kernel can reach in a few instructions.

use std::marker::PhantomData;
use std::ptr::NonNull;

/// Exclusive access to dense rows. The memory between them may belong to others.
#[derive(Debug)]
pub struct RowsMut<'a, T> {
    first: NonNull<T>,
    rows: usize,
    columns: usize,
    pitch: isize,
    borrow: PhantomData<&'a mut [T]>,
}

impl<'a, T> RowsMut<'a, T> {
    /// # Safety
    ///
    /// The rows must be disjoint runs of valid elements, borrowed exclusively for `'a`.
    #[inline]
    pub(super) unsafe fn new(first: NonNull<T>, rows: usize, columns: usize, pitch: isize) -> Self {
        Self {
            first,
            rows,
            columns,
            pitch,
            borrow: PhantomData,
        }
    }

    /// The whole rows of `columns` elements in `values`. Panics if `columns` is 0.
    #[inline]
    pub fn from_slice(values: &'a mut [T], columns: usize) -> Self {
        let rows = values.len() / columns;
        // SAFETY: the rows follow one another within the slice.
        unsafe {
            Self::new(
                NonNull::from(values).cast(),
                rows,
                columns,
                columns as isize,
            )
        }
    }

    /// The numbers of rows and of columns.
    #[inline]
    pub fn shape(&self) -> [usize; 2] {
        [self.rows, self.columns]
    }

    /// One row. Panics if there is no such row.
    #[inline]
    pub fn row(&mut self, row: usize) -> &mut [T] {
        assert!(row < self.rows, "row out of range");
        // SAFETY: the row is one of those that `self` has borrowed.
        unsafe {
            let start = self.first.offset(row as isize * self.pitch);
            std::slice::from_raw_parts_mut(start.as_ptr(), self.columns)
        }
    }

    /// The address of the first row and the step to the next in elements, for a library's kernel.
    #[inline]
    pub fn raw_parts(&mut self) -> (*mut T, isize) {
        (self.first.as_ptr(), self.pitch)
    }
}
