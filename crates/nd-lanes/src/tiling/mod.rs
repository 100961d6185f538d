//! The cost rules that cut lanes and steps into patches.

mod streamed;

use std::ops::{Range, RangeInclusive};

use nd_kernel::machine::{CACHE_LINE, L1_BYTES};

use super::grid::distance;
use super::monoid::{GROUP, stacking};
use super::vector::is_worth_splitting;
use super::{Grid, Order, Patch};

/// Lines of fewer elements leave most of a vector idle.
const NARROW: usize = 8;

/// Below this many elements, calling a kernel costs more than gathering them one by one.
const SMALLEST_PATCH: usize = 96;

/// Elements in a patch that is read in place.
const BORROWED_PATCH: usize = 16 << 10;

/// Bytes in a patch that is read in place as several streams, which the prefetcher needs time to
/// find. Small arrays get the smaller size, so that there are patches for several threads.
const STREAMED_BYTES: RangeInclusive<usize> = 256 << 10..=1 << 20;

/// Bytes in a patch that passes through a buffer, which should stay in the first-level cache.
const STAGED_BYTES: usize = L1_BYTES / 2;

/// Lanes in a tile. Their states stay in a near cache, and rows are long enough for the prefetcher.
const WIDEST_TILE: usize = 4096;

/// Rows in a patch: at most 16 additions in sequence, as in NumPy's pairwise sum.
const MOST_ROWS: usize = 16 * GROUP;

/// Lanes in a tile that has few steps. Its states share the cache with a buffer and the results.
const SHALLOW_TILE: usize = 512;

/// Steps in a patch that is transposed or gathered into rows.
const GATHERED_ROWS: usize = 32;

/// What is done with the patches, as far as it bears on how to cut them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// Lanes are reduced.
    Total,
    /// Lanes are reduced by a [vector kernel](crate::vector).
    VectorTotal,
    /// The same, by one that takes long to merge the elements of a vector.
    CostlyVectorTotal,
    /// Every element gives a result of its own.
    Map,
    /// Every element gives a result that needs the one before.
    Scan,
}

impl Work {
    /// Contiguous lanes of fewer steps are cheaper to transpose than to take one by one.
    fn short_lane(self, item: usize) -> usize {
        match self {
            // No shuffle moves the widest elements.
            _ if item > 8 => 0,
            Self::Scan => 0,
            Self::Map => NARROW,
            Self::VectorTotal => 5,
            Self::CostlyVectorTotal => 20,
            Self::Total => GATHERED_ROWS.min(128 / item),
        }
    }
}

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
    /// The lanes of a plane, if a patch may have several planes.
    plane: Option<usize>,
    splits_lanes: bool,
}

impl Tiling {
    /// The tiling for `work` on elements of `item` bytes, which pass through a buffer whatever
    /// their layout if `staged`.
    #[inline]
    pub fn new(grid: &Grid, item: usize, work: Work, staged: bool) -> Self {
        let (lanes, steps) = (grid.lanes(), grid.steps());
        let (across, along) = (grid.lanes.inner(), grid.steps.inner());
        if matches!(work, Work::VectorTotal | Work::CostlyVectorTotal)
            && !staged
            && let Some(tiling) = Self::streamed(grid, item, work)
        {
            return tiling;
        }
        let even = across.len * along.len >= SMALLEST_PATCH.min(lanes * steps);
        let (lane_run, step_run) = if even {
            (across.len, along.len)
        } else {
            (lanes, steps)
        };
        let rows = match (even, interleaves(grid)) {
            _ if lanes == 1 || steps == 1 => lanes > 1,
            (false, _) => lanes >= steps.min(4 * NARROW),
            (true, false) => step_run < work.short_lane(item) && lane_run >= NARROW,
            (true, true) => lane_run >= NARROW || has_dense_rows(grid),
        };
        let order = if rows { Order::Rows } else { Order::Lanes };
        let mut tiling = Self {
            order,
            lanes,
            steps,
            tile: lanes,
            leaf: step_run,
            lane_run,
            step_run,
            plane: None,
            splits_lanes: false,
        };
        if lanes * steps > MOST_ROWS {
            let [stride] = if rows { across.strides } else { along.strides };
            let staged = staged || !even || stride != 1;
            let room = match work {
                _ if staged => STAGED_BYTES / item,
                Work::Total if !rows => streamed_bytes(grid, item) / item,
                _ => BORROWED_PATCH,
            };
            let (tile, leaf) = tiling.patch_size(grid, even, room, staged);
            (tiling.tile, tiling.leaf) = (tiling.fit_to_runs(tile), leaf.min(step_run));
        }
        let tile = tiling.tile.min(lane_run);
        tiling.splits_lanes = !rows && is_worth_splitting(lane_run, tile, tiling.leaf * item);
        tiling
    }

