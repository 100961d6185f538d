//! The engine behind reductions, running totals and integrals.
//!
//! An array is seen as a matrix with one *lane* for each result and one *step* for each element of
//! a lane. A [`Grid`] says where those lie in memory, and a [`Tiling`] cuts the matrix into
//! [`Patch`]es that suit the layout. A [`Source`] presents a patch as a [`Block`] of contiguous
//! lines, borrowed if it can be and gathered or cast into a small buffer if not. So an operation
//! needs two kernels, one for each [`Order`], whatever the layout of its input.
//!
//! The cuts depend on the layout alone and partial results meet in a fixed binary tree, so the
//! error grows with the logarithm of the length, and the bits never depend on the threads.

mod gather;
mod grid;
mod line_sums;
mod monoid;
mod scan;
mod source;
mod sum;
mod tiling;
mod tree;

use std::ops::Range;

pub use grid::{Axes, Grid, memory_order};
pub use line_sums::{Real, line_sums};
pub use monoid::{Monoid, absorb, no_centers};
pub use scan::{Scan, Scanner};
pub use source::{Block, Buffer, Cast, Source, Staging};
pub use sum::{Float, RunningSum, Sum};
pub use tiling::{Tiling, Work};
pub use tree::{Reducer, Tile};

/// What the contiguous lines of a block are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// Each line is part of one lane.
    Lanes,
    /// Each line is one step of many lanes.
    Rows,
}

/// Some steps of some lanes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Patch {
    /// The lanes, never none.
    pub lanes: Range<usize>,
    /// The steps, never none.
    pub steps: Range<usize>,
    /// How the elements are to be presented.
    pub order: Order,
}

impl Patch {
    /// The number of lines and the length of each.
    #[inline]
    pub fn extent(&self) -> (usize, usize) {
        match self.order {
            Order::Lanes => (self.lanes.len(), self.steps.len()),
            Order::Rows => (self.steps.len(), self.lanes.len()),
        }
    }

    /// The number of elements.
    #[inline]
    pub fn size(&self) -> usize {
        self.lanes.len() * self.steps.len()
    }
}
