//! The memory behind `out`. A result that went to a copy of it would be lost.

use std::borrow::Cow;

use nd_core::internal::{Output, view_of};
use ndkit::{DType, Tensor};
use pyo3::prelude::*;

use crate::array::Array;
use crate::error::{Result, guarded, raise, type_name};
use crate::exchange;
use crate::job::{Job, require_writable};

pub(crate) enum Destination<'a> {
    Tensor(Cow<'a, Tensor>),
    /// The bytes of bools that are not all 0 or 1, as those of `numpy.empty` may be. No tensor of
    /// bools can lie there, so the result is computed aside.
    BytesOfBools(Tensor),
}

impl<'a> Destination<'a> {
    pub(crate) fn of(out: &'a Bound<'_, PyAny>) -> Result<Self> {
        if let Ok(array) = out.cast::<Array>() {
            return Ok(Self::Tensor(Cow::Borrowed(&array.get().0)));
        }
        let Some(memory) = exchange::describe(out)? else {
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

    /// Has `work` overwrite the tensor that it is given.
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
        let aside = stand_in(bytes, DType::Bool)?;
        let result = work(&aside)?;
        Job::new(Some(bytes)).fill(py, &mut |mut out| out.assign(&aside))?;
        Ok(result)
    }
}

/// A new tensor for a result that will be copied to `target`.
fn stand_in(target: &Tensor, dtype: DType) -> Result<Tensor> {
    require_writable(target)?;
    Ok(Output::like(view_of(target), dtype).allocate(|_| Ok(()))?)
}

/// An array over the memory of `out`, and a new one like `out` that can be assigned to it.
#[pyfunction]
pub(crate) fn staged(out: &Bound<'_, PyAny>) -> Result<(Array, Array)> {
    guarded(|| {
        let (dtype, target) = match Destination::of(out)? {
            Destination::Tensor(tensor) => (tensor.dtype(), tensor.into_owned()),
            Destination::BytesOfBools(bytes) => (DType::Bool, bytes),
        };
        let aside = stand_in(&target, dtype)?;
        Ok((Array(target), Array(aside)))
    })
}
