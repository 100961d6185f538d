//! Room for a block of elements on their way between a view and a kernel.

use std::mem::MaybeUninit;

use nd_kernel::machine::L1_BYTES;

use crate::DType;
use crate::values::ValuesMut;

/// A block of every input and of the result fits in the first-level cache together.
pub(super) const BLOCK_BYTES: usize = L1_BYTES / 4;

/// Stack memory that costs nothing until it is used, and then only as much as is used.
#[repr(align(64))]
pub(super) struct StackBlock<const BYTES: usize = BLOCK_BYTES>(MaybeUninit<[u8; BYTES]>);

impl<const BYTES: usize> StackBlock<BYTES> {
    pub(super) const EMPTY: Self = Self(MaybeUninit::uninit());

    /// `count` zeros of `dtype`, which is valid for all. Panics if they do not fit.
    #[inline]
    pub(super) fn zeros(&mut self, dtype: DType, count: usize) -> ValuesMut<'_> {
        let (start, len) = (self.0.as_mut_ptr().cast::<u8>(), count * dtype.itemsize());
        assert!(len.max(64) <= BYTES, "more than a block is staged");
        // SAFETY: the bytes lie in the array, and are initialised before they are lent.
        let bytes = unsafe {
            // A fixed size needs no call, which would show in the time of a tiny operation.
            if len <= 64 {
                start.write_bytes(0, 64);
            } else {
                start.write_bytes(0, len);
            }
            std::slice::from_raw_parts_mut(start, len)
        };
        ValuesMut::new(dtype, bytes)
    }
}
