//! Element-wise mathematics for ndkit: the element-wise functions of the
//! Array API standard, `where`, `clip`, `diff`, `isclose`, activations, and [`map`] for closures.
//!
//! ```
//! use nd_math::{self as nd, prelude::*};
//!
//! let x = tensor![[-1.0_f32, 4.0], [9.0, -16.0]];
//! let roots = nd::r#where(x.greater(0)?, x.sqrt()?, 0)?;
//! assert_eq!(roots, tensor![[0.0_f32, 2.0], [3.0, 0.0]]);
//! # Ok::<(), nd::Error>(())
//! ```
//!
//! # Dtypes
//!
//! Operands broadcast, and are promoted as in NumPy 2: a plain number takes the dtype of the arrays
//! beside it. Functions such as [`exp`] and [`sqrt`] turn integers into the smallest float that
//! holds them: f16 for bools and 8 bits, f32 for 16 bits, and f64 beyond. Infinities, NaN and
//! signed zeros give what the standard lists, for real and for complex numbers.
//!
//! # Accuracy
//!
//! For f32 and f64, the error stays within these bounds, in units in the last place of the exact
//! result. The tests check them on arguments of every magnitude, subnormal and huge ones included.
//!
//! | Functions | Error |
//! |---|---|
//! | arithmetic, `sqrt`, `remainder`, rounding | correctly rounded |
//! | `pow` | 1 ulp, and exact where the result is a float |
//! | `exp`, `log`, `log2`, `log10`, `log1p`, `sin`, `cos`, `acos`, `hypot` | 2 ulp |
//! | `expm1`, `sinh`, `cosh`, `tanh`, `asin`, `atan`, `atan2`, `asinh`, `acosh`, `atanh`, `sigmoid` | 3 ulp |
//! | `tan` | 4 ulp |
//!
//! All of them are vectorised on AVX2, AVX-512 and NEON. On a CPU without a fused
//! multiply-add they call the platform's scalar functions. f16 and bf16 are computed in f32 and
//! rounded once. Complex functions keep their accuracy on both sides of their branch cuts, and
//! overflow only if the result does.

mod arithmetic;
mod bitwise;
mod choice;
mod closeness;
mod closure;
mod comparison;
mod complex;
mod diff;
mod elementary;
mod formula;
mod generated;
mod parts;
mod plan;
mod power;
mod predicates;
mod rounding;
mod softmax;

pub use closure::{MapMethods, map, map_into, zip_map, zip_map_into};
pub use generated::*;
pub use nd_core::api::*;

/// The core types, with this crate's options and methods.
pub mod prelude {
    pub use nd_core::prelude::*;

    pub use crate::MapMethods;
    pub use crate::generated::prelude::*;
}
