//! Slices whose element type is known only at run time.
//!
//! They let one compiled loop serve every dtype. The bytes are aligned for the dtype and, for
//! `Bool`, are 0 or 1: this module is where that makes them typed slices again. Only the gaps
//! between elements of foreign memory may hold other bytes, and those are never read as values.

use std::ops::Range;

use nd_kernel::gather::Lines;

use crate::{DType, Element};

/// A shared slice of elements of one dtype.
#[derive(Clone, Copy, Debug)]
pub struct Values<'a> {
    dtype: DType,
    bytes: &'a [u8],
}

impl<'a> Values<'a> {
    /// `bytes` must hold valid values of `dtype`.
    #[inline]
    pub(crate) fn new(dtype: DType, bytes: &'a [u8]) -> Self {
        Self { dtype, bytes }
    }

    /// Any bytes as elements.
    ///
    /// # Safety
    ///
    /// If `dtype` is `Bool`, they must be 0 or 1.
    #[inline]
    pub unsafe fn from_bytes(dtype: DType, bytes: &'a [u8]) -> Self {
        Self::new(dtype, bytes)
    }

    /// Forgets the type of `values`.
    #[inline]
    pub fn of<T: Element>(values: &'a [T]) -> Self {
        Self::new(T::DTYPE, bytemuck::cast_slice(values))
    }

    /// The dtype.
    #[inline]
    pub fn dtype(self) -> DType {
        self.dtype
    }

    /// The memory, in native byte order.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// The elements in `range`.
    #[inline]
    pub fn slice(self, range: Range<usize>) -> Self {
        let item = self.dtype.itemsize();
        Self::new(
            self.dtype,
            &self.bytes[range.start * item..range.end * item],
        )
    }

    /// The elements after the first `count`.
    #[inline]
    pub fn skip(self, count: usize) -> Self {
        Self::new(self.dtype, &self.bytes[count * self.dtype.itemsize()..])
    }

    /// The elements. Panics unless `T` is the dtype's type.
    #[inline]
    pub fn typed<T: Element>(self) -> &'a [T] {
        let Some(len) = typed_len::<T>(self.dtype, self.bytes) else {
            return &[];
        };
        // SAFETY: the type and the alignment were checked, and the bytes are valid for the dtype.
        unsafe { std::slice::from_raw_parts(self.bytes.as_ptr().cast(), len) }
    }
}

/// An exclusive slice of elements of one dtype.
#[derive(Debug)]
pub struct ValuesMut<'a> {
    dtype: DType,
    bytes: &'a mut [u8],
    /// A hint that the elements would not stay in the caches anyway.
    pub(crate) streams: bool,
}

impl<'a> ValuesMut<'a> {
    /// `bytes` must hold valid values of `dtype`.
    #[inline]
    pub(crate) fn new(dtype: DType, bytes: &'a mut [u8]) -> Self {
        Self {
            dtype,
            bytes,
            streams: false,
        }
    }

    /// Any bytes as room for elements, whose values are unspecified. They are kept unless `dtype`
    /// is `Bool`.
    #[inline]
    pub fn overwriting(dtype: DType, bytes: &'a mut [u8]) -> Self {
        if dtype == DType::Bool {
            bytes.fill(0);
        }
        Self::new(dtype, bytes)
    }

    #[inline]
    pub(crate) fn streamed(self, streams: bool) -> Self {
        Self { streams, ..self }
    }

    /// Forgets the type of `values`.
    #[inline]
    pub fn of<T: Element>(values: &'a mut [T]) -> Self {
        // SAFETY: elements have no padding, and only valid values of the dtype are written.
        let bytes = unsafe {
            std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), size_of_val(values))
        };
        Self::new(T::DTYPE, bytes)
    }

    /// The dtype.
    #[inline]
    pub fn dtype(&self) -> DType {
        self.dtype
    }

    /// The number of elements.
    #[inline]
    pub fn count(&self) -> usize {
        self.bytes.len() / self.dtype.itemsize()
    }

    /// The elements in `range`.
    #[inline]
    pub fn slice(&mut self, range: Range<usize>) -> ValuesMut<'_> {
        let item = self.dtype.itemsize();
        ValuesMut::new(
            self.dtype,
            &mut self.bytes[range.start * item..range.end * item],
        )
    }

    /// The same elements, shared for as long as they were borrowed.
    #[inline]
    pub fn into_values(self) -> Values<'a> {
        Values::new(self.dtype, self.bytes)
    }

    /// The same elements, shared.
    #[inline]
    pub fn as_values(&self) -> Values<'_> {
        Values::new(self.dtype, self.bytes)
    }

    /// The elements. Panics unless `T` is the dtype's type.
    #[inline]
    pub fn typed<T: Element>(self) -> &'a mut [T] {
        let Some(len) = typed_len::<T>(self.dtype, self.bytes) else {
            return &mut [];
        };
        // SAFETY: as for `Values::typed`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.bytes.as_mut_ptr().cast(), len) }
    }

    /// Overwrites the elements with `source`, which has as many of the same dtype.
    #[inline]
    pub(crate) fn copy_from(self, source: Values<'_>) {
        assert!(self.dtype == source.dtype, "values of another dtype");
        self.bytes.copy_from_slice(source.bytes);
    }

    /// Sets every element to zero.
    #[inline]
    pub fn clear(self) {
        self.bytes.fill(0);
    }

    /// Gives every element the value of the first.
    pub(crate) fn repeat_first(self) {
        let item = self.dtype.itemsize();
        let (first, rest) = self.bytes.split_at_mut(item);
        if item.is_power_of_two() && item <= 16 {
            let len = rest.len() / item;
            let line = Lines {
                first: 0,
                pitch: 0,
                stride: 0,
                count: 1,
                len,
            };
            line.gather_bytes(item, first, rest, len);
        } else {
            rest.chunks_exact_mut(item)
                .for_each(|slot| slot.copy_from_slice(first));
        }
    }

    /// The memory. Panics for `Bool`, of which not every byte is a value.
    #[inline]
    pub fn bytes(self) -> &'a mut [u8] {
        assert!(self.dtype != DType::Bool, "bools are written as bools");
        self.bytes
    }

    /// The memory, to be filled only with bytes of values of the same dtype.
    #[inline]
    pub(crate) fn bytes_for_copying(self) -> &'a mut [u8] {
        self.bytes
    }
}

/// The number of elements, or `None` if there are none, whose address may be unaligned.
#[inline]
fn typed_len<T: Element>(dtype: DType, bytes: &[u8]) -> Option<usize> {
    assert!(dtype == T::DTYPE, "elements are read as the wrong type");
    assert!(bytes.is_empty() || bytes.as_ptr().cast::<T>().is_aligned());
    (!bytes.is_empty()).then_some(bytes.len() / size_of::<T>())
}

/// Evaluates an expression with an alias for a byte array of `itemsize`, if that size is common.
#[doc(hidden)]
#[macro_export]
macro_rules! __with_word {
    ($itemsize:expr, $W:ident => $body:expr, _ => $otherwise:expr) => {
        $crate::__with_word!($itemsize, $W in [1, 2, 4, 8, 16] => $body, _ => $otherwise)
    };
    ($itemsize:expr, $W:ident in [$($size:literal),+] => $body:expr, _ => $otherwise:expr) => {
        match $itemsize {
            $($size => {
                type $W = [u8; $size];
                $body
            })+
            _ => $otherwise,
        }
    };
}

pub use __with_word as with_word;
