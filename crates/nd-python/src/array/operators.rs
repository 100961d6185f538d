//! The operators of arrays.

#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "PyO3's own code, where a macro names the methods"
)]

use nd_core::internal::{Any, view_of};
use ndkit::{self as nd, Tensor, TensorMut};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pyclass::CompareOp;

use super::Array;
use crate::call::Object;
use crate::error::{Result, guarded, raise};
use crate::execution::{self, ArrayArgument, Execution, check_numbers};
use crate::tree::ContainerBase;

type Unary = fn(&Tensor) -> nd::Result<Tensor>;
type Binary = fn(Any<'_>, Any<'_>) -> nd::Result<Tensor>;
type BinaryInto = fn(Any<'_>, Any<'_>, TensorMut<'_>) -> nd::Result<()>;

/// An update goes through a copy of this size, so it also works on a map larger than memory.
const UPDATE_BYTES: usize = 1 << 20;

fn unary(py: Python<'_>, x: &Tensor, function: Unary) -> Result<Array> {
    let execution = Execution::new(None);
    execution.reads(x);
    execution
        .run(py, || execution::independent(function(x)?))
        .map(Array)
}

/// Leaves containers, and whatever cannot be an array, to their own operators.
fn binary(a: &Bound<'_, PyAny>, b: &Bound<'_, PyAny>, function: Binary) -> Result<Object> {
    let (py, execution) = (a.py(), Execution::new(None));
    if a.is_instance_of::<ContainerBase>() || b.is_instance_of::<ContainerBase>() {
        return Ok(py.NotImplemented());
    }
    let (a, b) = match execution
        .operand(a)
        .and_then(|a| Ok((a, execution.operand(b)?)))
    {
        Err(error) if error.is::<PyTypeError>(py) => return Ok(py.NotImplemented()),
        operands => operands?,
    };
    check_numbers(&[&a, &b])?;
    Array::object(
        py,
        execution.run(py, || execution::independent(function(a.any(), b.any())?))?,
    )
}

/// `x op= other`, for an element-wise `function` that can fail only by shapes and dtypes.
fn update(x: &Tensor, other: &Bound<'_, PyAny>, function: BinaryInto) -> Result<()> {
    let (py, execution) = (other.py(), Execution::new(Some(x)));
    let other = second_operand(&execution, x, other)?;
    execution.run(py, || match other.tensor() {
        Some(y) if !execution::overlap(x, y) && y.broadcast_to(x.shape()).is_ok() => {
            update_blocks(x, &Any::Tensor(&y.broadcast_to(x.shape())?), function)
        }
        None => update_blocks(x, &other.any(), function),
        _ => execution::write_through_copy(x, |out| function(Any::Tensor(x), other.any(), out)),
    })
}

fn update_blocks(x: &Tensor, other: &Any<'_>, function: BinaryInto) -> nd::Result<()> {
    let is_large = x.size().saturating_mul(x.dtype().itemsize()) > UPDATE_BYTES;
    let splits = |&axis: &usize| x.shape()[axis] > 1;
    let Some(axis) = is_large
        .then(|| view_of(x).memory_order().into_iter().find(splits))
        .flatten()
    else {
        return execution::write_through_copy(x, |out| {
            function(Any::Tensor(x), other.clone(), out)
        });
    };
    let len = x.shape()[axis];
    [0..len / 2, len / 2..len].into_iter().try_for_each(|half| {
        let part = |whole| view_of(whole).narrow(axis, half.clone()).into_tensor();
        match other {
            Any::Tensor(y) => update_blocks(&part(x)?, &Any::Tensor(&part(y)?), function),
            _ => update_blocks(&part(x)?, other, function),
        }
    })
}

/// `x op= other` for any `function`: nothing is written until all of it has succeeded.
fn update_whole(x: &Tensor, other: &Bound<'_, PyAny>, function: BinaryInto) -> Result<()> {
    let (py, execution) = (other.py(), Execution::new(Some(x)));
    let other = second_operand(&execution, x, other)?;
    execution.run(py, || {
        execution::write_through_copy(x, |out| function(Any::Tensor(x), other.any(), out))
    })
}

fn second_operand<'a>(
    execution: &Execution<'_>,
    x: &Tensor,
    other: &'a Bound<'_, PyAny>,
) -> Result<ArrayArgument<'a>> {
    execution::require_writable(x)?;
    let other = guarded(|| execution.operand(other))?;
    check_numbers(&[&ArrayArgument::Borrowed(x), &other])?;
    Ok(other)
}

