//! The dtype that an operation computes in, by what it can take.

use crate::DType;
use crate::engine::view::View;
use crate::error::{Result, ensure};
use crate::front::promote::{promote, result_type};

/// The common dtype of numbers of any kind.
#[inline]
pub fn numeric(operands: &[&View<'_>]) -> Result<DType> {
    operands.iter().try_for_each(|x| x.require_numeric())?;
    promote(operands)
}

/// [`numeric`], with bools counting as the smallest integers.
pub fn countable(operands: &[&View<'_>]) -> Result<DType> {
    numeric(operands).map(|dtype| {
        if dtype == DType::Bool {
            DType::I8
        } else {
            dtype
        }
    })
}

/// Fails for a complex dtype.
#[inline]
pub fn require_real(dtype: DType) -> Result<DType> {
    ensure!(
        !dtype.is_complex(),
        DType,
        "{dtype} is not real; take its `real` part or its `abs`"
    );
    Ok(dtype)
}

/// [`countable`] without complex numbers.
pub fn divisible(operands: &[&View<'_>]) -> Result<DType> {
    require_real(countable(operands)?)
}

pub(super) fn signed(operands: &[&View<'_>]) -> Result<DType> {
    let dtype = numeric(operands)?;
    ensure!(
        dtype != DType::Bool,
        DType,
        "bools have no minus; use `logical_xor` or `logical_not`, or convert them with `astype`"
    );
    Ok(dtype)
}

/// The common dtype if it is a float or complex, or else f64.
pub fn fractional(operands: &[&View<'_>]) -> Result<DType> {
    operands.iter().try_for_each(|x| x.require_numeric())?;
    let dtype = result_type(operands)?;
    Ok(if dtype.is_float() || dtype.is_complex() {
        dtype
    } else {
        DType::F64
    })
}

pub(super) fn bits(operands: &[&View<'_>]) -> Result<DType> {
    let dtype = numeric(operands)?;
    ensure!(
        dtype.is_integer() || dtype == DType::Bool,
        DType,
        "{} gives {dtype}, but only integers and bools have bits to work on; convert with `astype`",
        operands
            .iter()
            .map(|x| x.dtype().to_string())
            .collect::<Vec<_>>()
            .join(" with ")
    );
    Ok(dtype)
}

pub(super) fn shiftable(operands: &[&View<'_>]) -> Result<DType> {
    bits(operands)?;
    countable(operands)
}
