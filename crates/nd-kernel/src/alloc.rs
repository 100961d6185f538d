//! Fallible allocation of initialised memory that starts on a cache line.

use std::alloc::{self, Layout};
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use bytemuck::{NoUninit, Pod};

use crate::machine::CACHE_LINE;
use crate::recycle;

/// The system refused an allocation, or its size does not fit in an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AllocError {
    bytes: u128,
}

impl fmt::Display for AllocError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot allocate {} bytes", self.bytes)
    }
}

impl std::error::Error for AllocError {}

impl AllocError {
    fn of<T>(len: usize) -> Self {
        Self {
            bytes: len as u128 * size_of::<T>() as u128,
        }
    }
}

/// What new memory holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// Zeros.
    Zeroed,
    /// Zeros that are about to be overwritten, so a freed buffer is better than untouched pages.
    Cleared,
    /// Any initialised bytes, such as those of a freed buffer. Large buffers are not touched.
    Unspecified,
}

/// Memory from the global allocator, freed on drop.
#[derive(Debug)]
pub(crate) struct Block {
    address: NonNull<u8>,
    layout: Layout,
}

// SAFETY: a block owns its bytes, like a `Vec<u8>`.
unsafe impl Send for Block {}
// SAFETY: as above; it has no interior mutability.
unsafe impl Sync for Block {}

impl Block {
    fn zeroed(layout: Layout) -> Option<Self> {
        assert!(layout.size() > 0);
        // SAFETY: the size is not zero.
        let address = NonNull::new(unsafe { alloc::alloc_zeroed(layout) })?;
        advise_huge_pages(address.as_ptr(), layout.size());
        Some(Self { address, layout })
    }

    fn cleared(self) -> Self {
        // SAFETY: the block owns this many bytes.
        unsafe { self.address.write_bytes(0, self.size()) };
        self
    }

    pub(crate) fn size(&self) -> usize {
        self.layout.size()
    }

    pub(crate) fn align(&self) -> usize {
        self.layout.align()
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.size() > 0 {
            // SAFETY: the global allocator gave this address for this layout.
            unsafe { alloc::dealloc(self.address.as_ptr(), self.layout) };
        }
    }
}

/// Asks for huge pages, which make the first touch of a large buffer several times faster.
#[cfg(target_os = "linux")]
fn advise_huge_pages(address: *mut u8, size: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    /// A multiple of every base page size in use.
    const PAGE: usize = 64 << 10;
    if size >= HUGE_PAGE {
        let skipped = address.align_offset(PAGE);
        let len = (size - skipped) / PAGE * PAGE;
        // SAFETY: the range lies in one allocation, and this advice never changes its contents.
        // A refusal only costs speed.
        unsafe { libc::madvise(address.add(skipped).cast(), len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_: *mut u8, _: usize) {}

/// Owned, initialised bytes that can move in from and out to a `Vec` without a copy.
#[derive(Debug)]
pub struct Buffer {
    block: ManuallyDrop<Block>,
    /// `Vec` frees with its element's alignment, so a cache line is reached by skipping bytes.
    start: usize,
    len: usize,
    /// Whether the bytes after `len` are initialised too, unlike the spare capacity of a `Vec`.
    recyclable: bool,
}

impl Buffer {
    /// The bytes as a pointer, which may be written through while nothing borrows them.
    #[inline]
    pub fn as_raw(&self) -> NonNull<[u8]> {
        // SAFETY: the start lies in the block.
        NonNull::slice_from_raw_parts(unsafe { self.block.address.add(self.start) }, self.len)
    }

    /// Allocates `len` bytes for elements that are aligned to `align`, a power of two up to 64.
    pub fn new(len: usize, align: usize, contents: Contents) -> Result<Self, AllocError> {
        let error = AllocError::of::<u8>(len);
        let size = len.checked_add(2 * CACHE_LINE - 1).ok_or(error)? / CACHE_LINE * CACHE_LINE;
        let layout = Layout::from_size_align(size, align).map_err(|_| error)?;
        let recycled = match contents {
            Contents::Unspecified => recycle::take(size, align),
            Contents::Cleared => recycle::take(size, align).map(Block::cleared),
            Contents::Zeroed => None,
        };
        let block = recycled.or_else(|| Block::zeroed(layout)).or_else(|| {
            recycle::clear();
            Block::zeroed(layout)
        });
        let block = block.ok_or(error)?;
        let start = block.address.addr().get().wrapping_neg() % CACHE_LINE;
        Ok(Self {
            block: ManuallyDrop::new(block),
            start,
            len,
            recyclable: true,
        })
    }

    /// Takes over the memory of `values`.
    pub fn from_vec<T: NoUninit>(values: Vec<T>) -> Self {
        let mut values = ManuallyDrop::new(values);
        let block = Block {
            address: NonNull::new(values.as_mut_ptr().cast()).expect("a Vec is never null"),
            layout: Layout::array::<T>(values.capacity()).expect("the Vec was allocated so"),
        };
        let len = size_of_val(values.as_slice());
        Self {
            block: ManuallyDrop::new(block),
            start: 0,
            len,
            recyclable: false,
        }
    }

    /// Gives the memory to a `Vec`, with the index at which this buffer's bytes begin in it, or
    /// returns the buffer if it was not allocated the way that a `Vec<T>` is.
    ///
    /// # Safety
    ///
    /// The bytes must be valid values of `T`, and so must zeros.
    pub unsafe fn into_vec<T: NoUninit>(self) -> Result<(Vec<T>, usize), Self> {
        let item = size_of::<T>();
        let whole_items = [self.block.size(), self.start, self.len]
            .iter()
            .all(|n| n % item == 0);
        if self.block.align() != align_of::<T>() || !whole_items {
            return Err(self);
        }
        let this = ManuallyDrop::new(self);
        let address = this.block.address.as_ptr();
        // SAFETY: the block has the layout of a `Vec<T>` of this capacity and is not freed here.
        // The skipped bytes are zeroed, and the caller vouches for the rest.
        let values = unsafe {
            address.write_bytes(0, this.start);
            let len = (this.start + this.len) / item;
            Vec::from_raw_parts(address.cast(), len, this.block.size() / item)
        };
        Ok((values, this.start / item))
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        // SAFETY: the range lies in the block and is initialised.
        unsafe { std::slice::from_raw_parts(self.block.address.as_ptr().add(self.start), self.len) }
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        let address = self.block.address.as_ptr();
        // SAFETY: as in `deref`, and the buffer is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(address.add(self.start), self.len) }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let block = unsafe { ManuallyDrop::take(&mut self.block) };
        if self.recyclable {
            recycle::give(block);
        }
    }
}

/// Working memory of a kernel: a slice of `T` that starts on a cache line and is recycled.
#[derive(Debug)]
pub struct Scratch<T = u8> {
    buffer: Buffer,
    element: PhantomData<T>,
}

impl<T: Pod> Scratch<T> {
    /// `len` elements with unspecified values, which may be NaN.
    pub fn new(len: usize) -> Result<Self, AllocError> {
        let bytes = len
            .checked_mul(size_of::<T>())
            .ok_or(AllocError::of::<T>(len))?;
        let buffer = Buffer::new(bytes, align_of::<T>(), Contents::Unspecified)?;
        Ok(Self {
            buffer,
            element: PhantomData,
        })
    }

    /// `len` zeros.
    pub fn zeroed(len: usize) -> Result<Self, AllocError> {
        let mut scratch = Self::new(len)?;
        scratch.buffer.fill(0);
        Ok(scratch)
    }
}

impl Default for Scratch {
    /// No memory yet: see [`room`](Self::room).
    #[inline]
    fn default() -> Self {
        Self {
            buffer: Buffer::from_vec(Vec::<u128>::new()),
            element: PhantomData,
        }
    }
}

impl Scratch {
    /// Room for `len` elements of any type, growing if need be. The values stay from one call to
    /// the next unless it grows, and are otherwise unspecified.
    #[inline]
    pub fn room<T: Pod>(&mut self, len: usize) -> Result<&mut [T], AllocError> {
        let bytes = len.saturating_mul(size_of::<T>());
        if self.buffer.len() < bytes {
            self.buffer = Buffer::new(bytes, align_of::<u64>(), Contents::Unspecified)?;
        }
        Ok(bytemuck::cast_slice_mut(&mut self.buffer[..bytes]))
    }
}

impl<T: Pod> Deref for Scratch<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.buffer)
    }
}

