//! A destination matrix whose rows a kernel can reach in a few instructions.

use std::marker::PhantomData;
use std::ptr::NonNull;

use nd_core::Element;
use nd_core::internal::ViewMut;

/// Exclusive access to dense rows. The memory between them may belong to others.
#[derive(Debug)]
pub(crate) struct RowsMut<'a, T> {
    /// The rows are disjoint runs of valid elements.
    first: NonNull<T>,
    rows: usize,
    columns: usize,
    pitch: isize,
    borrow: PhantomData<&'a mut [T]>,
}

impl<'a, T> RowsMut<'a, T> {
    /// The rows of `view`, if it is a matrix with elements whose rows are dense.
    pub fn of(view: &'a mut ViewMut<'_>) -> Option<Self>
    where
        T: Element,
    {
        let (&[rows @ (1..), columns @ (1..)], &[pitch, _]) = (view.shape(), view.strides()) else {
            return None;
        };
        // This checks the type and the stride.
        view.run::<T>(&[0, 0], 1, columns)?;
        let first = view.base_ptr().cast::<T>().wrapping_add(view.origin());
        Some(Self {
            first: NonNull::new(first)?,
            rows,
            columns,
            pitch,
            borrow: PhantomData,
        })
    }

    /// The whole rows of `columns` elements in `values`. Panics if `columns` is 0.
    #[inline]
    pub fn from_slice(values: &'a mut [T], columns: usize) -> Self {
        Self {
            rows: values.len() / columns,
            first: NonNull::from(values).cast(),
            columns,
            pitch: columns as isize,
            borrow: PhantomData,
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
