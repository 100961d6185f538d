//! The kinds of number that kernels are generic over.
//!
//! Every number is [`Wrapping`], the real and complex floats are [`Inexact`], and the real ones
//! [`Real`]. All methods are `#[inline(always)]`, to be compiled for a kernel's instruction set.

use std::ops::{Add, Div, Mul, Sub};

use bytemuck::Pod;
use num_complex::Complex;
use num_traits::{Float, FloatConst, NumAssign, PrimInt, WrappingAdd, WrappingSub};

use crate::simd::fearless::{SimdFloatElement, f32x4, f32x8, f32x16, f64x2, f64x4, f64x8};
use crate::simd::{Simd, SimdCombine, SimdFloat, SimdNarrow, SimdSplit, SimdWiden};

/// NumPy's arithmetic: integers wrap, in debug builds too, and bools add as "or".
pub trait Wrapping: Copy {
    /// The sum.
    fn plus(self, other: Self) -> Self;
    /// The difference.
    fn minus(self, other: Self) -> Self;
    /// The product.
    fn times(self, other: Self) -> Self;
    /// The negative.
    fn negated(self) -> Self;
}

macro_rules! wrapping {
    ($($type:ty),+ => |$a:ident, $b:ident| $plus:expr, $minus:expr, $times:expr, $negated:expr) => {$(
        impl Wrapping for $type {
            #[inline(always)]
            fn plus(self, $b: Self) -> Self {
                let $a = self;
                $plus
            }
            #[inline(always)]
            fn minus(self, $b: Self) -> Self {
                let $a = self;
                $minus
            }
            #[inline(always)]
            fn times(self, $b: Self) -> Self {
                let $a = self;
                $times
            }
            #[inline(always)]
            fn negated(self) -> Self {
                let $a = self;
                $negated
            }
        }
    )+};
}

wrapping!(bool => |a, b| a | b, a ^ b, a & b, a);
wrapping!(i8, i16, i32, i64, u8, u16, u32, u64 => |a, b| a.wrapping_add(b), a.wrapping_sub(b), a.wrapping_mul(b), a.wrapping_neg());
wrapping!(f32, f64, Complex<f32>, Complex<f64> => |a, b| a + b, a - b, a * b, -a);

/// A real or complex number of single or double precision.
pub trait Inexact:
    Wrapping
    + Pod
    + Send
    + Sync
    + PartialEq
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    /// The type of the real and of the imaginary part.
    type Part: Real;
    /// The same kind of number in double precision.
    type Wide: Inexact<Part = f64, Wide = Self::Wide>;

    /// Whether the parts are `f32`.
    const IS_SINGLE: bool = size_of::<Self::Part>() == 4;
    /// Whether there is an imaginary part.
    const IS_COMPLEX: bool = size_of::<Self::Part>() < size_of::<Self>();

    /// The nearest number to these parts. A real number ignores the second.
    fn from_parts(parts: [f64; 2]) -> Self;

    /// The real and the imaginary part.
    fn parts(self) -> [f64; 2];

    /// Divides each part by the nearest number to `divisor`.
    fn divided_by(self, divisor: f64) -> Self;

    /// The nearest number to a real one.
    #[inline(always)]
    fn of(real: f64) -> Self {
        Self::from_parts([real, 0.0])
    }

    /// The number in double precision.
    #[inline(always)]
    fn widen(self) -> Self::Wide {
        Inexact::from_parts(self.parts())
    }

    /// The nearest number to `wide`.
    #[inline(always)]
    fn narrow(wide: Self::Wide) -> Self {
        Self::from_parts(wide.parts())
    }

    /// Applies `f` to each part, in double precision.
    #[inline(always)]
    fn map_parts(self, f: impl Fn(f64) -> f64) -> Self {
        let [re, im] = self.parts();
        Self::from_parts([f(re), if Self::IS_COMPLEX { f(im) } else { im }])
    }

    /// The square of the absolute value.
    #[inline(always)]
    fn norm_sqr(self) -> f64 {
        let [re, im] = self.parts();
        if Self::IS_COMPLEX {
            re * re + im * im
        } else {
            re * re
        }
    }

    /// Whether any part is NaN.
    #[inline(always)]
    #[expect(clippy::eq_op, reason = "only NaN differs from itself")]
    fn has_nan(self) -> bool {
        self != self
    }
}

