//! The cost rules that cut lanes and steps into patches.

use std::ops::Range;

use super::grid::distance;
use super::monoid::{GROUP, stacking};
use super::{Grid, Order, Patch};

/// Lanes of fewer steps are cheaper to transpose than to total one by one.
const SHORT_LANE: usize = 32;

/// Lines of fewer elements leave most of a vector idle.
const NARROW: usize = 8;

/// Below this many elements, calling a kernel costs more than gathering them one by one.
const SMALLEST_PATCH: usize = 96;

/// Elements in a patch that is read in place. It bounds the additions in sequence along a lane.
const BORROWED_PATCH: usize = 16 << 10;

/// Bytes in a patch that passes through a buffer, which should stay in the first-level cache.
const STAGED_BYTES: usize = 16 << 10;

/// Lanes in a tile. Their states stay in the first-level cache, and rows are long enough for the
/// prefetcher.
const WIDEST_TILE: usize = 2048;

/// Rows in a patch: at most 16 additions in sequence, as in NumPy's pairwise sum.
const MOST_ROWS: usize = 16 * GROUP;

/// How the lanes of a grid are cut into tiles, and their steps into leaves.
#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    order: Order,
    lanes: usize,
    steps: usize,
    tile: usize,
    leaf: usize,
    /// No patch crosses a multiple of these, so that its elements are evenly spaced.
    lane_run: usize,
    step_run: usize,
}

impl Tiling {
    /// The tiling for elements of `item` bytes, which pass through a buffer in any case if `staged`.
    #[inline]
    pub fn new(grid: &Grid, item: usize, staged: bool) -> Self {
        let (lanes, steps) = (grid.lanes(), grid.steps());
        let (across, along) = (grid.lanes.inner(), grid.steps.inner());
        let ([lane_stride], [step_stride]) = (across.strides, along.strides);
        let even = across.len * along.len >= SMALLEST_PATCH.min(lanes * steps);
        let (lane_run, step_run) = if even {
            (across.len, along.len)
        } else {
            (lanes, steps)
        };
        let dense_rows = lane_stride == 1 && step_stride == lane_run as isize;
        let order = if lanes == 1 {
            Order::Lanes
        } else if steps == 1 {
            Order::Rows
        } else if !even {
            if lanes >= steps.min(4 * NARROW) {
                Order::Rows
            } else {
                Order::Lanes
            }
        } else if !interleaves(grid) {
            if step_run < SHORT_LANE && lane_run >= NARROW {
                Order::Rows
            } else {
                Order::Lanes
            }
        } else if lane_run >= NARROW || dense_rows {
            Order::Rows
        } else {
            Order::Lanes
        };
        let line_stride = match order {
            Order::Lanes => step_stride,
            Order::Rows => lane_stride,
        };
        let staged = staged || !even || line_stride != 1;
        let room = if staged {
            STAGED_BYTES / item
        } else {
            BORROWED_PATCH
        };

        let (tile, leaf) = if lanes * steps <= MOST_ROWS {
            (lanes, step_run)
        } else if order == Order::Lanes {
            // Lanes that interleave in memory share their cache lines, so they go together.
            let together = if interleaves(grid) || !even {
                lane_run.min(4 * NARROW)
            } else {
                1
            };
            let leaf = step_run.min(room / together);
            ((room / leaf).min(WIDEST_TILE), leaf)
        } else if !even || !interleaves(grid) {
            let leaf = step_run.min(SHORT_LANE);
            ((room / leaf).next_multiple_of(16).min(WIDEST_TILE), leaf)
        } else {
            let widest = if staged { room / 2 } else { room }.min(WIDEST_TILE);
            let width = lane_run.min(widest);
            let stacked = if dense_rows { stacking(width) } else { 1 };
            let most = MOST_ROWS * stacked;
            let fitting = (room / width).next_multiple_of(GROUP);
            (widest, if staged { most.min(fitting) } else { most })
        };
        Self {
            order,
            lanes,
            steps,
            // Whole runs where they fit, and equal parts of a run where they do not.
            tile: match lane_run <= tile {
                _ if lanes <= tile => lanes,
                true => tile - tile % lane_run,
                false => lane_run
                    .div_ceil(lane_run.div_ceil(tile))
                    .next_multiple_of(64)
                    .min(tile),
            },
            leaf: leaf.min(step_run),
            lane_run,
            step_run,
        }
    }

    /// The tiling for work that collects whole lanes of elements of `item` bytes.
    pub fn of_whole_lanes(grid: &Grid, item: usize) -> Self {
        let (lanes, steps) = (grid.lanes(), grid.steps());
        let room = STAGED_BYTES / item;
        let together = if interleaves(grid) { 64 / item } else { 1 };
        let tile = (room / steps).max(together).min(lanes).min(WIDEST_TILE);
        Self {
            order: Order::Lanes,
            lanes,
            steps,
            tile,
            leaf: steps.min(room / tile),
            lane_run: lanes,
            step_run: steps,
        }
    }

    /// The order of every patch.
    #[inline]
    pub fn order(&self) -> Order {
        self.order
    }

    /// The number of lanes.
    #[inline]
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// The number of steps in a lane.
    #[inline]
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The most lanes in a tile.
    #[inline]
    pub fn tile_len(&self) -> usize {
        self.tile
    }

    /// The number of pieces that the steps are cut into.
    #[inline]
    pub fn leaves(&self) -> usize {
        if self.leaf == self.steps {
            1
        } else {
            self.steps / self.step_run * self.step_run.div_ceil(self.leaf)
        }
    }

    /// The steps of a leaf.
    #[inline]
    pub fn leaf(&self, index: usize) -> Range<usize> {
        let (run_start, index) = if self.step_run == self.steps {
            (0, index)
        } else {
            let per_run = self.step_run.div_ceil(self.leaf);
            (index / per_run * self.step_run, index % per_run)
        };
        let start = index * self.leaf;
        run_start + start..run_start + self.step_run.min(start + self.leaf)
    }

    /// The patches that cover `steps` of `lanes`, which should be at most a leaf and a tile.
    #[inline]
    pub fn patches(&self, lanes: Range<usize>, steps: Range<usize>) -> impl Iterator<Item = Patch> {
        let (order, run) = (self.order, self.lane_run);
        let mut start = lanes.start;
        let mut boundary = if start < run {
            run
        } else {
            start - start % run + run
        };
        std::iter::from_fn(move || {
            let lanes = start..boundary.min(lanes.end);
            (start, boundary) = (lanes.end, boundary.saturating_add(run));
            (!lanes.is_empty()).then(|| Patch {
                lanes,
                steps: steps.clone(),
                order,
            })
        })
    }
}

/// Whether neighbouring lanes are closer in memory than neighbouring steps.
#[inline]
fn interleaves(grid: &Grid) -> bool {
    let (across, along) = (grid.lanes.inner(), grid.steps.inner());
    across.len > 1 && distance(across.strides[0]) <= distance(along.strides[0])
}
