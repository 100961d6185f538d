//! What the algorithms share: a typed problem, and the means to cut it into tasks, to read a part
//! of its input and filters, and to write a part of its output.
//!
//! Everything here has three spatial axes, and indexes data as `[batch, depth, height, width,
//! channel]` whatever its layout. Missing axes have length 1.

pub(crate) mod destination;
pub(crate) mod filters;
pub(crate) mod patch;
pub(crate) mod reader;
pub(crate) mod schedule;
pub(crate) mod weights;
pub(crate) mod windows;

use nd_kernel::machine::CACHE_LINE;

use crate::geometry::Geometry;
use filters::Filters;
use reader::ArrayReader;
use weights::Cache;

/// A checked convolution whose sums are computed in `T`.
pub(crate) struct Problem<'a, T> {
    pub geometry: &'a Geometry,
    pub input: ArrayReader<'a>,
    pub filters: Filters<'a>,
    /// One value for each output channel, and then at least [`PANEL_BYTES`] of zeros.
    pub bias: &'a [T],
    /// Where a prepared convolution keeps its packed filters.
    pub cache: Option<&'a Cache>,
}

/// The output channels that are computed together: four vectors of the widest kind.
pub(crate) const PANEL_BYTES: usize = 256;

/// Rounds a distance between rows of `item` bytes an element up to an odd number of cache lines, so
/// that rows which are used together do not compete for one set of the cache.
pub(crate) fn skewed(item: usize, len: usize) -> usize {
    let line = CACHE_LINE / item;
    (len.div_ceil(line) | 1).saturating_mul(line)
}

/// A product that stops at `usize::MAX`, a size that no allocation accepts.
pub(crate) fn volume(factors: impl IntoIterator<Item = usize>) -> usize {
    factors.into_iter().fold(1, usize::saturating_mul)
}

/// The most output channels in a panel.
pub(crate) const fn lanes_in_panel<T>() -> usize {
    PANEL_BYTES / size_of::<T>()
}