/// `f32` or `f64`, with its vectors of each size.
pub trait Real:
    Inexact<Part = Self, Wide = f64>
    + Float
    + FloatConst
    + NumAssign
    + SimdFloatElement<Bits: Pod + PrimInt + WrappingAdd + WrappingSub>
{
    /// A vector of 16 bytes.
    type Bytes16<S: Simd>: SimdFloat<S, Element = Self>;
    /// A vector of 32 bytes.
    type Bytes32<S: Simd>: SimdFloat<S, Element = Self>;
    /// A vector of 64 bytes, which is a cache line.
    type Line<S: Simd>: SimdFloat<S, Element = Self>;

    /// As many doubles as 32 bytes hold of this type.
    type Doubles<S: Simd>: SimdFloat<S, Element = f64>;

    /// The distance from 1 to the next number.
    const EPSILON: f64;

    /// The same numbers as doubles.
    fn doubles<S: Simd>(vector: Self::Bytes32<S>) -> Self::Doubles<S>;

    /// The nearest numbers to `doubles`.
    fn rounded<S: Simd>(doubles: Self::Doubles<S>) -> Self::Bytes32<S>;

    /// The bits, as an unsigned integer.
    #[inline(always)]
    fn bits(self) -> Self::Bits {
        bytemuck::must_cast(self)
    }

    /// The number with these bits.
    #[inline(always)]
    fn with_bits(bits: Self::Bits) -> Self {
        bytemuck::must_cast(bits)
    }
}

macro_rules! real {
    ($real:ident, [$bytes16:ident, $bytes32:ident, $bytes64:ident, $doubles:ident], |$vector:ident| $widened:expr, $rounded:expr) => {
        impl Real for $real {
            type Bytes16<S: Simd> = $bytes16<S>;
            type Bytes32<S: Simd> = $bytes32<S>;
            type Line<S: Simd> = $bytes64<S>;
            type Doubles<S: Simd> = $doubles<S>;

            const EPSILON: f64 = $real::EPSILON as f64;

            #[inline(always)]
            fn doubles<S: Simd>($vector: $bytes32<S>) -> $doubles<S> {
                $widened
            }
            #[inline(always)]
            fn rounded<S: Simd>($vector: $doubles<S>) -> $bytes32<S> {
                $rounded
            }
        }

        impl Inexact for $real {
            type Part = Self;
            type Wide = f64;

            #[inline(always)]
            fn from_parts([re, _]: [f64; 2]) -> Self {
                re as Self
            }
            #[inline(always)]
            fn parts(self) -> [f64; 2] {
                [self.into(), 0.0]
            }
            #[inline(always)]
            fn divided_by(self, divisor: f64) -> Self {
                self / divisor as Self
            }
        }

        impl Inexact for Complex<$real> {
            type Part = $real;
            type Wide = Complex<f64>;

            #[inline(always)]
            fn from_parts([re, im]: [f64; 2]) -> Self {
                Self::new(re as $real, im as $real)
            }
            #[inline(always)]
            fn parts(self) -> [f64; 2] {
                [self.re.into(), self.im.into()]
            }
            #[inline(always)]
            fn divided_by(self, divisor: f64) -> Self {
                self / divisor as $real
            }
        }
    };
}

real!(
    f32,
    [f32x4, f32x8, f32x16, f64x8],
    |vector| {
        let (low, high) = vector.widen();
        low.combine(high)
    },
    {
        let (low, high) = vector.split();
        low.narrow(high)
    }
);
real!(f64, [f64x2, f64x4, f64x8, f64x4], |vector| vector, vector);
