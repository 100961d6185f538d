//! Tensors of text and of byte strings.

use nd_kernel::alloc::try_with_capacity;

use super::Tensor;
use crate::DType;
use crate::engine::output::Output;
use crate::engine::view::View;
use crate::error::{Context, Result, error};

impl Tensor {
    /// A 1-D tensor of text, as wide as the longest string. Trailing NULs are lost, as in NumPy.
    ///
    /// ```
    /// use nd_core::{DType, Tensor};
    ///
    /// let splits = Tensor::from_strings(["train", "test"])?;
    /// assert_eq!(splits.dtype(), DType::Unicode(5));
    /// assert_eq!(splits.to_strings()?, ["train", "test"]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn from_strings<S: AsRef<str>>(strings: impl IntoIterator<Item = S>) -> Result<Self> {
        let encode = |text: S| {
            text.as_ref()
                .chars()
                .flat_map(|c| u32::from(c).to_ne_bytes())
                .collect()
        };
        padded(
            &strings.into_iter().map(encode).collect::<Vec<_>>(),
            DType::Unicode,
        )
        .during("from_strings")
    }

    /// A 1-D tensor of byte strings, as wide as the longest. Trailing zeros are lost, as in NumPy.
    ///
    /// ```
    /// let codes = nd_core::Tensor::from_byte_strings([&b"abc"[..], b"d"])?;
    /// assert_eq!(codes.to_byte_strings()?, [&b"abc"[..], b"d"]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn from_byte_strings<S: AsRef<[u8]>>(strings: impl IntoIterator<Item = S>) -> Result<Self> {
        let items: Vec<_> = strings
            .into_iter()
            .map(|bytes| bytes.as_ref().to_vec())
            .collect();
        padded(&items, DType::Bytes).during("from_byte_strings")
    }

    /// The text of each element in row-major order. Fails for another dtype, and for a code point
    /// that a `String` cannot hold, such as a lone surrogate.
    pub fn to_strings(&self) -> Result<Vec<String>> {
        let dtype = self.dtype();
        if !matches!(dtype, DType::Unicode(_)) {
            return Err(error!(DType, "the tensor holds {dtype}, not text")).during("to_strings");
        }
        let decode = |item: &[u8]| {
            let character = |code| {
                char::from_u32(code).ok_or_else(|| error!(Value, "U+{code:X} is not a character"))
            };
            code_points(item).map(character).collect()
        };
        map_items(&self.0, decode).during("to_strings")
    }

    /// The bytes of each element in row-major order. Fails unless the dtype is `Bytes`.
    pub fn to_byte_strings(&self) -> Result<Vec<Vec<u8>>> {
        let dtype = self.dtype();
        if !matches!(dtype, DType::Bytes(_)) {
            return Err(error!(DType, "the tensor holds {dtype}, not byte strings"))
                .during("to_byte_strings");
        }
        map_items(&self.0, |item| Ok(unpadded(item).to_vec())).during("to_byte_strings")
    }
}

fn padded(items: &[Vec<u8>], dtype_of_width: fn(u32) -> DType) -> Result<Tensor> {
    let width = items.iter().map(Vec::len).max().unwrap_or(0) / dtype_of_width(1).itemsize();
    let width = u32::try_from(width.max(1)).map_err(|_| {
        error!(
            Limit,
            "a string of length {width} exceeds the limit of {}",
            u32::MAX
        )
    })?;
    let dtype = dtype_of_width(width);
    Output::new(&[items.len()], dtype)?.allocate(|mut out| {
        let bytes = out.as_values().expect("a new tensor is contiguous").bytes();
        for (slot, item) in bytes.chunks_exact_mut(dtype.itemsize()).zip(items) {
            slot.fill(0);
            slot[..item.len()].copy_from_slice(item);
        }
        Ok(())
    })
}

fn map_items<R>(x: &View<'_>, decode: impl Fn(&[u8]) -> Result<R>) -> Result<Vec<R>> {
    let (reader, mut decoded) = (x.reader(), try_with_capacity(x.size())?);
    for position in 0..x.size() {
        decoded.push(decode(
            reader
                .direct(position..position + 1)
                .expect("one element is a run")
                .bytes(),
        )?);
    }
    Ok(decoded)
}

/// `item` without its trailing zeros.
pub(crate) fn unpadded<T: Default + PartialEq>(item: &[T]) -> &[T] {
    &item[..item
        .iter()
        .rposition(|unit| *unit != T::default())
        .map_or(0, |last| last + 1)]
}

/// The code points of one element of text.
pub(crate) fn code_points(item: &[u8]) -> impl Iterator<Item = u32> {
    unpadded(item.as_chunks().0)
        .iter()
        .map(|&unit| u32::from_ne_bytes(unit))
}
