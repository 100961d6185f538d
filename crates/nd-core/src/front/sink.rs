//! Where an operation's result goes. An operation is written once, and its sink decides whether
//! that allocates, writes to `out`, or only checks that `out` would do.

use std::sync::Arc;

use nd_kernel::alloc::Contents;

use crate::engine::elementwise::copy;
use crate::engine::view::{Memory, View};
use crate::engine::view_mut::ViewMut;
use crate::error::{Result, ensure};
use crate::layout::{Dims, Layout, broadcast_shapes, broadcasts_to, checked_size};
use crate::storage::Storage;
use crate::values::{Values, ValuesMut};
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

    fn check(&self, shape: &[usize], dtype: DType) -> Result<()> {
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

/// Receives the result of one operation.
#[derive(Debug)]
pub enum Sink<'a> {
    /// Makes a new tensor.
    Allocate,
    /// Only checks that the tensor can take the result.
    Check(&'a Tensor),
    /// Overwrites existing elements.
    Write(Target<'a>),
}

/// Existing elements to overwrite.
#[derive(Debug)]
pub enum Target<'a> {
    /// A tensor, which gets storage of its own if it shares it.
    Tensor(&'a mut Tensor),
    /// Elements that are borrowed exclusively.
    View(ViewMut<'a>),
}

/// Proof that an operation has used its [`Sink`].
#[derive(Debug)]
pub struct Outcome(Option<Tensor>);

impl Outcome {
    #[inline]
    pub(crate) fn new(tensor: Tensor) -> Self {
        Self(Some(tensor))
    }

    /// The new tensor. Panics unless the sink was [`Sink::Allocate`].
    #[inline]
    pub fn into_tensor(self) -> Tensor {
        self.0.expect("an allocating sink holds a tensor")
    }
}

impl Sink<'_> {
    /// Whether the result is a new tensor, rather than written to an `out`.
    pub fn allocates(&self) -> bool {
        matches!(self, Self::Allocate)
    }

    /// Has `kernel` overwrite every element of a destination of the dtype of `output` and of any
    /// layout. It is not called for a check, nor if there are no elements, so every argument must
    /// be validated before.
    #[inline]
    pub fn write(
        self,
        output: Output,
        kernel: impl FnOnce(ViewMut<'_>) -> Result<()>,
    ) -> Result<Outcome> {
        let mut kernel = Some(kernel);
        self.write_erased(output, &mut |out| {
            kernel.take().map_or(Ok(()), |kernel| kernel(out))
        })
    }

    fn write_erased(
        self,
        output: Output,
        kernel: &mut dyn FnMut(ViewMut<'_>) -> Result<()>,
    ) -> Result<Outcome> {
        if let Self::Allocate = self {
            return Ok(Outcome(Some(output.allocate(kernel)?)));
        }
        self.overwrite(&output, &mut |out| match out.dtype() == output.dtype {
            true => kernel(out),
            false => copy(&output.clone().allocate(&mut *kernel)?.0, out),
        })
    }

    /// Hands over a few results in row-major order, as the bits of values of `dtype`. This is the
    /// shortest way to a small tensor. Panics unless they are such values and fill `shape`.
    ///
    /// The shape is moved in, or the caller would have to copy the result in order to drop it.
    pub fn give_bits(self, bytes: &[u8], dtype: DType, shape: Dims) -> Result<Outcome> {
        let count = checked_size(&shape)?;
        assert!(count.checked_mul(dtype.itemsize()) == Some(bytes.len()));
        assert!(dtype != DType::Bool || bytes.iter().all(|&byte| byte <= 1));
        if !self.allocates() {
            return self.give(View::lent(
                Values::new(dtype, bytes),
                Layout::row_major(shape),
            ));
        }
        let storage = Storage::shared(dtype, count)?;
        // SAFETY: the storage is new, so it is writable and nothing else refers to it.
        unsafe { storage.as_raw().as_mut() }.copy_from_slice(bytes);
        Ok(Outcome::new(Tensor(View {
            memory: Memory::Shared(storage),
            dtype,
            layout: Layout::row_major(shape),
        })))
    }

    /// Hands over a result that exists already, such as another view of an input.
    pub fn give(self, result: View<'_>) -> Result<Outcome> {
        if let Self::Allocate = self {
            return Ok(Outcome(Some(result.into_tensor()?)));
        }
        self.overwrite(&Output::new(result.shape(), result.dtype())?, &mut |out| {
            copy(&result, out)
        })
    }

    fn overwrite(
        self,
        output: &Output,
        fill: &mut dyn FnMut(ViewMut<'_>) -> Result<()>,
    ) -> Result<Outcome> {
        match self {
            Self::Allocate => {}
            Self::Check(out) => {
                output.check(out.shape(), out.dtype())?;
                out.check_writable()?;
            }
            Self::Write(Target::View(out)) => {
                output.check(out.shape(), out.dtype())?;
                if out.size() > 0 {
                    fill(out)?;
                }
            }
            Self::Write(Target::Tensor(out)) => {
                output.check(out.shape(), out.dtype())?;
                out.check_writable()?;
                match out.exclusive() {
                    Some(view) if view.size() == 0 => {}
                    Some(view) => fill(view)?,
                    // Everything is overwritten, so the shared values need no copy.
                    None => *out = Output::like(&out.0, out.dtype()).allocate(fill)?,
                }
            }
        }
        Ok(Outcome(None))
    }
}
