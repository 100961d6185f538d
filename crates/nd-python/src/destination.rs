//! The argument `out`. It is never converted, since a result written to a copy would be lost.

use std::borrow::Cow;

use nd_core::internal::{Output, view_of};
use ndkit::{DType, Tensor};
use pyo3::prelude::*;

use crate::array::Array;
use crate::error::{Result, guarded, raise, type_name};
use crate::exchange;
use crate::execution::{Execution, require_writable};

pub(crate) enum OutArgument<'a> {
    Tensor(Cow<'a, Tensor>),
    /// The bytes of bools that are not all 0 or 1, as those of `numpy.empty` may be. No tensor of
    /// bools can lie there, so the result is computed in a temporary array.
    BytesOfBools(Tensor),
}

impl<'a> OutArgument<'a> {
    pub(crate) fn of(out: &'a Bound<'_, PyAny>) -> Result<Self> {
        if let Ok(array) = out.cast::<Array>() {
            return Ok(Self::Tensor(Cow::Borrowed(&array.get().0)));
        }
        let memory = exchange::describe(out, None, false);
        let Some(memory) = memory.map_err(|error| error.about(out.py(), "`out`"))? else {
            raise!(
                PyTypeError,
                "`out` must be an array, not {}",
                type_name(out)
            );
        };
        match memory.share() {
            Ok(tensor) => Ok(Self::Tensor(Cow::Owned(tensor))),
            Err(_) if memory.dtype == DType::Bool => {
                Ok(Self::BytesOfBools(memory.bytes_of_bools()?))
            }
            Err(error) => Err(error.about(out.py(), "`out`")),
        }
    }

    /// Calls `work` with the tensor to overwrite, and sees that the result ends up in `out`.
    #[inline]
    pub(crate) fn fill<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Tensor) -> Result<T>,
    ) -> Result<T> {
        let bytes = match self {
            Self::Tensor(tensor) => return work(tensor),
            Self::BytesOfBools(bytes) => bytes,
        };
        let temporary = temporary_like(bytes, DType::Bool)?;
        let result = work(&temporary)?;
        Execution::new(Some(bytes)).fill(py, &mut |mut out| out.assign(&temporary))?;
        Ok(result)
    }
}

/// A new tensor for a result that will be copied to `target`.
fn temporary_like(target: &Tensor, dtype: DType) -> Result<Tensor> {
    require_writable(target)?;
    Ok(Output::like(view_of(target), dtype).allocate(|_| Ok(()))?)
}

/// An array over the memory of `out`, and a new one like `out` that can be assigned to it.
#[pyfunction]
pub(crate) fn with_temporary(out: &Bound<'_, PyAny>) -> Result<(Array, Array)> {
    guarded(|| {
        let (dtype, target) = match OutArgument::of(out)? {
            OutArgument::Tensor(tensor) => (tensor.dtype(), tensor.into_owned()),
            OutArgument::BytesOfBools(bytes) => (DType::Bool, bytes),
        };
        let temporary = temporary_like(&target, dtype)?;
        Ok((Array(target), Array(temporary)))
    })
}
