//! Describing and allocating a result.

use std::sync::Arc;

use nd_kernel::alloc::Contents;

use super::view::{Memory, View};
use super::view_mut::ViewMut;
use crate::error::{Result, ensure};
use crate::layout::{Layout, broadcast_shapes, broadcasts_to};
use crate::storage::Storage;
use crate::values::ValuesMut;
use crate::{DType, Order, Tensor};

/// The shape and dtype of a result, and how to lay it out if it is allocated.
#[derive(Clone, Debug)]
pub struct Output {
    /// Always dense.
    layout: Layout,
    dtype: DType,
    contents: Contents,
    broadcasts: bool,
}

impl Output {
    /// A row-major result.
    #[inline]
    pub fn new(shape: &[usize], dtype: DType) -> Result<Self> {
        Self::ordered(shape, dtype, Order::C)
    }

    /// A result in `order`.
    #[inline]
    pub fn ordered(shape: &[usize], dtype: DType, order: Order) -> Result<Self> {
        Ok(Self::dense(Layout::dense(shape, order)?, dtype))
    }

    /// A result of the shape of `x`, with its axes in the same order in memory.
    #[inline]
    pub fn like(x: &Layout, dtype: DType) -> Self {
        let repeats = || x.axes().any(|(len, stride)| len > 1 && stride == 0);
        let layout = if x.is_contiguous(Order::C) || repeats() {
            Layout::packed(x.shape(), (0..x.ndim()).rev())
        } else {
            Layout::packed(x.shape(), x.memory_order().into_iter().rev())
        };
        Self::dense(layout, dtype)
    }

    /// A result of `shape`, which is column-major if `x` is that and not row-major too.
    pub fn shaped_like(x: &Layout, shape: &[usize], dtype: DType) -> Result<Self> {
        let column_major = x.is_contiguous(Order::F) && !x.is_contiguous(Order::C);
        Self::ordered(shape, dtype, if column_major { Order::F } else { Order::C })
    }

    /// The result of an element-wise operation: the shape that `inputs` broadcast to, laid out
    /// like the first that has it, and [`broadcasting`](Self::broadcasting).
    #[inline]
    pub fn elementwise(inputs: &[&View<'_>], dtype: DType) -> Result<Self> {
        let covers = |x: &&&View<'_>| {
            inputs
                .iter()
                .all(|other| broadcasts_to(other.shape(), x.shape()))
        };
        let output = match inputs.iter().find(covers) {
            Some(model) => Self::like(model, dtype),
            None => Self::new(
                &broadcast_shapes(&inputs.iter().map(|x| x.shape()).collect::<Vec<_>>())?,
                dtype,
            )?,
        };
        Ok(output.broadcasting())
    }

    #[inline]
    fn dense(layout: Layout, dtype: DType) -> Self {
        Self {
            layout,
            dtype,
            contents: Contents::Unspecified,
            broadcasts: false,
        }
    }

    /// Lets `out` have any shape that this one broadcasts to. The kernel then gets that shape.
    #[inline]
    #[must_use]
    pub fn broadcasting(self) -> Self {
        Self {
            broadcasts: true,
            ..self
        }
    }

    /// The shape.
    pub fn shape(&self) -> &[usize] {
        self.layout.shape()
    }

    /// The dtype.
    pub fn dtype(&self) -> DType {
        self.dtype
    }

    /// A new tensor of zeros, whose pages are not touched.
    pub fn zeros(self) -> Result<Tensor> {
        Self {
            contents: Contents::Zeroed,
            ..self
        }
        .allocate(|_| Ok(()))
    }

    /// A new tensor that `kernel` fills. It starts with unspecified values, NaN among them.
    /// The kernel is not called if there are no elements.
    #[inline]
    pub fn allocate(self, kernel: impl FnOnce(ViewMut<'_>) -> Result<()>) -> Result<Tensor> {
        let size = self.layout.size();
        let mut storage = Storage::new(self.dtype, size, self.contents)?;
        if size > 0 {
            let bytes = storage.bytes_mut().expect("new storage is writable");
            // SAFETY: the layout is dense, and the storage was made for its size.
            kernel(unsafe {
                ViewMut::new(ValuesMut::new(self.dtype, bytes), self.layout.clone())
            })?;
        }
        Ok(Tensor(View {
            memory: Memory::Shared(Arc::new(storage)),
            dtype: self.dtype,
            layout: self.layout,
        }))
    }

    /// Fails unless an `out` of this shape and dtype can take the result.
    pub(crate) fn check(&self, shape: &[usize], dtype: DType) -> Result<()> {
        let (wanted, result) = (self.shape(), self.dtype);
        if self.broadcasts {
            ensure!(
                broadcasts_to(wanted, shape),
                Shape,
                "the result has shape {wanted:?}, which does not broadcast to that of `out`, {shape:?}"
            );
        } else {
            ensure!(
                wanted == shape,
                Shape,
                "the result has shape {wanted:?} but `out` has {shape:?}"
            );
        }
        ensure!(
            result == dtype || result.casts_same_kind(dtype),
            DType,
            "the result is {result}, which `out` of {dtype} cannot hold; give it a dtype of the same kind or a higher one"
        );
        Ok(())
    }
}
