//! Which dtype a reduction reads, computes in and returns.

use nd_core::internal::{View, ensure, require_conversion};
use nd_core::{DType, Result};

/// The dtype that the elements of `x` have once a `dtype` option is applied.
#[inline]
pub(crate) fn element_dtype(x: &View<'_>, option: Option<DType>) -> Result<DType> {
    x.require_numeric()?;
    let Some(dtype) = option else {
        return Ok(x.dtype());
    };
    ensure!(
        dtype.is_numeric(),
        DType,
        "`dtype` is {dtype}, which is not numeric"
    );
    require_conversion(x.dtype(), dtype)?;
    Ok(dtype)
}

/// Whether `dtype` is real or complex floating point.
pub(crate) fn is_inexact(dtype: DType) -> bool {
    dtype.is_float() || dtype.is_complex()
}

/// The floating-point type that kernels read `dtype` as: the smallest that holds its values.
pub(crate) fn working_float(dtype: DType) -> DType {
    match dtype {
        _ if dtype.itemsize() <= 2 => DType::F32,
        _ if dtype.is_integer() => DType::F64,
        _ => dtype,
    }
}

/// The dtype of a sum or product of `own` elements.
pub(crate) fn total_dtype(own: DType, option: Option<DType>) -> DType {
    option.unwrap_or(match own {
        _ if is_inexact(own) => own,
        _ if own.is_unsigned_integer() => DType::U64,
        _ => DType::I64,
    })
}

/// The dtype of an average of `dtype` elements.
pub(crate) fn average_dtype(dtype: DType) -> DType {
    if is_inexact(dtype) { dtype } else { DType::F64 }
}

/// The dtype as which 64-bit words are written to `result`: the same where no cast is needed.
pub(crate) fn wide_integer(result: DType) -> DType {
    if result == DType::U64 {
        result
    } else {
        DType::I64
    }
}

/// The dtype as which words that hold elements of `dtype` are written.
pub(crate) fn bits_dtype(dtype: DType) -> DType {
    if dtype == DType::Bool {
        DType::U8
    } else {
        dtype
    }
}

/// The real dtype in which numbers of `dtype` are tested for zero.
pub(crate) fn truth_dtype(dtype: DType) -> DType {
    if dtype.is_complex() {
        DType::Bool
    } else {
        dtype
    }
}
