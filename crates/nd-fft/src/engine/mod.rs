//! The kernels, which know nothing of tensors.
//!
//! Every transform is a sequence of [`Pass`]es, each of which transforms all the lines of an array
//! along one axis. A pass runs in one of two ways:
//!
//! - [`lanes`] gives each SIMD lane a line of its own. That needs no shuffles inside the transform
//!   and suits any layout, but it takes enough lines to fill a vector.
//! - [`line`] takes one line at a time: a short one goes to rustfft, and a long one is folded into
//!   a matrix, whose columns and rows go through `lanes` on all threads.
//!
//! [`cost`] chooses from the shapes and the vector width alone. The number of threads only decides
//! who does which task, so it never changes a bit of the result.

mod cache;
mod cost;
pub(crate) mod factor;
mod lanes;
mod line;
mod memory;
mod mirror;
mod pass;
mod prefetch;
mod roots;

use bytemuck::Pod;
use nd_kernel::simd::fearless::SimdFloatElement;
use rustfft::FftNum;
use rustfft::num_traits::NumAssign;

pub(crate) use memory::Target;
pub(crate) use mirror::complete_spectrum;
pub(crate) use pass::{Direction, Kind, Pass, Source, Transform};
pub(crate) use roots::root;

/// The precision that a transform runs in.
pub(crate) trait Real: SimdFloatElement + FftNum + NumAssign + Pod {
    const ZERO: Self;
    const ONE: Self;

    fn rounded(value: f64) -> Self;
}

impl Real for f32 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value as Self
    }
}

impl Real for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value
    }
}
