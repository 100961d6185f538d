//! What each reduction does to an element, in the form that the engine vectorises.

pub(crate) mod complex_product;
pub(crate) mod extreme;
pub(crate) mod float;
pub(crate) mod integer;
pub(crate) mod least;
pub(crate) mod position;
pub(crate) mod product;
pub(crate) mod select;
pub(crate) mod word;

use nd_kernel::number::Real;
use nd_kernel::simd::fearless::f64x4;
use nd_kernel::simd::{Simd, SimdBase};

/// Added to an integer below 2^51, this leaves it in the low bits of the sum. AVX2 has no
/// conversion between doubles and integers of 64 bits.
const INTEGER_SHIFT: f64 = (3_u64 << 51) as f64;

/// Four elements, in double precision.
#[inline(always)]
fn load_doubles<T: Real, S: Simd>(simd: S, items: &[T]) -> f64x4<S> {
    f64x4::from_fn(
        simd,
        #[inline(always)]
        |index| items[index].widen(),
    )
}

/// Evaluates an expression with an alias for the [`word::Word`] that is as wide as a real dtype.
macro_rules! with_word {
    ($dtype:expr, $W:ident => $body:expr) => {{
        let word = match $dtype.itemsize() {
            1 => nd_core::DType::I8,
            2 => nd_core::DType::I16,
            4 => nd_core::DType::I32,
            _ => nd_core::DType::I64,
        };
        nd_core::internal::with_dtype!(word, $W in [I8, I16, I32, I64] => $body, _ => unreachable!())
    }};
}

pub(crate) use with_word;
