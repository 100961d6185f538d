//! The SIMD vectors of the real types that products are computed in.

use nd_kernel::simd::{Simd, SimdBase, SimdFloat};

use super::ring::Ring;

/// An element type with SIMD arithmetic.
pub(super) trait SimdNumber: Ring {
    type Vector<S: Simd>: SimdBase<S, Element = Self>;

    /// `a * b + sum`, fused where the processor can.
    fn multiply_add<S: Simd>(
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        sum: Self::Vector<S>,
    ) -> Self::Vector<S>;
}

macro_rules! simd_number {
    ($type:ty, $vector:ident, |$a:ident, $b:ident, $sum:ident| $body:expr) => {
        impl SimdNumber for $type {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn multiply_add<S: Simd>(
                $a: S::$vector,
                $b: S::$vector,
                $sum: S::$vector,
            ) -> S::$vector {
                $body
            }
        }
    };
}

simd_number!(f32, f32s, |a, b, sum| a.mul_add(b, sum));
simd_number!(f64, f64s, |a, b, sum| a.mul_add(b, sum));
simd_number!(u32, u32s, |a, b, sum| a * b + sum);
simd_number!(u64, u64s, |a, b, sum| a * b + sum);
