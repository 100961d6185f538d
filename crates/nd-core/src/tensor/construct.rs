//! Making tensors from Rust values and from foreign memory.

use std::sync::Arc;

use nd_kernel::alloc::Buffer;

use super::Tensor;
use crate::engine::view::{Memory, View};
use crate::error::{Context, Result, ensure};
use crate::layout::{Dims, Layout};
use crate::storage::{Foreign, Storage};
use crate::{DType, Element, Order, Shape};

/// Makes a [`Tensor`] from nested literals, keeping their Rust type.
///
/// ```
/// use nd_core::{DType, tensor};
///
/// assert_eq!(tensor![[1, 2, 3], [4, 5, 6]].shape(), [2, 3]);
/// assert_eq!(tensor![0.5_f32; 4].dtype(), DType::F32);
/// ```
#[macro_export]
macro_rules! tensor {
    ($($items:tt)*) => {
        $crate::Tensor::from([$($items)*])
    };
}

impl Tensor {
    /// A row-major tensor that takes over the memory of `values`.
    ///
    /// ```
    /// use nd_core::{Tensor, tensor};
    ///
    /// assert_eq!(Tensor::from_vec(vec![1, 2, 3, 4], [2, 2])?, tensor![[1, 2], [3, 4]]);
    /// # Ok::<(), nd_core::Error>(())
    /// ```
    pub fn from_vec<T: Element>(values: Vec<T>, shape: impl Into<Shape>) -> Result<Self> {
        let layout = filled_layout(&shape.into(), values.len()).during("from_vec")?;
        Ok(Self::adopt(values, layout))
    }

    /// `layout` must lie within `values`.
    pub(super) fn adopt<T: Element>(values: Vec<T>, layout: Layout) -> Self {
        Self::from_storage(Storage::Owned(Buffer::from_vec(values)), T::DTYPE, layout)
    }

    pub(super) fn from_storage(storage: Storage, dtype: DType, layout: Layout) -> Self {
        Self(View {
            memory: Memory::Shared(Arc::new(storage)),
            dtype,
            layout,
        })
    }
}

fn filled_layout(shape: &[usize], count: usize) -> Result<Layout> {
    let layout = Layout::dense(shape, Order::C)?;
    ensure!(
        layout.size() == count,
        Shape,
        "{count} values do not fill shape {shape:?}, which has {}",
        layout.size()
    );
    Ok(layout)
}

impl Foreign {
    /// A tensor over this memory, which starts at its lowest element. `strides` count elements.
    ///
    /// Fails if the memory is too short or misaligned, or if a bool is neither 0 nor 1.
    pub fn into_tensor(self, dtype: DType, shape: &[usize], strides: &[isize]) -> Result<Tensor> {
        Tensor::checked(Storage::Foreign(self), dtype, shape, strides)
    }
}

/// A tensor that takes over `buffer`, with the checks of [`Foreign::into_tensor`].
pub fn adopt_buffer(
    buffer: Buffer,
    dtype: DType,
    shape: &[usize],
    strides: &[isize],
) -> Result<Tensor> {
    Tensor::checked(Storage::Owned(buffer), dtype, shape, strides)
}

impl Tensor {
    fn checked(storage: Storage, dtype: DType, shape: &[usize], strides: &[isize]) -> Result<Self> {
        let (layout, span) = Layout::strided(shape, strides)?;
        let bytes = storage.bytes();
        let used = span
            .checked_mul(dtype.itemsize())
            .and_then(|len| bytes.get(..len));
        ensure!(
            used.is_some(),
            Shape,
            "{} bytes are too few for shape {shape:?} of {dtype}",
            bytes.len()
        );
        let alignment = dtype.alignment();
        ensure!(
            span == 0 || bytes.as_ptr().addr().is_multiple_of(alignment),
            Unsupported,
            "the data is not aligned to {alignment} bytes, as {dtype} must be"
        );
        let tensor = Tensor::from_storage(storage, dtype, layout);
        ensure!(
            dtype != DType::Bool || holds_bools(&tensor.0, span),
            Unsupported,
            "the data has bool bytes other than 0 and 1"
        );
        Ok(tensor)
    }
}

