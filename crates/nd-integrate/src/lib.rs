//! Integrals and gradients of sampled functions for ndkit.
//!
//! ```
//! use nd_integrate::prelude::*;
//!
//! let x = tensor![0.0, 1.0, 3.0];
//! let squares = &x * &x;
//! assert_eq!(squares.trapezoid(Integrate::new().x(&x))?.item::<f64>()?, 10.5);
//! assert_eq!(squares.simpson(Integrate::new().x(&x))?.item::<f64>()?, 9.0);
//! # Ok::<(), nd_integrate::Error>(())
//! ```
//!
//! Each operation reads its input where it lies, in any layout, and keeps no more than small blocks
//! of intermediate values. Sums are at least as accurate as pairwise summation along every axis.

mod cumulative;
mod generated;
mod gradient;
mod integrals;
mod options;
mod rule;
mod samples;
mod stencil;

pub use generated::*;
pub use nd_core::api::*;

/// The core types, with this crate's options and methods.
pub mod prelude {
    pub use nd_core::prelude::*;

    pub use crate::generated::prelude::*;
}
