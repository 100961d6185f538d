//! The arithmetic behind the operators, which `nd-math` also offers as functions.

mod number;
mod operators;

use nd_kernel::dispatch;
pub use number::Wrapping;

use crate::element::with_dtype;
use crate::engine::elementwise::{self, Input};
use crate::engine::view::View;
use crate::engine::view_mut::ViewMut;
use crate::error::{Result, ensure};
use crate::front::promote::{promote, result_type};
use crate::front::sink::{Outcome, Output, Sink};
use crate::values::{Values, ValuesMut};
use crate::{DType, Element};

/// A kernel whose inputs and result have one dtype, on which it dispatches.
type Kernel = fn(&[Values<'_>], ValuesMut<'_>);

/// An operation on two operands that has an operator.
#[derive(Clone, Copy, Debug)]
pub struct Binary {
    name: &'static str,
    dtype: fn(&[&View<'_>]) -> Result<DType>,
    kernel: Kernel,
}

impl Binary {
    /// `+`. For bools it is "or".
    pub const ADD: Self = Self {
        name: "add",
        dtype: numeric,
        kernel: add,
    };
    /// `-`.
    pub const SUBTRACT: Self = Self {
        name: "subtract",
        dtype: signed,
        kernel: subtract,
    };
    /// `*`. For bools it is "and".
    pub const MULTIPLY: Self = Self {
        name: "multiply",
        dtype: numeric,
        kernel: multiply,
    };
    /// `/`. Integers give f64.
    pub const DIVIDE: Self = Self {
        name: "divide",
        dtype: fractional,
        kernel: divide,
    };

    /// Runs the operation.
    #[inline]
    pub fn apply(&self, a: &View<'_>, b: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
        let dtype = (self.dtype)(&[a, b])?;
        sink.write(Output::elementwise(&[a, b], dtype)?, |out| {
            self.run([Input::View(a, dtype), Input::View(b, dtype)], out)
        })
    }

    fn run(&self, inputs: [Input<'_>; 2], out: ViewMut<'_>) -> Result<()> {
        elementwise::run(&inputs, out, 0, &self.kernel)
    }
}

/// Unary `-`.
pub fn negative(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    let dtype = signed(&[x])?;
    sink.write(Output::elementwise(&[x], dtype)?, |out| {
        elementwise::run(&[Input::View(x, dtype)], out, 0, &negate)
    })
}

fn numeric(operands: &[&View<'_>]) -> Result<DType> {
    operands.iter().try_for_each(|x| x.require_numeric())?;
    promote(operands)
}

fn signed(operands: &[&View<'_>]) -> Result<DType> {
    let dtype = numeric(operands)?;
    ensure!(
        dtype != DType::Bool,
        DType,
        "bools have no minus; use `logical_xor` or `logical_not`, or convert them with `astype`"
    );
    Ok(dtype)
}

fn fractional(operands: &[&View<'_>]) -> Result<DType> {
    operands.iter().try_for_each(|x| x.require_numeric())?;
    let dtype = result_type(operands)?;
    Ok(if dtype.is_float() || dtype.is_complex() {
        dtype
    } else {
        DType::F64
    })
}

#[inline]
fn zip<T: Element>(inputs: &[Values<'_>], out: ValuesMut<'_>, combine: impl Fn(T, T) -> T) {
    #[inline(always)]
    fn each<T: Copy>(a: &[T], b: &[T], out: &mut [T], combine: impl Fn(T, T) -> T) {
        for (slot, (&a, &b)) in out.iter_mut().zip(a.iter().zip(b)) {
            *slot = combine(a, b);
        }
    }
    let (a, b, out) = (
        inputs[0].typed(),
        inputs[inputs.len() - 1].typed(),
        out.typed(),
    );
    dispatch!(_ => each(a, b, out, combine));
}

fn add(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(out.dtype(), T in numeric => zip(inputs, out, T::plus), _ => {});
}

fn subtract(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(out.dtype(), T in numeric => zip(inputs, out, T::minus), _ => {});
}

fn multiply(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(out.dtype(), T in numeric => zip(inputs, out, T::times), _ => {});
}

fn divide(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(out.dtype(), T in [F16, BF16, F32, F64, ComplexF32, ComplexF64] => zip(inputs, out, <T as number::Quotient>::over), _ => {});
}

fn negate(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(out.dtype(), T in numeric => zip(inputs, out, |x: T, _| x.negated()), _ => {});
}