fn refuse_modulus(modulus: Option<&Bound<'_, PyAny>>) -> Result<()> {
    match modulus {
        Some(_) => raise!(PyTypeError, "`pow` of arrays takes no modulus"),
        None => Ok(()),
    }
}

macro_rules! operators {
    ($($plain:ident $reflected:ident $in_place:ident: $function:ident $into:ident,)+) => {
        #[pymethods]
        impl Array {$(
            fn $plain(slf: &Bound<'_, Self>, other: &Bound<'_, PyAny>) -> Result<Object> {
                binary(slf, other, |a, b| nd::$function(a, b))
            }

            fn $reflected(slf: &Bound<'_, Self>, other: &Bound<'_, PyAny>) -> Result<Object> {
                binary(other, slf, |a, b| nd::$function(a, b))
            }

            fn $in_place(&self, other: &Bound<'_, PyAny>) -> PyResult<()> {
                Ok(update(&self.0, other, |a, b, out| nd::$into(a, b, out))?)
            }
        )+}
    };
}

operators! {
    __add__ __radd__ __iadd__: add add_into,
    __sub__ __rsub__ __isub__: subtract subtract_into,
    __mul__ __rmul__ __imul__: multiply multiply_into,
    __truediv__ __rtruediv__ __itruediv__: divide divide_into,
    __floordiv__ __rfloordiv__ __ifloordiv__: floor_divide floor_divide_into,
    __mod__ __rmod__ __imod__: remainder remainder_into,
    __and__ __rand__ __iand__: bitwise_and bitwise_and_into,
    __or__ __ror__ __ior__: bitwise_or bitwise_or_into,
    __xor__ __rxor__ __ixor__: bitwise_xor bitwise_xor_into,
    __lshift__ __rlshift__ __ilshift__: bitwise_left_shift bitwise_left_shift_into,
    __rshift__ __rrshift__ __irshift__: bitwise_right_shift bitwise_right_shift_into,
}

#[pymethods]
impl Array {
    fn __pow__(
        slf: &Bound<'_, Self>,
        other: &Bound<'_, PyAny>,
        modulus: Option<&Bound<'_, PyAny>>,
    ) -> Result<Object> {
        refuse_modulus(modulus)?;
        binary(slf, other, |a, b| nd::pow(a, b))
    }

    fn __rpow__(
        slf: &Bound<'_, Self>,
        other: &Bound<'_, PyAny>,
        modulus: Option<&Bound<'_, PyAny>>,
    ) -> Result<Object> {
        refuse_modulus(modulus)?;
        binary(other, slf, |a, b| nd::pow(a, b))
    }

    fn __ipow__(
        &self,
        other: &Bound<'_, PyAny>,
        modulus: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        refuse_modulus(modulus)?;
        Ok(update_whole(&self.0, other, |a, b, out| {
            nd::pow_into(a, b, out)
        })?)
    }

    fn __matmul__(slf: &Bound<'_, Self>, other: &Bound<'_, PyAny>) -> Result<Object> {
        binary(slf, other, |a, b| nd::matmul(a, b))
    }

    fn __rmatmul__(slf: &Bound<'_, Self>, other: &Bound<'_, PyAny>) -> Result<Object> {
        binary(other, slf, |a, b| nd::matmul(a, b))
    }

    fn __imatmul__(&self, other: &Bound<'_, PyAny>) -> PyResult<()> {
        Ok(update_whole(&self.0, other, |a, b, out| {
            nd::matmul_into(a, b, out)
        })?)
    }

    fn __richcmp__(
        slf: &Bound<'_, Self>,
        other: &Bound<'_, PyAny>,
        op: CompareOp,
    ) -> Result<Object> {
        let function: Binary = match op {
            CompareOp::Lt => |a, b| nd::less(a, b),
            CompareOp::Le => |a, b| nd::less_equal(a, b),
            CompareOp::Eq => |a, b| nd::equal(a, b),
            CompareOp::Ne => |a, b| nd::not_equal(a, b),
            CompareOp::Gt => |a, b| nd::greater(a, b),
            CompareOp::Ge => |a, b| nd::greater_equal(a, b),
        };
        binary(slf, other, function)
    }

    fn __neg__(&self, py: Python<'_>) -> Result<Self> {
        unary(py, &self.0, |x| nd::negative(x))
    }

    fn __pos__(&self, py: Python<'_>) -> Result<Self> {
        unary(py, &self.0, |x| nd::positive(x))
    }

    fn __abs__(&self, py: Python<'_>) -> Result<Self> {
        unary(py, &self.0, |x| nd::abs(x))
    }

    fn __invert__(&self, py: Python<'_>) -> Result<Self> {
        unary(py, &self.0, |x| nd::bitwise_invert(x))
    }
}
