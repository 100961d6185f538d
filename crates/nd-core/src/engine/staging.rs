//! Room for a block of elements on their way between a view and a kernel.

use std::mem::MaybeUninit;

use crate::DType;
use crate::values::ValuesMut;

/// A block of every input and of the result fits in the first-level cache together.
pub(super) const BLOCK_BYTES: usize = 8 << 10;

/// Stack memory that costs nothing until it is used, and then only as much as is used.
#[repr(align(64))]
pub(super) struct Staging<const BYTES: usize = BLOCK_BYTES>(MaybeUninit<[u8; BYTES]>);

impl<const BYTES: usize> Staging<BYTES> {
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
