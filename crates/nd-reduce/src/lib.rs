//! Reductions for ndkit: sums, products, moments, extremes, quantiles and
//! running totals, over any axes of an array of any layout.
//!
//! ```
//! use nd_reduce::prelude::*;
//!
//! let x = tensor![[0, 1, 2], [4, 6, 10]];
//! assert_eq!(x.sum(1)?, tensor![3_i64, 20]);
//! assert_eq!(x.max(Reduce::new().axis(0).keepdims())?, tensor![[4, 6, 10]]);
//! assert_eq!(x.median(..)?.item::<f64>()?, 3.0);
//! # Ok::<(), nd_reduce::Error>(())
//! ```
//!
//! Floating-point sums are at least as accurate as pairwise summation along every axis, and every
//! result has the same bits on any number of threads. An input is read where it lies and is
//! converted in small blocks; only [`median`] and [`quantile`] copy the lanes that they work on.

mod cumulative;
mod dtypes;
mod elements;
mod extremes;
mod generated;
mod kernels;
mod method;
mod moments;
mod plan;
mod quantiles;
mod reduction;
mod small;
mod totals;

pub use generated::*;
pub use nd_core::api::*;

/// The core types, with this crate's options and methods.
pub mod prelude {
    pub use nd_core::prelude::*;

    pub use crate::generated::prelude::*;
}
