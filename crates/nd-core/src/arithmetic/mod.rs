//! The arithmetic behind the operators, which `nd-math` also offers as functions.

mod bitwise;
pub mod dtypes;
mod floor_division;
mod number;
mod operators;

pub use floor_division::{QUOTIENT, floor_division};
pub use number::Wrapping;

use self::dtypes::{bits, divisible, fractional, numeric, shiftable, signed};
use self::floor_division::REMAINDER;
use self::number::Quotient;
use crate::DType;
use crate::element::with_dtype;
use crate::engine::elementwise::{self, Input};
use crate::engine::kernels::{map, through_f32, zip, zip_compact};
use crate::engine::view::View;
use crate::engine::view_mut::ViewMut;
use crate::error::Result;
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
    picos: usize,
    /// Whether the kernel takes compact inputs of f32 and f64.
    compact: bool,
}

impl Binary {
    /// `+`. For bools it is "or".
    pub const ADD: Self = Self::compact("add", numeric, add);
    /// `-`.
    pub const SUBTRACT: Self = Self::compact("subtract", signed, subtract);
    /// `*`. For bools it is "and".
    pub const MULTIPLY: Self = Self::compact("multiply", numeric, multiply);
    /// `/`. Integers give f64.
    pub const DIVIDE: Self = Self::compact("divide", fractional, divide);
    /// `%`, with the sign of the divisor.
    pub const REMAINDER: Self = Self {
        picos: 600,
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
            picos: 0,
            compact: false,
        }
    }

    const fn compact(name: &'static str, dtype: Rule, kernel: Kernel) -> Self {
        Self {
            compact: true,
            ..Self::new(name, dtype, kernel)
        }
    }

    #[inline]
    fn input<'a>(&self, x: &'a View<'a>, dtype: DType) -> Input<'a> {
        match dtype {
            DType::F32 | DType::F64 if self.compact => Input::Compact(x, dtype),
            _ => Input::View(x, dtype),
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
        let inputs = [self.input(a, dtype), self.input(b, dtype)];
        elementwise::apply(&inputs, dtype, self.picos, &self.kernel, sink)
    }

    #[inline]
    fn run(&self, inputs: [Input<'_>; 2], out: ViewMut<'_>) -> Result<()> {
        elementwise::run(&inputs, out, self.picos, &self.kernel)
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
        elementwise::apply(&[Input::View(x, dtype)], dtype, 0, &self.kernel, sink)
    }
}

/// The kernel that applies `$method` to floats and to the listed dtypes.
macro_rules! kernel {
    ($name:ident, $method:ident) => {
        kernel!($name, $method, [Bool, I8, I16, I32, I64, U8, U16, U32, U64, ComplexF32, ComplexF64]);
    };
    ($name:ident, $method:ident, $dtypes:tt) => {
        fn $name(inputs: &[Values<'_>], out: ValuesMut<'_>) {
            match out.dtype() {
                DType::F32 => zip_compact::<_, 16>(inputs, out, f32::$method),
                DType::F64 => zip_compact::<_, 8>(inputs, out, f64::$method),
                dtype => with_dtype!(dtype, T in $dtypes => zip(inputs, out, T::$method), _ => through_f32(inputs, out, &$name)),
            }
        }
    };
}

kernel!(add, plus);
kernel!(subtract, minus);
kernel!(multiply, times);
kernel!(divide, over, [ComplexF32, ComplexF64]);

fn negate(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(
        out.dtype(),
        T in [I8, I16, I32, I64, U8, U16, U32, U64, F32, F64, ComplexF32, ComplexF64] => map(inputs, out, T::negated),
        _ => through_f32(inputs, out, &negate),
    );
}
