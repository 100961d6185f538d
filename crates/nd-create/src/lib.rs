//! Array creation for ndkit: filled tensors, ranges, triangles and grids.
//!
//! ```
//! use nd_create::{self as nd, prelude::*};
//!
//! let x = nd::arange(0, 6, 1, DType::F32)?.reshape([2, 3])?;
//! assert_eq!(x.triu(1)?, tensor![[0.0_f32, 1.0, 2.0], [0.0, 0.0, 5.0]]);
//! # Ok::<(), nd::Error>(())
//! ```

mod fill;
mod generated;
mod grid;
mod matrices;
mod ranges;

pub use generated::*;
pub use grid::meshgrid;
pub use nd_core::api::*;

/// The core types, with this crate's options and methods.
pub mod prelude {
    pub use nd_core::prelude::*;

    pub use crate::generated::prelude::*;
}
