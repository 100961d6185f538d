//! Cutting a pass into panels, and sharing them among threads.

use nd_kernel::alloc::AllocError;
use nd_kernel::machine::{self, L1_BYTES, L2_BYTES};
use nd_kernel::strided::Axis;
use nd_kernel::threads;

use super::panel::Spacing;
use super::plan::Side;
use super::{Panel, Plan};
use crate::engine::memory::{Readable, advance};
use crate::engine::prefetch::Lookahead;
use crate::engine::tasks::for_each_index;
use crate::engine::{FftReal, Pass, PassInput, cost};

/// The workspace of a panel should stay in the first-level cache.
const PANEL_BYTES: usize = L1_BYTES * 3 / 4;
/// But a panel of columns is this wide if the second level has room, so that memory is visited in
/// long pieces.
const COLUMN_BYTES: usize = 1024;
const COLUMN_PANEL_BYTES: usize = L2_BYTES * 3 / 4;
/// A run of fewer tiles would lose too much by a last tile that is partly empty.
const SHORT_RUN: usize = 16;
/// The points in a panel that hide its fixed cost.
const FEWEST_POINTS: usize = 128;
const TASKS_PER_THREAD: usize = 8;

/// Stores the results of a panel in its place, given the number of its first line.
pub(in crate::engine) type Finish<'a, T> = dyn Fn(Panel<T>, usize, Panel<T>) + Sync + 'a;

impl<T: FftReal> Plan<T> {
    /// `finish` needs lines that are one run.
    pub(in crate::engine) fn run(
        &self,
        pass: &Pass<T>,
        may_use_threads: bool,
        finish: Option<&Finish<T>>,
    ) -> Result<(), AllocError> {
        let tiles = pass.lines.size().div_ceil(cost::lanes_of::<T>(self.level));
        let nanos = usize::from(may_use_threads) * machine::nanos(self.cycles * tiles as f64);
        let workers = threads::workers(nanos);
        let schedule = Schedule::new(self, pass, finish, workers);
        let count = schedule.count();
        // A panel prefetches the next one, so a thread takes several in a row.
        let per_task = count.div_ceil(TASKS_PER_THREAD * workers);
        let workspace_len = schedule.workspace_lens.iter().sum();
        for_each_index(
            count,
            per_task,
            nanos,
            workspace_len,
            &|workspace, index| {
                schedule.process(index, workspace);
                Ok(())
            },
        )
    }
}

/// Some lines, as tiles and lanes. Each pair has one value for the input and one for the target.
#[derive(Clone, Copy)]
struct Lines {
    /// The number of the first.
    first: usize,
    tiles: Axis<2>,
    lanes: Axis<2>,
}

/// The lines are seen as runs of evenly spaced columns, and the runs are taken in groups. Columns
/// that do not fill a tile in a short run share one with those of the other runs.
struct Schedule<'a, T> {
    plan: &'a Plan<T>,
    pass: &'a Pass<'a, T>,
    finish: Option<&'a Finish<'a, T>>,
    lanes: usize,
    /// The most tiles in a panel.
    tiles: usize,
    columns: Axis<2>,
    runs: Axis<2>,
    /// The runs in a group.
    group: usize,
    /// Whether a panel has one tile from each run of a group, rather than tiles of one run.
    crosses_runs: bool,
    /// The columns that are taken a tile at a time.
    tiled_columns: usize,
    /// The panels of those columns in a group.
    tiled_panels: usize,
    is_staged: bool,
    /// Whether the lines are too many to be in a near cache already.
    prefetches: bool,
    /// The scalars for the plan, for an input on its way in, and for results on their way out.
    workspace_lens: [usize; 3],
}

