//! The kernels, which know nothing of tensors.
//!
//! Every transform is a sequence of [`Pass`]es, each of which transforms all the lines of an array
//! along one axis. A pass runs in one of two ways:
//!
//! - [`batch`] gives each SIMD lane a line of its own. That suits any layout and
//!   any length, but it takes enough lines to fill a vector.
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

use nd_kernel::number::Real;
use rustfft::FftNum;

pub(crate) use memory::Target;
pub(crate) use mirror::complete_spectrum;
pub(crate) use pass::{Direction, Kind, Pass, PassInput, Transform};
pub(crate) use roots::root;

/// A precision that rustfft has too.
pub(crate) trait FftReal: Real + FftNum {}

impl<T: Real + FftNum> FftReal for T {}
