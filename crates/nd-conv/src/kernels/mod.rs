//! The innermost loops. They know slices and offsets, and nothing of tensors or geometry.

pub(crate) mod chain;
pub(crate) mod depthwise;
pub(crate) mod dots;
pub(crate) mod fourier;
pub(crate) mod planes;
pub(crate) mod rows;
pub(crate) mod tile;
pub(crate) mod transform;
pub(crate) mod upcoming;
pub(crate) mod vector;

/// What a kernel adds its products to.
#[derive(Clone, Copy)]
pub(crate) enum Base<'a, T> {
    /// One value for each output channel.
    Bias(&'a [T]),
    /// The sums that an earlier call left.
    Sums,
}
