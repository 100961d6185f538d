//! The engine behind reductions, running totals and integrals.
//!
//! An array is seen as a matrix with one *lane* for each result and one *step* for each element of
//! a lane. A [`Grid`] says where those lie in memory, and a [`Tiling`] cuts the matrix into
//! [`Patch`]es that suit the layout. A [`PatchReader`] presents a patch as a [`Block`] of contiguous
//! lines, borrowed if it can be and gathered or cast into a small buffer if not. So an operation
//! needs two kernels, one for each [`Order`], whatever the layout of its input. They are made
//! from a [`Monoid`] on single elements or, for the common reductions of floats, from one on
//! [vectors](vector).
//!
//! The cuts depend on the layout alone and partial results meet in a fixed binary tree, so the
//! error grows with the logarithm of the length, and the bits never depend on the threads.
//!
//! **This crate is internal.** Any release may change it.

mod grid;
mod monoid;
mod reader;
mod scan;
mod schedule;
mod tiling;
mod tree;
pub mod vector;

use std::ops::Range;

pub use grid::{Grid, memory_order};
pub use monoid::{Monoid, absorb, no_centers};
pub use reader::{Block, PatchReader, Staging};
pub use scan::{RunningSum, Scan, Scanner};
pub use schedule::{Schedule, Sharing, Task, fill, fill_repeating};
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
    /// One step of `lanes`, as a row.
    #[inline]
    pub fn row(lanes: Range<usize>, step: usize) -> Self {
        Self {
            lanes,
            steps: step..step + 1,
            order: Order::Rows,
        }
    }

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

/// Evaluates an expression with an alias for the type of a dtype that is f32, f64 or complex.
#[macro_export]
macro_rules! with_inexact {
    ($dtype:expr, $T:ident => $body:expr) => {
        nd_core::internal::with_dtype!(
            $dtype,
            $T in [F32, F64, ComplexF32, ComplexF64] => $body,
            other => unreachable!("no kernel computes in {other}"),
        )
    };
}
