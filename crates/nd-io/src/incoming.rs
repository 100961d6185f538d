//! The memory of a tensor that is being loaded.

use nd_core::internal::{Layout, adopt_buffer};
use nd_core::{DType, Order, Result, Tensor};
use nd_kernel::alloc::{Buffer, Contents};
use nd_kernel::threads;

use crate::errors::out_of_memory;
use crate::source::{BYTES_PER_NANO, CACHED_BYTES, Source};

/// Bytes that become a tensor without a copy.
pub(crate) struct Incoming {
    memory: Memory,
    len: usize,
}

enum Memory {
    Whole(Buffer),
    /// Words, so that it is aligned for every dtype. Allocators move large blocks by remapping.
    Growing {
        words: Vec<u64>,
        max_len: usize,
    },
}

impl Incoming {
    /// Room for `len` bytes of `dtype`. A size that `source` cannot vouch for is only a claim, so
    /// then the memory grows as the bytes arrive.
    pub(crate) fn new(len: usize, dtype: DType, source: &dyn Source) -> Result<Self> {
        if source.remaining().is_none() {
            return Ok(Self::growing(len));
        }
        let buffer = Buffer::new(len, dtype.alignment(), Contents::Unspecified)?;
        Ok(Self {
            memory: Memory::Whole(buffer),
            len: 0,
        })
    }

    pub(crate) fn growing(max_len: usize) -> Self {
        Self {
            memory: Memory::Growing {
                words: Vec::new(),
                max_len,
            },
            len: 0,
        }
    }

    #[cfg(feature = "text")]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    fn bytes(&mut self) -> &mut [u8] {
        match &mut self.memory {
            Memory::Whole(buffer) => &mut buffer[..self.len],
            Memory::Growing { words, .. } => &mut bytemuck::cast_slice_mut(words)[..self.len],
        }
    }

    /// Adds `len` bytes, for the caller to fill.
    pub(crate) fn extend(&mut self, len: usize) -> Result<&mut [u8]> {
        let start = self.len;
        if let Memory::Growing { words, max_len } = &mut self.memory {
            let needed = (start + len).div_ceil(8);
            if needed > words.capacity() {
                let capacity = (needed + needed / 4).min(max_len.div_ceil(8)).max(needed);
                words
                    .try_reserve_exact(capacity - words.len())
                    .map_err(out_of_memory)?;
            }
            words.resize(needed, 0);
        }
        self.len += len;
        Ok(&mut self.bytes()[start..])
    }

    /// Adds the next `len` bytes of `source`.
    pub(crate) fn read(&mut self, source: &mut dyn Source, len: usize) -> Result<()> {
        let step = match self.memory {
            Memory::Whole(_) => usize::MAX,
            Memory::Growing { .. } => CACHED_BYTES,
        };
        (0..len)
            .step_by(step)
            .try_for_each(|done| source.fill_exact(self.extend(step.min(len - done))?, "the data"))
    }

    /// Makes what a file holds valid as `dtype`: in this machine's byte order, and 0 or 1 if bool.
    pub(crate) fn normalize(&mut self, dtype: DType, is_swapped: bool) {
        let fix: fn(&mut [u8]) = match (dtype.alignment(), is_swapped) {
            _ if dtype == DType::Bool => {
                |bytes| bytes.iter_mut().for_each(|byte| *byte = (*byte).min(1))
            }
            (2, true) => |bytes| map_words(bytes, u16::swap_bytes),
            (4, true) => |bytes| map_words(bytes, u32::swap_bytes),
            (8, true) => |bytes| map_words(bytes, u64::swap_bytes),
            _ => return,
        };
        let nanos = self.len / BYTES_PER_NANO;
        threads::for_each(self.bytes().chunks_mut(CACHED_BYTES), nanos, fix);
    }

    pub(crate) fn into_tensor(
        self,
        dtype: DType,
        shape: &[usize],
        strides: &[isize],
    ) -> Result<Tensor> {
        let buffer = match self.memory {
            Memory::Whole(buffer) => buffer,
            Memory::Growing { mut words, .. } => {
                words.shrink_to_fit();
                Buffer::from_vec(words)
            }
        };
        adopt_buffer(buffer, dtype, shape, strides)
    }

    pub(crate) fn into_row_major(self, dtype: DType, shape: &[usize]) -> Result<Tensor> {
        self.into_tensor(dtype, shape, Layout::dense(shape, Order::C)?.strides())
    }
}

fn map_words<W: bytemuck::Pod>(bytes: &mut [u8], change: impl Fn(W) -> W) {
    for word in bytemuck::cast_slice_mut(bytes) {
        *word = change(*word);
    }
}
