//! Transforms of many lines at once, one in each SIMD lane.
//!
//! Lines that share a vector are a *tile*, and a [`Panel`] is some tiles that are transformed
//! together. The butterflies are those of a scalar transform. The first stage reads the array and
//! the last one writes it, so a short transform makes a single pass, whatever the layout.

mod butterfly;
mod chain;
mod convolution;
mod copy;
mod panel;
mod plan;
mod point;
mod real;
mod schedule;
mod shuffle;
mod stage;

pub(super) use butterfly::MAX_RADIX;
pub(super) use chain::radices;
pub(super) use panel::Panel;
pub(super) use plan::Plan;
pub(super) use point::Point;
pub(super) use shuffle::split;