impl<'a, T: FftReal> Schedule<'a, T> {
    fn new(
        plan: &'a Plan<T>,
        pass: &'a Pass<T>,
        finish: Option<&'a Finish<T>>,
        workers: usize,
    ) -> Self {
        let (lanes, transform) = (cost::lanes_of::<T>(plan.level), plan.transform);
        let (columns, point) = (pass.lines.inner(), 2 * plan.level.vector_bytes());
        let single = Axis {
            len: 1,
            strides: [0; 2],
        };
        let runs = pass.lines.outer().last().copied().unwrap_or(single);
        let is_staged =
            matches!(pass.input, PassInput::Computed(_)) || pass.available < transform.input_len();
        let staged_len = usize::from(is_staged) * transform.input_len() * transform.input_width();
        let points = [
            plan.workspace_lens().iter().sum(),
            staged_len.div_ceil(2),
            finish.map_or(0, |_| transform.output_len()),
        ];

        let tile_bytes = points.iter().sum::<usize>().max(transform.len / 2 + 1) * point;
        let mut tiles = (PANEL_BYTES / tile_bytes).max(1);
        if pass.steps != [1, 1] {
            tiles = tiles.max((COLUMN_PANEL_BYTES / tile_bytes).min(COLUMN_BYTES / point));
        }
        if workers > 1 {
            tiles = tiles.min(pass.lines.size().div_ceil(2 * workers * lanes));
        }
        let whole_tiles = columns.len / lanes;
        let is_short = runs.len > 1 && whole_tiles < SHORT_RUN;
        let crosses_runs = is_short && whole_tiles * transform.len < FEWEST_POINTS;
        let tiled_columns = if is_short {
            whole_tiles * lanes
        } else {
            columns.len
        };
        let group = match (crosses_runs, is_short) {
            (true, _) => tiles.next_multiple_of(lanes),
            (false, true) => lanes,
            (false, false) => 1,
        };
        let tiled_panels = if crosses_runs {
            tiles = group;
            whole_tiles
        } else {
            // The panels of a run are equal.
            let panels = tiled_columns.div_ceil(tiles * lanes);
            if panels > 1 {
                tiles = tiled_columns.div_ceil(panels * lanes);
            }
            tiles = tiles.min(
                tiled_columns
                    .div_ceil(lanes)
                    .max(columns.len - tiled_columns),
            );
            group * tiled_columns.div_ceil(tiles * lanes)
        };
        let mut workspace_lens = points.map(|points| points * tiles * 2 * lanes);
        workspace_lens[0] += plan.spare_len() * 2 * lanes;
        Self {
            plan,
            pass,
            finish,
            lanes,
            tiles,
            columns,
            runs,
            group,
            crosses_runs,
            tiled_columns,
            tiled_panels,
            is_staged,
            prefetches: pass.lines.size().saturating_mul(transform.len) > L2_BYTES / size_of::<T>(),
            workspace_lens,
        }
    }

    fn per_group(&self) -> usize {
        let rest = self.columns.len - self.tiled_columns;
        self.tiled_panels + rest.div_ceil(if self.crosses_runs { 1 } else { self.tiles })
    }

    /// The number of panels. Some of those of a last group may be empty.
    fn count(&self) -> usize {
        let sheets = self.pass.lines.size() / (self.runs.len * self.columns.len);
        sheets * self.runs.len.div_ceil(self.group) * self.per_group()
    }

    fn process(&self, index: usize, workspace: &mut [T]) {
        let Self {
            lanes,
            columns,
            runs,
            ..
        } = *self;
        let (group, panel) = (index / self.per_group(), index % self.per_group());
        let groups = runs.len.div_ceil(self.group);
        let (sheet, first_run) = (group / groups, group % groups * self.group);
        let first = (sheet * runs.len + first_run) * columns.len;
        let runs = Axis {
            len: self.group.min(runs.len - first_run),
            ..runs
        };
        if let Some(index) = panel.checked_sub(self.tiled_panels) {
            if self.crosses_runs {
                return self.process_row(
                    first + self.tiled_columns + index,
                    runs,
                    columns.len,
                    workspace,
                );
            }
            // These columns share cache lines, so they are the tiles of one panel.
            let column = self.tiled_columns + index * self.tiles;
            let lines = Lines {
                first: first + column,
                tiles: Axis {
                    len: self.tiles.min(columns.len - column),
                    ..columns
                },
                lanes: runs,
            };
            self.process_lines(lines, workspace);
        } else if self.crosses_runs {
            let lines = Lines {
                first: first + panel * lanes,
                tiles: runs,
                lanes: Axis {
                    len: lanes,
                    ..columns
                },
            };
            self.process_lines(lines, workspace);
        } else {
            let per_run = self.tiled_panels / self.group;
            let (run, column) = (panel / per_run, panel % per_run * self.tiles * lanes);
            let len = (self.tiles * lanes).min(self.tiled_columns - column);
            if run < runs.len {
                self.process_row(
                    first + run * columns.len + column,
                    Axis { len, ..columns },
                    1,
                    workspace,
                );
            }
        }
    }

    /// Transforms evenly spaced lines, whose numbers are `apart`: whole tiles, and then the rest.
    fn process_row(&self, first: usize, row: Axis<2>, apart: usize, workspace: &mut [T]) {
        let (whole, rest) = (row.len / self.lanes, row.len % self.lanes);
        let strides = row
            .strides
            .map(|stride| stride.wrapping_mul(self.lanes as isize));
        for (skipped, tiles, lanes) in [(0, whole, self.lanes), (row.len - rest, 1, rest)] {
            if tiles * lanes > 0 {
                let lines = Lines {
                    first: first + skipped * apart,
                    tiles: Axis {
                        len: tiles,
                        strides,
                    },
                    lanes: Axis { len: lanes, ..row },
                };
                self.process_lines(lines, workspace);
            }
        }
    }

