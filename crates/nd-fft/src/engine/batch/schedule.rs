//! Cutting a pass into panels, and sharing them among threads.

use std::ops::Range;

use nd_kernel::alloc::AllocError;
use nd_kernel::{machine, threads};

use super::Plan;
use super::transfer::Shape;
use crate::engine::tasks::for_each_index;
use crate::engine::{FftReal, Pass, PassInput, cost};

/// A panel of adjacent lines is wide, so that memory is visited in long pieces, but stays in the
/// second-level cache. Other panels need only be large enough to hide their fixed cost.
const ADJACENT_PANEL_BYTES: usize = 272 << 10;
const MAX_ADJACENT_TILES: usize = 8;
const PANEL_BYTES: usize = 12 << 10;
/// Panels are made narrower if there would be fewer than this to share among threads.
const MIN_PANELS: usize = 4;
const TASKS_PER_THREAD: usize = 16;
/// The rows of a computed input that are buffered at once.
pub(super) const STAGED_ROWS: usize = 8;

/// Changes a transformed tile before it is stored, given the number of its first line.
pub(in crate::engine) type TileHook<'a, T> = dyn Fn(&mut [T], usize) + Sync + 'a;

impl<T: FftReal> Plan<T> {
    pub(in crate::engine) fn run(
        &self,
        pass: &Pass<T>,
        may_use_threads: bool,
        finish: Option<&TileHook<T>>,
    ) -> Result<(), AllocError> {
        let schedule = Schedule::new(self, pass);
        let panels = pass.lines.size() / schedule.run * schedule.panels_per_run;
        let panel_nanos = machine::nanos(self.cycles) * (schedule.panel_lines / schedule.lanes);
        let nanos = usize::from(may_use_threads) * panels.saturating_mul(panel_nanos);
        // A panel prefetches the next one, so a thread takes several in a row.
        let per_task = panels.div_ceil(TASKS_PER_THREAD * threads::workers(nanos));
        let workspace_len = schedule.workspace_lens.iter().sum();
        for_each_index(
            panels,
            per_task,
            nanos,
            workspace_len,
            &|workspace, panel| {
                schedule.process(schedule.lines_of(panel), workspace, finish);
                Ok(())
            },
        )
    }
}

/// How the lines of a panel lie in an array, which decides how they are moved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrangement {
    /// Next to each other, like the columns of a matrix.
    Adjacent,
    /// One after another without gaps, and each shorter than a vector.
    Packed,
    /// In any other way.
    Apart,
}

/// Each pair has one value for the input and one for the target.
pub(super) struct Schedule<'a, T> {
    pub(super) plan: &'a Plan<T>,
    pub(super) pass: &'a Pass<'a, T>,
    pub(super) lanes: usize,
    pub(super) shapes: [Shape; 2],
    pub(super) arrangements: [Arrangement; 2],
    /// The distance between tiles.
    pub(super) pitch: usize,
    /// The scalars for the panel, the spare tile, and lines on their way in or out.
    pub(super) workspace_lens: [usize; 3],
    /// No panel crosses a multiple of this many lines.
    run: usize,
    panels_per_run: usize,
    /// The lines of a panel. The last of a run has fewer, or up to a tile more.
    panel_lines: usize,
}

impl<'a, T: FftReal> Schedule<'a, T> {
    fn new(plan: &'a Plan<T>, pass: &'a Pass<T>) -> Self {
        let (lanes, transform) = (cost::lanes_of::<T>(plan.level), plan.transform);
        let (inner, lines) = (pass.lines.inner(), pass.lines.size());
        let shapes = [
            Shape {
                len: pass.available,
                width: transform.input_width(),
                step: pass.steps[0],
            },
            Shape {
                len: transform.output_len(),
                width: transform.output_width(),
                step: pass.steps[1],
            },
        ];
        let arrangements = [0, 1].map(|side| {
            let (Shape { len, step, .. }, distance) = (shapes[side], inner.strides[side]);
            let is_short = (1..lanes).contains(&shapes[side].scalars());
            match step {
                _ if inner.len < lanes => Arrangement::Apart,
                1 if is_short && distance == len as isize => Arrangement::Packed,
                _ if step != 1 && distance == 1 => Arrangement::Adjacent,
                _ => Arrangement::Apart,
            }
        });
        let run = if arrangements == [Arrangement::Apart; 2] {
            lines
        } else {
            inner.len
        };

        // An odd pitch keeps the same row of each tile in a different set of the cache.
        let pitch = (plan.tile_len() | 1) * 2 * lanes;
        let tiles = if arrangements.contains(&Arrangement::Adjacent) {
            (ADJACENT_PANEL_BYTES / size_of::<T>() / pitch).min(MAX_ADJACENT_TILES)
        } else {
            0
        };
        let tiles = tiles.max(PANEL_BYTES / size_of::<T>() / pitch);
        let tiles = tiles
            .min(lines / lanes / MIN_PANELS)
            .min(run / lanes)
            .max(1);
        let panels_per_run = (run / lanes).div_ceil(tiles).max(1);
        let panel_lines = tiles * lanes;
        let most_lines = panel_lines.max(run - (panels_per_run - 1) * panel_lines);

        let staged = |side: usize| match arrangements[side] {
            Arrangement::Packed => most_lines * shapes[side].scalars() + lanes,
            _ if side == 1 || !matches!(pass.input, PassInput::Computed(_)) => 0,
            Arrangement::Adjacent => STAGED_ROWS * most_lines * shapes[side].width,
            Arrangement::Apart => lanes * shapes[side].scalars(),
        };
        let workspace_lens = [
            most_lines.div_ceil(lanes) * pitch,
            plan.spare_len() * 2 * lanes,
            staged(0).max(staged(1)),
        ];
        Self {
            plan,
            pass,
            lanes,
            shapes,
            arrangements,
            pitch,
            workspace_lens,
            run,
            panels_per_run,
            panel_lines,
        }
    }

    fn lines_of(&self, panel: usize) -> Range<usize> {
        let (run, index) = (panel / self.panels_per_run, panel % self.panels_per_run);
        let start = run * self.run + index * self.panel_lines;
        if index + 1 == self.panels_per_run {
            start..(run + 1) * self.run
        } else {
            start..start + self.panel_lines
        }
    }

    /// Whether the lines of every panel are evenly spaced.
    pub(super) fn is_regular(&self) -> bool {
        self.run == self.pass.lines.inner().len
    }
}
