//! One run of an operation: its operands, its destination, and whether it releases the GIL.
//!
//! Python's arrays are references, so `out` is written where it lies. Rust's operations assume that
//! nothing they read is being written, so a result whose inputs share memory with `out` is computed
//! in a temporary array and then copied.

use std::cell::Cell;

pub(crate) use nd_core::internal::aliased::overlap;
use nd_core::internal::{Any, Output, aliased, elementwise, tensor_mut, view_of};
use ndkit::{Scalar, Tensor, TensorMut};
use pyo3::prelude::*;

use crate::array::Array;
use crate::error::{Result, guarded, raise};
use crate::exchange::{self, number::PythonNumber};

/// Work on up to this many elements keeps the GIL, since it ends before another thread could wake.
const SHORT: usize = 1 << 14;

/// An array argument. It is kept small, since it is moved several times in every call.
#[derive(Debug)]
pub(crate) enum ArrayArgument<'a> {
    Borrowed(&'a Tensor),
    Owned(Box<Tensor>),
    PythonNumber(PythonNumber),
}

impl From<Tensor> for ArrayArgument<'_> {
    fn from(tensor: Tensor) -> Self {
        Self::Owned(Box::new(tensor))
    }
}

impl ArrayArgument<'_> {
    #[inline]
    pub(crate) fn any(&self) -> Any<'_> {
        match self {
            Self::Borrowed(tensor) => Any::Tensor(tensor),
            Self::Owned(tensor) => Any::Tensor(tensor),
            Self::PythonNumber(number) => Any::Scalar(number.scalar()),
        }
    }

    #[inline]
    pub(crate) fn tensor(&self) -> Option<&Tensor> {
        match self {
            Self::Borrowed(tensor) => Some(tensor),
            Self::Owned(tensor) => Some(tensor),
            Self::PythonNumber(_) => None,
        }
    }

    fn is_inexact(&self) -> bool {
        match self.tensor() {
            Some(tensor) => tensor.dtype().real().is_float(),
            None => matches!(
                self,
                Self::PythonNumber(PythonNumber::Plain(Scalar::Float(_) | Scalar::Complex(_)))
            ),
        }
    }
}

/// The `_into` form of an operation, with its other arguments bound.
type Fill<'a> = dyn FnMut(TensorMut<'_>) -> ndkit::Result<()> + Send + 'a;

#[derive(Debug)]
pub(crate) struct Execution<'a> {
    out: Option<&'a Tensor>,
    /// The product of the sizes that the arguments have or ask for, which bounds the work.
    extent: Cell<usize>,
    reads_out: Cell<bool>,
}

impl<'a> Execution<'a> {
    #[inline]
    pub(crate) fn new(out: Option<&'a Tensor>) -> Self {
        Self {
            out,
            extent: Cell::new(1),
            reads_out: Cell::new(false),
        }
    }

    pub(crate) fn out(&self) -> Option<&Tensor> {
        self.out
    }

    /// Notes an argument that multiplies the work by up to `factor`.
    #[inline]
    pub(crate) fn grows_by(&self, factor: usize) {
        self.extent
            .set(self.extent.get().saturating_mul(factor.max(1)));
    }

    /// Notes that the operation reads `tensor`.
    #[inline]
    pub(crate) fn reads(&self, tensor: &Tensor) {
        self.grows_by(tensor.size());
        if self.out.is_some_and(|out| overlap(tensor, out)) {
            self.reads_out.set(true);
        }
    }

    #[inline]
    pub(crate) fn operand<'v>(&self, value: &'v Bound<'_, PyAny>) -> Result<ArrayArgument<'v>> {
        if let Ok(array) = value.cast::<Array>() {
            self.reads(&array.get().0);
            return Ok(ArrayArgument::Borrowed(&array.get().0));
        }
        if let Some(number) = PythonNumber::of_builtin(value)? {
            return Ok(ArrayArgument::PythonNumber(number));
        }
        let tensor = exchange::convert(value, None, None)?;
        self.reads(&tensor);
        Ok(tensor.into())
    }

    #[inline]
    pub(crate) fn is_short(&self) -> bool {
        self.extent.get().max(self.out.map_or(0, Tensor::size)) <= SHORT
    }

    /// Runs `work`, without the GIL if it may be long.
    #[inline]
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> ndkit::Result<T> + Send,
    ) -> Result<T> {
        let is_short = self.is_short();
        guarded(|| Ok(if is_short { work() } else { py.detach(work) }?))
    }

    /// Runs `fill` into `out`, which the execution must have.
    pub(crate) fn fill(&self, py: Python<'_>, fill: &mut Fill<'_>) -> Result<()> {
        let out = self.out.expect("the execution has a destination");
        require_writable(out)?;
        let reads_out = self.reads_out.get();
        self.run(py, || match reads_out {
            true => write_through_copy(out, fill),
            // SAFETY: no argument shares memory with `out`.
            false => unsafe { write(out, fill) },
        })
    }
}

/// Fails if an integer of more than 64 bits has no float or complex operand beside it.
/// Only their dtypes can hold it.
#[inline]
pub(crate) fn check_numbers(operands: &[&ArrayArgument<'_>]) -> Result<()> {
    for operand in operands {
        if let ArrayArgument::PythonNumber(PythonNumber::Huge(value)) = operand
            && !operands.iter().any(|other| other.is_inexact())
        {
            raise!(
                PyOverflowError,
                "the integer {value:e} does not fit 64 bits"
            );
        }
    }
    Ok(())
}

/// Copies `result` if it shares memory, as when an operation with nothing to do returns its input.
/// A write to it would otherwise change that input.
#[inline]
pub(crate) fn independent(result: Tensor) -> ndkit::Result<Tensor> {
    match aliased::is_independent(&result) {
        true => Ok(result),
        false => result.copy(),
    }
}

pub(crate) fn require_writable(out: &Tensor) -> Result<()> {
    if !aliased::is_writable(out) {
        raise!(
            PyValueError,
            "the array is read-only, as broadcasts and arrays over read-only memory are; write to a copy"
        );
    }
    Ok(())
}

/// Lends the elements of `out`, which has passed [`require_writable`], to `fill`.
///
/// # Safety
///
/// `fill` must read no tensor that [overlaps](overlap) `out`. As with NumPy, the user must keep
/// other Python threads from using it meanwhile.
pub(crate) unsafe fn write(
    out: &Tensor,
    fill: impl FnOnce(TensorMut<'_>) -> ndkit::Result<()>,
) -> ndkit::Result<()> {
    // SAFETY: promised by the caller.
    fill(tensor_mut(
        unsafe { aliased::view_mut(out) }.expect("`out` is writable"),
    ))
}

/// Like [`write`](fn@write), for a `fill` that may read `out` and overwrites every element.
pub(crate) fn write_through_copy(
    out: &Tensor,
    fill: impl FnOnce(TensorMut<'_>) -> ndkit::Result<()>,
) -> ndkit::Result<()> {
    let mut temporary = Output::like(view_of(out), out.dtype()).allocate(|_| Ok(()))?;
    fill(temporary.slice_mut([])?)?;
    // SAFETY: only the new tensor is read.
    let out = unsafe { aliased::view_mut(out) }.expect("`out` is writable");
    match out.size() {
        0 => Ok(()),
        _ => elementwise::copy(view_of(&temporary), out),
    }
}
