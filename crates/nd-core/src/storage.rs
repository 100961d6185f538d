//! The memory behind tensors.

use std::cell::UnsafeCell;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::Arc;

use nd_kernel::alloc::{Buffer, Contents};

use crate::DType;
use crate::error::{Result, error};

const INLINE_WORDS: usize = 8;

/// Initialised bytes.
#[derive(Debug)]
pub(crate) enum Storage {
    /// Small results share the allocation of their reference count.
    Inline {
        words: Words,
        len: usize,
    },
    Owned(Buffer),
    Foreign(Foreign),
}

/// A cell, since a binding writes to shared storage through [`Storage::as_raw`].
#[derive(Debug)]
pub(crate) struct Words(UnsafeCell<[u64; INLINE_WORDS]>);

// SAFETY: whoever writes through a shared reference vouches that nothing else uses the words.
unsafe impl Sync for Words {}
impl RefUnwindSafe for Words {}

impl Storage {
    /// Room for `count` valid values of `dtype`.
    #[inline]
    pub(crate) fn new(dtype: DType, count: usize, contents: Contents) -> Result<Self> {
        let len = count
            .checked_mul(dtype.itemsize())
            .ok_or_else(|| error!(Allocation, "cannot allocate {count} elements of {dtype}"))?;
        if len <= 8 * INLINE_WORDS {
            return Ok(Self::inline(len));
        }
        let any_bytes_are_valid = !matches!(dtype, DType::Bool | DType::Unicode(_));
        let contents = if any_bytes_are_valid || contents == Contents::Zeroed {
            contents
        } else {
            Contents::Cleared
        };
        Ok(Self::Owned(Buffer::new(len, dtype.alignment(), contents)?))
    }

    /// [`new`](Self::new) with unspecified contents. A few elements are made where they will stay,
    /// since moving them shows in the time of a tiny call.
    #[inline(always)]
    pub(crate) fn shared(dtype: DType, count: usize) -> Result<Arc<Self>> {
        match count.saturating_mul(dtype.itemsize()) {
            len if len <= 8 * INLINE_WORDS => Ok(Arc::new(Self::inline(len))),
            _ => Self::new(dtype, count, Contents::Unspecified).map(Arc::new),
        }
    }

    #[inline(always)]
    fn inline(len: usize) -> Self {
        let words = Words(UnsafeCell::new([0; INLINE_WORDS]));
        Self::Inline { words, len }
    }

    #[inline]
    pub(crate) fn as_raw(&self) -> NonNull<[u8]> {
        match self {
            Self::Inline { words, len } => {
                NonNull::slice_from_raw_parts(NonNull::from(&words.0).cast(), *len)
            }
            Self::Owned(buffer) => buffer.as_raw(),
            Self::Foreign(foreign) => foreign.memory,
        }
    }

    #[inline]
    pub(crate) fn is_writable(&self) -> bool {
        !matches!(self, Self::Foreign(foreign) if !foreign.writable)
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        // SAFETY: the bytes are this storage's, or were promised to `Foreign::new`.
        unsafe { self.as_raw().as_ref() }
    }

    /// `None` for foreign memory that is read-only.
    #[inline]
    pub(crate) fn bytes_mut(&mut self) -> Option<&mut [u8]> {
        if let Self::Inline { words, len } = self {
            return Some(&mut bytemuck::cast_slice_mut(words.0.get_mut())[..*len]);
        }
        // SAFETY: as in `bytes`, and the storage is borrowed exclusively.
        self.is_writable()
            .then(|| unsafe { self.as_raw().as_mut() })
    }

    /// See [`Foreign::showing`].
    #[inline]
    pub(crate) fn source(&self) -> Option<u64> {
        match self {
            Self::Foreign(foreign) => foreign.source,
            _ => None,
        }
    }

    /// Whether someone outside expects to see writes, so that writing to a copy would lose them.
    pub(crate) fn writes_through(&self) -> bool {
        matches!(self, Self::Foreign(foreign) if foreign.writable)
    }
}

/// Memory that something else owns, such as a mapped file or a NumPy array.
pub struct Foreign {
    memory: NonNull<[u8]>,
    writable: bool,
    source: Option<u64>,
    _owner: Box<dyn Send + Sync>,
}

// SAFETY: the owner is `Send + Sync`, and the memory is used like an owned slice.
unsafe impl Send for Foreign {}
// SAFETY: as above.
unsafe impl Sync for Foreign {}
// The owner is only ever dropped.
impl UnwindSafe for Foreign {}
impl RefUnwindSafe for Foreign {}

impl Foreign {
    /// Wraps `memory`, keeping `owner` for as long as a tensor uses it.
    ///
    /// # Safety
    ///
    /// While `owner` lives, the memory must stay valid and initialised, and nothing else may write
    /// to it, nor read it while a tensor writes.
    pub unsafe fn new(
        memory: NonNull<[u8]>,
        writable: bool,
        owner: impl Send + Sync + 'static,
    ) -> Self {
        Self {
            memory,
            writable,
            source: None,
            _owner: Box::new(owner),
        }
    }

    /// Names what the memory shows, for data that can appear at several addresses, as a file does.
    #[must_use]
    pub fn showing(self, source: Option<u64>) -> Self {
        Self { source, ..self }
    }
}

impl std::fmt::Debug for Foreign {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Foreign")
            .field("writable", &self.writable)
            .finish_non_exhaustive()
    }
}