    /// The lanes and steps of a patch of about `room` elements, which are copied if `staged`.
    fn patch_size(&self, grid: &Grid, even: bool, room: usize, staged: bool) -> (usize, usize) {
        if self.order == Order::Lanes {
            // Lanes that interleave in memory share their cache lines, so they go together.
            let together = if interleaves(grid) || !even {
                self.lane_run.min(4 * NARROW)
            } else {
                1
            };
            let leaf = self.step_run.min(room / together);
            return ((room / leaf).min(SHALLOW_TILE), leaf);
        }
        if !even || !interleaves(grid) {
            let leaf = self.step_run.min(GATHERED_ROWS);
            return ((room / leaf).next_multiple_of(16).min(SHALLOW_TILE), leaf);
        }
        let widest = if self.steps < GROUP {
            2 * SHALLOW_TILE
        } else {
            WIDEST_TILE.min(room / 2)
        };
        let width = self.lane_run.min(widest);
        let most = MOST_ROWS
            * if has_dense_rows(grid) {
                stacking(width)
            } else {
                1
            };
        let fitting = if staged {
            (room / width).next_multiple_of(GROUP)
        } else {
            most
        };
        (widest, most.min(fitting))
    }

    /// At most `tile` lanes: whole runs where they fit, and equal parts of a run where they do not.
    fn fit_to_runs(&self, tile: usize) -> usize {
        if self.lanes <= tile {
            self.lanes
        } else if self.lane_run <= tile {
            tile - tile % self.lane_run
        } else {
            let parts = self.lane_run.div_ceil(tile);
            self.lane_run.div_ceil(parts).next_multiple_of(64).min(tile)
        }
    }

    /// The tiling in which each lane stands for `parts` adjacent lanes of this one. It serves to
    /// deal out tiles, whose patches must then come from this one.
    pub fn grouped(&self, parts: usize) -> Self {
        Self {
            lanes: self.lanes / parts,
            tile: (self.tile / parts).max(1),
            ..*self
        }
    }

    /// The tiling for work that collects whole lanes of elements of `item` bytes.
    pub fn of_whole_lanes(grid: &Grid, item: usize) -> Self {
        let (lanes, steps) = (grid.lanes(), grid.steps());
        let room = STAGED_BYTES / item;
        let together = if interleaves(grid) {
            CACHE_LINE / item
        } else {
            1
        };
        let tile = (room / steps).max(together).min(lanes).min(WIDEST_TILE);
        Self {
            order: Order::Lanes,
            lanes,
            steps,
            tile,
            leaf: steps.min(room / tile),
            lane_run: lanes,
            step_run: steps,
            plane: None,
            splits_lanes: false,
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

/// The size of a patch that is read as several streams.
#[inline]
fn streamed_bytes(grid: &Grid, item: usize) -> usize {
    let bytes = (grid.lanes() * grid.steps()).saturating_mul(item);
    (bytes / 4).clamp(*STREAMED_BYTES.start(), *STREAMED_BYTES.end())
}

/// Whether neighbouring lanes are closer in memory than neighbouring steps.
#[inline]
fn interleaves(grid: &Grid) -> bool {
    let (across, along) = (grid.lanes.inner(), grid.steps.inner());
    across.len > 1 && distance(across.strides[0]) <= distance(along.strides[0])
}

/// Whether each step of a run of lanes ends in memory where the next begins.
#[inline]
fn has_dense_rows(grid: &Grid) -> bool {
    let across = grid.lanes.inner();
    across.strides == [1] && grid.steps.inner().strides == [across.len as isize]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Counts how often the patches of `tiling` cover each element.
    fn coverage(tiling: &Tiling) -> Vec<u8> {
        let mut counts = vec![0; tiling.lanes() * tiling.steps()];
        for first in (0..tiling.lanes()).step_by(tiling.tile_len()) {
            let lanes = first..tiling.lanes().min(first + tiling.tile_len());
            let leaves = (0..tiling.leaves()).map(|leaf| tiling.leaf(leaf));
            for patch in leaves.flat_map(|steps| tiling.patches(lanes.clone(), steps)) {
                assert!(patch.steps.len() <= *STREAMED_BYTES.end());
                for lane in patch.lanes {
                    counts[lane * tiling.steps()..][patch.steps.clone()]
                        .iter_mut()
                        .for_each(|count| *count += 1);
                }
            }
        }
        counts
    }

    #[test]
    fn patches_cover_every_element_once() {
        for shape in [
            [2, 3, 5],
            [1, 2, 70_000],
            [3, 4100, 7],
            [9000, 3, 2],
            [50, 33, 40],
        ] {
            let layout = nd_core::internal::Layout::dense(&shape, nd_core::Order::C).unwrap();
            for reduced in 0..8 {
                let (steps, lanes): (Vec<_>, Vec<_>) =
                    (0..3).partition(|axis| reduced >> axis & 1 == 1);
                let grid = Grid::new(&layout, &lanes, &steps);
                let works = [
                    Work::Total,
                    Work::Total,
                    Work::VectorTotal,
                    Work::Map,
                    Work::Scan,
                ];
                let tilings = works
                    .into_iter()
                    .zip([1, 16, 8, 4, 2])
                    .map(|(work, item)| Tiling::new(&grid, item, work, item > 4));
                for tiling in tilings.chain([Tiling::of_whole_lanes(&grid, 4)]) {
                    assert!(
                        coverage(&tiling).iter().all(|&count| count == 1),
                        "{tiling:?}"
                    );
                }
            }
        }
    }
}
