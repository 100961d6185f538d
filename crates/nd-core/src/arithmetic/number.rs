//! Arithmetic on single elements.

use half::{bf16, f16};
use num_complex::Complex;

use crate::Element;

/// NumPy's arithmetic: integers wrap, in debug builds too, and bools add as "or".
pub trait Wrapping: Element {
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
wrapping!(f16, bf16, f32, f64, Complex<f32>, Complex<f64> => |a, b| a + b, a - b, a * b, -a);

pub(super) trait Quotient: Element {
    fn over(self, divisor: Self) -> Self;
}

macro_rules! quotient {
    ($($type:ty),+ => |$a:ident, $b:ident| $quotient:expr) => {$(
        impl Quotient for $type {
            #[inline(always)]
            fn over(self, $b: Self) -> Self {
                let $a = self;
                $quotient
            }
        }
    )+};
}

// Smith's method, since the squared magnitude of the divisor can overflow.
quotient!(Complex<f32>, Complex<f64> => |a, b| {
    if b.re == 0.0 && b.im == 0.0 {
        Self::new(a.re / b.re.abs(), a.im / b.re.abs())
    } else if b.re.abs() >= b.im.abs() {
        let ratio = b.im / b.re;
        Self::new(a.re + a.im * ratio, a.im - a.re * ratio) / (b.re + b.im * ratio)
    } else {
        let ratio = b.re / b.im;
        Self::new(a.re * ratio + a.im, a.im * ratio - a.re) / (b.re * ratio + b.im)
    }
});
