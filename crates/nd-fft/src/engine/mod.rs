//! The kernels, which know nothing of tensors.
//!
//! Every transform is a sequence of [`Pass`]es, each of which transforms all the lines of an array
//! along one axis. A pass runs in one of two ways:
//!
//! - [`batch`] gives each SIMD lane a line of its own. That needs no shuffles inside the transform
//!   and suits any layout, but it takes enough lines to fill a vector.
//! - [`line`] takes one line at a time. One that fits the cache goes to rustfft or realfft. A
//!   longer one is viewed as a matrix, whose columns and rows go through `batch` on all threads.
//!
//! [`cost`] chooses from the shapes and the vector width alone. The number of threads only decides
//! who does which task, so it never changes a bit of the result.

mod batch;
mod cache;
mod cost;
pub(crate) mod factor;
mod line;
mod memory;
mod mirror;
mod pass;
mod prefetch;
mod roots;
mod tasks;

use bytemuck::Pod;
use nd_kernel::simd::fearless::SimdFloatElement;
use rustfft::FftNum;
use rustfft::num_traits::NumAssign;

pub(crate) use memory::Target;
pub(crate) use mirror::complete_spectrum;
pub(crate) use pass::{Direction, Kind, Pass, PassInput, Transform};
pub(crate) use roots::root;

/// A stable sort for a few axes, which takes far less time to compile than the standard one.
pub(crate) fn sort_by_key<E, K: Ord>(items: &mut [E], key: impl Fn(&E) -> K) {
    for end in 1..items.len() {
        let place = items[..end].partition_point(|item| key(item) <= key(&items[end]));
        (place..end).for_each(|index| items.swap(index, end));
    }
}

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
