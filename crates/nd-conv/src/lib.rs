//! Convolution and pooling for ndkit: one to three dimensions, forward,
//! transposed and depthwise, on every numeric dtype and in either channel order.
//!
//! ```
//! use nd_conv::{self as nd, prelude::*};
//!
//! let image = tensor![[0.0, 1.0, 4.0], [0.0, 2.0, 8.0]].reshape([1, 2, 3, 1])?;
//! let difference = tensor![-1.0, 1.0].reshape([1, 2, 1, 1])?;
//! let edges = image.conv2d(&difference, Conv::valid())?;
//! assert_eq!(edges.max_pool2d([2, 1])?.to_vec::<f64>()?, [2.0, 6.0]);
//! # Ok::<(), nd::Error>(())
//! ```
//!
//! A planner picks an algorithm by its estimated cost. Whichever it is, integers are exact, a NaN
//! in the input reaches only the outputs whose windows cover it, and the bits of the result do not
//! depend on the number of threads. For filters that meet many inputs, see [`PreparedConv`].

mod algorithms;
mod call;
mod convolution;
mod engine;
mod generated;
mod geometry;
mod kernels;
mod options;
mod planner;
mod pool;
mod prepared;
mod signal;
#[cfg(test)]
mod tests;

pub use generated::*;
pub use nd_core::api::*;
pub use options::Padding;
pub use prepared::PreparedConv;

/// The core types, with this crate's options and methods.
pub mod prelude {
    pub use nd_core::prelude::*;

    pub use crate::generated::prelude::*;
    pub use crate::{Padding, PreparedConv};
}