/// Whether every element, within the first `span` bytes, is 0 or 1. The bytes between elements may
/// belong to others, such as the other fields of a record.
fn holds_bools(x: &View<'_>, span: usize) -> bool {
    let (x, bytes) = (x.without_repeats(), x.values().bytes());
    if x.size() >= span {
        return bytes[..span].iter().fold(0, |bits, byte| bits | byte) <= 1;
    }
    let (loops, mut bits) = (x.permute(&x.memory_order()).loops(), 0);
    let [stride] = loops.inner().strides;
    loops.for_each_run(0..x.size(), |[offset], run| {
        let at = |i| x.origin().wrapping_add_signed(offset + i as isize * stride);
        bits = (0..run.len()).fold(bits, |bits, i| bits | bytes[at(i)]);
    });
    bits <= 1
}

/// Turns a tensor of `u8` into one of bools in place: every byte but 0 is true.
pub fn bools_from_bytes(bytes: Tensor) -> Result<Tensor> {
    bytes.dtype().require(DType::U8)?;
    let mut view = bytes.0;
    if let Memory::Shared(storage) = &mut view.memory
        && !storage.writes_through()
        && let Some(bytes) = Arc::get_mut(storage).and_then(Storage::bytes_mut)
    {
        bytes.iter_mut().for_each(|byte| *byte = (*byte).min(1));
        return Ok(Tensor(View {
            dtype: DType::Bool,
            ..view
        }));
    }
    Tensor(view).astype(DType::Bool)
}

/// A 0-d tensor. Unlike the plain number, it is not weak: its dtype counts in promotion.
impl<T: Element> From<T> for Tensor {
    fn from(value: T) -> Self {
        Self::adopt(vec![value], Layout::from_parts(&[], &[], 0))
    }
}

/// A 1-D tensor that takes over the memory.
impl<T: Element> From<Vec<T>> for Tensor {
    fn from(values: Vec<T>) -> Self {
        let layout = Layout::from_parts(&[values.len()], &[1], 0);
        Self::adopt(values, layout)
    }
}

/// A 1-D copy.
impl<T: Element> From<&[T]> for Tensor {
    fn from(values: &[T]) -> Self {
        values.to_vec().into()
    }
}

/// A 1-D tensor.
impl<T: Element> FromIterator<T> for Tensor {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Vec::from_iter(values).into()
    }
}

/// A tensor with one axis for each level of nesting.
impl<A: NestedArray, const N: usize> From<[A; N]> for Tensor {
    fn from(nested: [A; N]) -> Self {
        let (mut shape, mut values) = (Dims::new(), Vec::new());
        <[A; N] as sealed::Flatten>::push_shape(&mut shape);
        sealed::Flatten::push_values(nested, &mut values);
        Self::from_vec(values, &shape[..]).unwrap_or_else(|error| panic!("{error}"))
    }
}

/// An [`Element`], or an array of these nested to any depth. This trait is sealed.
pub trait NestedArray: sealed::Flatten {}

impl<A: sealed::Flatten> NestedArray for A {}

mod sealed {
    use crate::Element;
    use crate::layout::Dims;

    pub trait Flatten {
        type Item: Element;
        fn push_shape(shape: &mut Dims);
        fn push_values(self, values: &mut Vec<Self::Item>);
    }

    impl<T: Element> Flatten for T {
        type Item = T;

        fn push_shape(_: &mut Dims) {}

        fn push_values(self, values: &mut Vec<T>) {
            values.push(self);
        }
    }

    impl<A: Flatten, const N: usize> Flatten for [A; N] {
        type Item = A::Item;

        fn push_shape(shape: &mut Dims) {
            shape.push(N);
            A::push_shape(shape);
        }

        fn push_values(self, values: &mut Vec<A::Item>) {
            self.into_iter().for_each(|item| item.push_values(values));
        }
    }
}
