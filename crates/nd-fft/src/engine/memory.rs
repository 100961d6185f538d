//! Memory whose lines interleave, so that it cannot be cut into one slice for each thread.

use std::marker::PhantomData;

use super::FftReal;

/// Scalars to read, from a slice or from a [`Target`].
#[derive(Clone, Copy)]
pub(super) struct Readable<'a, T> {
    address: *const T,
    len: usize,
    borrow: PhantomData<&'a [T]>,
}

// SAFETY: the memory is a shared slice, or a target whose maker has ruled out data races.
unsafe impl<T: Sync> Sync for Readable<'_, T> {}

impl<'a, T: FftReal> Readable<'a, T> {
    #[inline(always)]
    pub(super) fn new(values: &'a [T]) -> Self {
        Self {
            address: values.as_ptr(),
            len: values.len(),
            borrow: PhantomData,
        }
    }

    #[inline(always)]
    fn checked(self, at: usize, count: usize) -> *const T {
        assert!(count <= self.len && at <= self.len - count);
        self.address.wrapping_add(at)
    }

    #[inline(always)]
    pub(super) fn scalar(self, at: usize) -> T {
        // SAFETY: the index is checked.
        unsafe { self.checked(at, 1).read() }
    }

    pub(super) fn len(self) -> usize {
        self.len
    }

    pub(super) fn pointer(self) -> *const T {
        self.address
    }
}

/// The scalars that a pass writes, from several threads at once.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a, T>(Readable<'a, T>);

impl<'a, T: FftReal> Target<'a, T> {
    /// # Safety
    ///
    /// As for [`from_raw`](Self::from_raw).
    pub(crate) unsafe fn new(values: &'a mut [T]) -> Self {
        // SAFETY: the slice is borrowed exclusively, and the caller vouches for the rest.
        unsafe { Self::from_raw(values.as_mut_ptr(), values.len()) }
    }

    /// # Safety
    ///
    /// The `len` scalars at `address` must lie in one allocation. The target may be given to one
    /// pass at a time, whose lines do not overlap and hold only initialised scalars that nothing
    /// else uses during `'a`. A pass gives each line to one thread.
    pub(crate) unsafe fn from_raw(address: *mut T, len: usize) -> Self {
        Self(Readable {
            address,
            len,
            borrow: PhantomData,
        })
    }

    #[inline(always)]
    pub(super) fn readable(self) -> Readable<'a, T> {
        self.0
    }

    #[inline(always)]
    pub(super) fn write(self, at: usize, values: &[T]) {
        let address = self.0.checked(at, values.len()).cast_mut();
        // SAFETY: the range is checked and belongs to this thread. Nothing borrows from it.
        unsafe { address.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
    }

    /// # Safety
    ///
    /// The range must not be reached in any other way while the slice lives.
    pub(super) unsafe fn slice(self, at: usize, count: usize) -> &'a mut [T] {
        // SAFETY: the range is checked, and the caller vouches that it is not aliased.
        unsafe { std::slice::from_raw_parts_mut(self.0.checked(at, count).cast_mut(), count) }
    }
}

/// The index of element `index` of the line that begins at `start`.
#[inline(always)]
pub(super) fn advance(start: usize, index: usize, step: isize) -> usize {
    start.wrapping_add_signed((index as isize).wrapping_mul(step))
}