    fn process_lines(&self, lines: Lines, workspace: &mut [T]) {
        let (plan, pass, transform) = (self.plan, self.pass, self.plan.transform);
        let (scalars, rest) = workspace.split_at_mut(self.workspace_lens[0]);
        let (stage, results) = rest.split_at_mut(self.workspace_lens[1]);
        let starts = pass.starts(lines.first);
        let widths = [transform.input_width(), transform.output_width()];
        let lens = [transform.input_len(), transform.output_len()];
        let axes = |side: usize, [step, tile, lane]: [isize; 3]| {
            [
                (lens[side], step),
                (lines.tiles.len, tile),
                (lines.lanes.len, lane),
            ]
            .map(|(count, stride)| Spacing {
                count,
                stride: stride.wrapping_mul(widths[side] as isize),
            })
        };
        let strides = |side: usize| {
            [
                pass.steps[side],
                lines.tiles.strides[side],
                lines.lanes.strides[side],
            ]
        };
        let (memory, start, input_strides) = match pass.input {
            PassInput::Slice(values) if !self.is_staged => {
                (Readable::new(values), starts[0], strides(0))
            }
            PassInput::InPlace if !self.is_staged => {
                (pass.target.readable(), starts[0], strides(0))
            }
            _ => {
                let strides = self.stage(lines, starts[0], stage);
                (Readable::new(stage), 0, strides)
            }
        };
        let from = match widths[0] {
            1 => Side::Real(Panel::new(
                memory,
                start,
                axes(0, input_strides),
                self.lanes,
            )),
            _ => Side::Complex(Panel::new(
                memory,
                2 * start,
                axes(0, input_strides),
                self.lanes,
            )),
        };
        let to = match widths[1] {
            1 => Side::Real(Panel::writable(
                pass.target,
                starts[1],
                axes(1, strides(1)),
                self.lanes,
            )),
            _ => Side::Complex(Panel::writable(
                pass.target,
                2 * starts[1],
                axes(1, strides(1)),
                self.lanes,
            )),
        };
        let ahead = &Lookahead::new(match (self.prefetches, self.is_staged) {
            (false, _) => [0..0, 0..0],
            (true, true) => [to.dense_span(false), 0..0],
            (true, false) => [to.dense_span(false), from.dense_span(true)],
        });
        if let (Some(finish), Side::Complex(to)) = (self.finish, to) {
            let results = Panel::workspace(results, [lens[1], lines.tiles.len, self.lanes]);
            plan.transform_panel(from, Side::Complex(results), pass.scale, scalars, ahead);
            finish(results, lines.first, to);
        } else {
            plan.transform_panel(from, to, pass.scale, scalars, ahead);
        }
    }

    /// Computes or pads the input of `lines`. Returns the strides of its points, tiles and lanes.
    fn stage(&self, lines: Lines, start: usize, stage: &mut [T]) -> [isize; 3] {
        let (pass, transform) = (self.pass, self.plan.transform);
        let (len, width, step) = (
            transform.input_len(),
            transform.input_width(),
            pass.steps[0],
        );
        let ([tile_stride, _], [lane_stride, _]) = (lines.tiles.strides, lines.lanes.strides);
        let (lanes, count) = (lines.lanes.len, lines.tiles.len * lines.lanes.len);
        let stage = &mut stage[..count * len * width];
        if step != 1 && lane_stride == 1 && (lines.tiles.len == 1 || tile_stride == lanes as isize)
        {
            let (rows, padding) = stage.split_at_mut(pass.available * count * width);
            for (index, row) in rows.chunks_exact_mut(count * width).enumerate() {
                pass.read(advance(start, index, step), 1, row);
            }
            padding.fill(T::zero());
            return [count as isize, lanes as isize, 1];
        }
        let mut staged = stage.chunks_exact_mut(len * width);
        for tile in 0..lines.tiles.len {
            for (lane, line) in (0..lanes).zip(&mut staged) {
                let (present, padding) = line.split_at_mut(pass.available * width);
                pass.read(
                    advance(advance(start, tile, tile_stride), lane, lane_stride),
                    step,
                    present,
                );
                padding.fill(T::zero());
            }
        }
        [1, (lanes * len) as isize, len as isize]
    }
}
