//! What all element-wise operations share: dtypes for their operands, and the call of the engine.

use nd_core::internal::elementwise::{self, Input, Kernel};
use nd_core::internal::{Outcome, Output, Sink, View, dtypes, result_type};
use nd_core::{DType, Result, Scalar};

/// How an operation runs on `N` operands.
pub(crate) struct Plan<'a, const N: usize> {
    operands: [&'a View<'a>; N],
    dtypes: [DType; N],
    result: DType,
    nanos_each: f32,
    /// An operand of one element that may reach the kernel as such.
    single: Option<usize>,
}

impl<'a, const N: usize> Plan<'a, N> {
    /// The kernel takes and gives `dtype`, and is bound by memory.
    #[inline]
    pub(crate) fn new(operands: [&'a View<'a>; N], dtype: DType) -> Self {
        Self {
            operands,
            dtypes: [dtype; N],
            result: dtype,
            nanos_each: 0.0,
            single: None,
        }
    }

    /// The kernel takes its operands in these dtypes.
    #[inline]
    pub(crate) fn taking(self, dtypes: [DType; N]) -> Self {
        Self { dtypes, ..self }
    }

    /// The kernel gives this dtype.
    #[inline]
    pub(crate) fn giving(self, result: DType) -> Self {
        Self { result, ..self }
    }

    /// The kernel takes about `nanos_each` for an f32, and twice that for wider elements.
    #[inline]
    pub(crate) fn costing(self, nanos_each: f32) -> Self {
        let nanos_each = if self.dtypes[0].itemsize() > 4 {
            2.0 * nanos_each
        } else {
            nanos_each
        };
        Self { nanos_each, ..self }
    }

    /// The kernel takes one of its operands as a single element, if it is one and is f32 or f64.
    #[inline]
    pub(crate) fn taking_a_single_float(self) -> Self {
        let is_single = |&k: &usize| {
            matches!(self.dtypes[k], DType::F32 | DType::F64) && self.operands[k].ndim() == 0
        };
        Self {
            single: (0..N).rfind(is_single),
            ..self
        }
    }

    pub(crate) fn run(&self, sink: Sink<'_>, kernel: &Kernel<'_>) -> Result<Outcome> {
        let inputs: [_; N] = std::array::from_fn(|k| match self.single == Some(k) {
            true => Input::Compact(self.operands[k], self.dtypes[k]),
            false => Input::View(self.operands[k], self.dtypes[k]),
        });
        elementwise::apply(&inputs, self.result, self.nanos_each, kernel, sink)
    }
}

/// The result of an operation that leaves `x` as it is.
pub(crate) fn unchanged(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    sink.write(Output::elementwise(&[x], x.dtype())?, |out| {
        elementwise::copy(x, out)
    })
}

/// The result of an operation that gives `value` for every element of `x`.
pub(crate) fn constant(
    x: &View<'_>,
    value: Scalar,
    dtype: DType,
    sink: Sink<'_>,
) -> Result<Outcome> {
    sink.write(Output::elementwise(&[x], dtype)?, |out| {
        elementwise::copy(&View::scalar(value)?, out)
    })
}

/// The common dtype if it is a float or complex, or else the smallest float that holds each array.
#[inline]
pub(crate) fn floating(operands: &[&View<'_>]) -> Result<DType> {
    operands.iter().try_for_each(|x| x.require_numeric())?;
    let dtype = result_type(operands)?;
    if dtype.is_float() || dtype.is_complex() {
        return Ok(dtype);
    }
    let counts = |x: &&&View<'_>| !x.is_weak() || x.dtype() == dtype;
    operands
        .iter()
        .filter(counts)
        .try_fold(DType::F16, |float, x| float.promote(x.dtype()))
}

/// [`floating`] without complex numbers.
pub(crate) fn real_floating(operands: &[&View<'_>]) -> Result<DType> {
    dtypes::require_real(floating(operands)?)
}

/// The value of a plain scalar that is an integer.
pub(crate) fn weak_integer(x: &View<'_>) -> Option<i128> {
    match x.is_weak().then(|| x.scalar_at(x.origin()))? {
        Some(Scalar::Int(value)) => Some(value),
        _ => None,
    }
}

/// The least and the greatest value of an integer dtype.
pub(crate) fn integer_range(dtype: DType) -> (i128, i128) {
    let values = 1_i128 << (8 * dtype.itemsize());
    let least = if dtype.is_signed_integer() {
        -values / 2
    } else {
        0
    };
    (least, least + values - 1)
}