impl<T: Pod> DerefMut for Scratch<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.buffer)
    }
}

/// An empty `Vec` with room for `capacity` elements.
pub fn try_with_capacity<T>(capacity: usize) -> Result<Vec<T>, AllocError> {
    let mut values = Vec::<T>::new();
    values
        .try_reserve_exact(capacity)
        .map_err(|_| AllocError::of::<T>(capacity))?;
    advise_huge_pages(values.as_mut_ptr().cast(), capacity * size_of::<T>());
    Ok(values)
}

/// The fallible form of `vec![value; len]`.
pub fn try_vec<T: Clone>(value: T, len: usize) -> Result<Vec<T>, AllocError> {
    let mut values = try_with_capacity(len)?;
    values.resize(len, value);
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buffers_start_on_a_cache_line_and_zeroed_ones_never_hold_old_bytes() {
        for len in [0, 1, 63, 64, 5000, 3 << 20] {
            Buffer::new(len, 4, Contents::Unspecified)
                .unwrap()
                .fill(0xAB);
            let buffer = Buffer::new(len, 4, Contents::Zeroed).unwrap();
            assert_eq!(
                (buffer.len(), buffer.as_ptr().addr() % CACHE_LINE),
                (len, 0)
            );
            assert!(buffer.iter().all(|&byte| byte == 0));
        }
    }

    #[test]
    fn impossible_sizes_are_errors() {
        for len in [1 << 60, isize::MAX as usize, usize::MAX] {
            assert!(Buffer::new(len, 8, Contents::Zeroed).is_err());
            assert!(Scratch::<f64>::new(len).is_err());
            assert!(try_vec(0_u64, len).is_err());
        }
    }

    #[test]
    fn memory_moves_between_buffers_and_vecs_of_the_same_alignment() {
        let values = vec![1_u32, 2, 3];
        let address = values.as_ptr();
        // SAFETY: any bytes are valid integers, here and below.
        let refused = unsafe { Buffer::from_vec(values).into_vec::<u16>() }.unwrap_err();
        // SAFETY: as above.
        let (values, start) = unsafe { refused.into_vec::<i32>() }.unwrap();
        assert_eq!(
            (values.as_ptr().cast(), &values[start..]),
            (address, &[1, 2, 3][..])
        );

        let mut buffer = Buffer::new(16, 8, Contents::Zeroed).unwrap();
        buffer.fill(0xFF);
        // SAFETY: as above.
        let (values, start) = unsafe { buffer.into_vec::<i64>() }.unwrap();
        assert_eq!(values[start..], [-1, -1]);
    }
}
