//! Matrix products for ndkit.
//!
//! They work for every numeric dtype and any layout, and give the same bits on any number of
//! threads. Integers wrap, bools combine by "and" and "or", and f16 and bf16 accumulate in f32.
//!
//! ```
//! use nd_linalg::{self as nd, prelude::*};
//!
//! let x = tensor![[1.0, 2.0], [3.0, 4.0]];
//! assert_eq!(x.matmul(x.matrix_transpose()?)?, tensor![[5.0, 11.0], [11.0, 25.0]]);
//! # Ok::<(), nd::Error>(())
//! ```

mod contract;
mod generated;
mod kernel;
mod options;
mod products;
mod tiling;
mod tiny;

pub use generated::*;
pub use nd_core::api::*;

/// The core types, with this crate's options and methods.
pub mod prelude {
    pub use nd_core::prelude::*;

    pub use crate::generated::prelude::*;
}
