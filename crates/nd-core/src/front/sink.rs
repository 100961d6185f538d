//! Where an operation's result goes. An operation is written once, and its sink decides whether
//! that allocates, writes to `out`, or only checks that `out` would do.

use crate::engine::elementwise::copy;
use crate::engine::output::Output;
use crate::engine::view::{Memory, View};
use crate::engine::view_mut::ViewMut;
use crate::error::Result;
use crate::layout::{Dims, Layout, checked_size};
use crate::storage::Storage;
use crate::values::Values;
use crate::{DType, Tensor};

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
        self.overwrite(&output, &mut |out| match out.dtype() == output.dtype() {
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
