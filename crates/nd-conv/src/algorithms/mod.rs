//! The ways to compute a convolution. Each estimates its own cost, and the planner compares them.

pub(crate) mod accuracy;
pub(crate) mod cost;
pub(crate) mod depthwise;
pub(crate) mod direct;
pub(crate) mod gaps;
pub(crate) mod overlap_save;
pub(crate) mod plain;
pub(crate) mod planar;
pub(crate) mod winograd;
