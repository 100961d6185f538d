//! The arithmetic behind the operators, which `nd-math` also offers as functions.

mod bitwise;
mod compact;
mod complex_division;
pub mod dtypes;
mod floor_division;
mod operators;

pub use floor_division::{QUOTIENT, floor_division};
use nd_kernel::number::Wrapping;

use self::dtypes::{bits, divisible, fractional, numeric, shiftable, signed};
use self::floor_division::REMAINDER;
use crate::DType;
use crate::element::with_dtype;
use crate::engine::elementwise::{self, Input};
use crate::engine::kernels::{map, through_others, zip};
use crate::engine::view::View;
use crate::engine::view_mut::ViewMut;
use crate::error::Result;
use crate::front::apply::apply;
use crate::front::sink::{Outcome, Sink};
use crate::values::{Values, ValuesMut};

/// A kernel whose inputs and result have one dtype, on which it dispatches.
type Kernel = fn(&[Values<'_>], ValuesMut<'_>);
/// Checks the operands, and gives the dtype to compute in.
type Rule = fn(&[&View<'_>]) -> Result<DType>;

/// An operation on two operands that has an operator.
#[derive(Clone, Copy, Debug)]
pub struct Binary {
    name: &'static str,
    dtype: Rule,
    kernel: Kernel,
    nanos_each: f32,
    /// Whether the kernel takes compact inputs of f32 and f64.
    compact: bool,
    /// Whether the kernel itself casts two i32 or two i64, which it does while it waits for results.
    casts: bool,
}

impl Binary {
    /// `+`. For bools it is "or".
    pub const ADD: Self = Self::compact("add", numeric, add);
    /// `-`.
    pub const SUBTRACT: Self = Self::compact("subtract", signed, subtract);
    /// `*`. For bools it is "and".
    pub const MULTIPLY: Self = Self::compact("multiply", numeric, multiply);
    /// `/`. Integers give f64.
    pub const DIVIDE: Self = Self {
        casts: true,
        ..Self::compact("divide", fractional, divide)
    };
    /// `%`, with the sign of the divisor.
    pub const REMAINDER: Self = Self {
        nanos_each: 0.6,
        ..Self::new("remainder", divisible, floor_division::<REMAINDER>)
    };
    /// `&`.
    pub const AND: Self = Self::new("bitwise_and", bits, bitwise::and);
    /// `|`.
    pub const OR: Self = Self::new("bitwise_or", bits, bitwise::or);
    /// `^`.
    pub const XOR: Self = Self::new("bitwise_xor", bits, bitwise::xor);
    /// `<<`.
    pub const SHIFT_LEFT: Self = Self::new("bitwise_left_shift", shiftable, bitwise::shift_left);
    /// `>>`, which keeps the sign.
    pub const SHIFT_RIGHT: Self = Self::new("bitwise_right_shift", shiftable, bitwise::shift_right);

    const fn new(name: &'static str, dtype: Rule, kernel: Kernel) -> Self {
        Self {
            name,
            dtype,
            kernel,
            nanos_each: 0.0,
            compact: false,
            casts: false,
        }
    }

    const fn compact(name: &'static str, dtype: Rule, kernel: Kernel) -> Self {
        Self {
            compact: true,
            ..Self::new(name, dtype, kernel)
        }
    }

    #[inline]
    fn is_compact(&self, dtype: DType) -> bool {
        self.compact && matches!(dtype, DType::F32 | DType::F64)
    }

    #[inline]
    fn input<'a>(&self, x: &'a View<'a>, dtype: DType) -> Input<'a> {
        match self.is_compact(dtype) {
            true => Input::Compact(x, dtype),
            false => Input::View(x, dtype),
        }
    }

    /// Runs the operation.
    #[inline]
    pub fn apply(&self, a: &View<'_>, b: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
        self.apply_in((self.dtype)(&[a, b])?, a, b, sink)
    }

    /// Runs the operation on operands cast to `dtype`, which must be one that it can give.
    #[inline]
    pub fn apply_in(
        &self,
        dtype: DType,
        a: &View<'_>,
        b: &View<'_>,
        sink: Sink<'_>,
    ) -> Result<Outcome> {
        let inputs = match (a.dtype(), b.dtype()) {
            (own @ DType::I32, DType::I32) | (own @ DType::I64, DType::I64) if self.casts => {
                [Input::View(a, own), Input::View(b, own)]
            }
            _ => [self.input(a, dtype), self.input(b, dtype)],
        };
        apply(&inputs, dtype, self.nanos_each, &self.kernel, sink)
    }

    #[inline]
    fn run(&self, inputs: [Input<'_>; 2], out: ViewMut<'_>) -> Result<()> {
        elementwise::run(&inputs, out, self.nanos_each, &self.kernel)
    }
}

/// An operation on one operand that has an operator.
#[derive(Clone, Copy, Debug)]
pub struct Unary {
    name: &'static str,
    dtype: Rule,
    kernel: Kernel,
}

impl Unary {
    /// `-`.
    pub const NEGATIVE: Self = Self {
        name: "negative",
        dtype: signed,
        kernel: negate,
    };
    /// `!`.
    pub const INVERT: Self = Self {
        name: "bitwise_invert",
        dtype: bits,
        kernel: bitwise::invert,
    };

    /// Runs the operation.
    pub fn apply(&self, x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
        let dtype = (self.dtype)(&[x])?;
        apply(&[Input::View(x, dtype)], dtype, 0.0, &self.kernel, sink)
    }
}

/// The kernel that applies `$operator` to floats and `$method` to the listed dtypes.
macro_rules! kernel {
    ($name:ident, $operator:literal, $method:expr) => {
        kernel!($name, $operator, $method, [Bool, I8, I16, I32, I64, ComplexF32, ComplexF64]);
    };
    ($name:ident, $operator:literal, $method:expr, $dtypes:tt) => {
        fn $name(inputs: &[Values<'_>], out: ValuesMut<'_>) {
            match out.dtype() {
                DType::F32 => compact::zip::<f32, 16, $operator>(inputs, out),
                DType::F64 => compact::zip::<f64, 8, $operator>(inputs, out),
                dtype => with_dtype!(dtype, T in $dtypes => zip::<T, T, T>(inputs, out, $method), _ => through_others(inputs, out, &$name)),
            }
        }
    };
}

kernel!(add, '+', T::plus);
kernel!(subtract, '-', T::minus);
kernel!(multiply, '*', T::times);
kernel!(
    divide_fractions,
    '/',
    complex_division::quotient,
    [ComplexF32, ComplexF64]
);

fn divide(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(
        inputs[0].dtype(),
        T in [I32, I64] => zip(inputs, out, |a: T, b: T| a as f64 / b as f64),
        _ => divide_fractions(inputs, out),
    );
}

fn negate(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(
        out.dtype(),
        T in [I8, I16, I32, I64, F32, F64, ComplexF32, ComplexF64] => map(inputs, out, T::negated),
        _ => through_others(inputs, out, &negate),
    );
}
