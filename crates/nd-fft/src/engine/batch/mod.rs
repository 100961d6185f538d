//! Transforms of many lines at once, one in each SIMD lane.
//!
//! A *tile* is a sequence of rows of one vector each; row `s` holds scalar `s` of every line. The
//! butterflies are then those of a scalar transform, and any reordering of a line is just a choice
//! of rows, made while loading. Padding, casting and scaling happen on the way in and out too.
//! A *panel* is a few tiles that are loaded and stored together.

mod butterfly;
mod kernel;
mod packed;
mod plan;
mod point;
mod process;
mod radix;
mod real;
mod schedule;
mod transfer;

pub(super) use butterfly::MAX_RADIX;
pub(super) use plan::Plan;
pub(super) use point::Point;
