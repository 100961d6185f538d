//! The cuts for vector kernels that read an array in place: large patches, of several planes if
//! those are small.

use super::{
    MOST_ROWS, NARROW, SMALLEST_PATCH, Tiling, WIDEST_TILE, Work, has_dense_rows, interleaves,
    streamed_bytes,
};
use crate::monoid::stacking;
use crate::vector::{self, LONGEST_LANE_BYTES, STREAMS, is_worth_splitting};
use crate::{Grid, Order, Patch};

impl Tiling {
    /// The tiling for a vector kernel, if that can read the elements where they lie.
    pub(super) fn streamed(grid: &Grid, item: usize, work: Work) -> Option<Self> {
        let (lanes, steps) = (grid.lanes(), grid.steps());
        let (across, along) = (grid.lanes.inner(), grid.steps.inner());
        let rows = interleaves(grid);
        let planes = match grid.lanes.outer().last() {
            Some(axis) if rows => axis.len,
            _ => 1,
        };
        let is_short = along.len < work.short_lane(item) && across.len >= NARROW;
        let is_contiguous = if rows {
            across.strides == [1]
        } else {
            along.strides == [1] && !is_short
        };
        if !is_contiguous || planes * across.len * along.len < SMALLEST_PATCH.min(lanes * steps) {
            return None;
        }
        let room = streamed_bytes(grid, item) / item;
        let mut tiling = Self {
            order: if rows { Order::Rows } else { Order::Lanes },
            lanes,
            steps,
            tile: lanes,
            leaf: along.len,
            lane_run: across.len,
            step_run: along.len,
            plane: None,
            splits_lanes: !rows && is_worth_splitting(across.len, across.len, along.len * item),
        };
        // Leaves are equal, and whole groups of rows or of vectors.
        let cut = |most: usize, unit: usize| match along.len.div_ceil(most) {
            1 => along.len,
            leaves => along.len.div_ceil(leaves).next_multiple_of(unit),
        };
        let tile = if rows {
            let width = across.len.min(WIDEST_TILE);
            let stack = if has_dense_rows(grid) {
                stacking(width)
            } else {
                1
            };
            let fitting = (room / width).clamp(MOST_ROWS, vector::MOST_ROWS * stack);
            tiling.leaf = cut(fitting, STREAMS * stack);
            (room / tiling.leaf).clamp(width, WIDEST_TILE)
        } else if tiling.splits_lanes {
            tiling.leaf = cut(room.min(STREAMS * LONGEST_LANE_BYTES / item), 64 * STREAMS);
            (room / tiling.leaf).max(1)
        } else {
            tiling.leaf = cut(LONGEST_LANE_BYTES / item, 64);
            (room / tiling.leaf)
                .clamp(1, 2 * WIDEST_TILE)
                .next_multiple_of(STREAMS)
        };
        tiling.tile = tiling.fit_to_runs(tile);
        if planes > 1 && tiling.tile >= across.len {
            (tiling.plane, tiling.lane_run) = (Some(across.len), planes * across.len);
        }
        Some(tiling)
    }

    /// The planes of `patch`, each of which is a run of lanes, or 0 if it is not cut into any.
    #[inline]
    pub(crate) fn runs_in(&self, patch: &Patch) -> usize {
        self.plane.map_or(0, |plane| patch.lanes.len() / plane)
    }

    /// Whether a whole patch has enough planes to be streams.
    #[inline]
    pub(crate) fn has_several_planes(&self) -> bool {
        self.plane
            .is_some_and(|plane| self.tile.min(self.lane_run) >= STREAMS / 2 * plane)
    }

    /// Whether a vector kernel should cut each lane into streams.
    #[inline]
    pub(crate) fn splits_lanes(&self) -> bool {
        self.splits_lanes
    }
}
