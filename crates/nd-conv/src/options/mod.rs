//! What callers can ask for.

mod conv;
mod padding;
mod pool;
mod signal;

use nd_core::Result;
use nd_core::internal::ensure;

pub(crate) use conv::Settings;
pub use conv::{Conv, ConvTranspose};
pub(crate) use padding::Pad;
pub use padding::Padding;
pub use pool::Pool;
pub use signal::Convolve;
pub(crate) use signal::Mode;

/// Where the channel axes of data or filters are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Channels {
    /// After the spatial axes, as in TensorFlow: `[batch, h, w, channels]` and `[h, w, in, out]`.
    #[default]
    Last,
    /// Before the spatial axes, as in PyTorch: `[batch, channels, h, w]` and `[out, in, h, w]`.
    First,
}

/// Fails unless an option has one positive number, or one for each of `rank` axes.
fn check_per_axis(name: &str, values: &[isize], rank: usize) -> Result<()> {
    ensure!(
        values.len() == 1 || values.len() == rank,
        Value,
        "`{name}` {values:?} must be one number, or one for each of the {rank} spatial axes"
    );
    ensure!(
        values.iter().all(|&value| value > 0),
        Value,
        "`{name}` {values:?} must be at least 1"
    );
    Ok(())
}

/// The number of a checked option for a spatial axis.
pub(crate) fn per_axis(values: &[isize], axis: usize) -> usize {
    values[axis.min(values.len() - 1)] as usize
}
