//! Cutting a pass into panels of tiles, and seeing each panel through.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::{dispatch, threads};
use smallvec::SmallVec;

use super::Plan;
use super::transfer::{self, Panel, Shape, first_lines};
use crate::engine::memory::{Readable, advance};
use crate::engine::pass::Fill;
use crate::engine::prefetch::Lookahead;
use crate::engine::{Pass, Real, Source, cost};

/// A panel of adjacent lines is wide, so that memory is visited in long pieces, but stays in the
/// second-level cache. Other panels need only spread the cost of setting out.
const ADJACENT_PANEL_BYTES: usize = 272 << 10;
const PANEL_BYTES: usize = 16 << 10;
const MAX_LOOKAHEAD_BYTES: usize = 256 << 10;
const MAX_PANEL_TILES: usize = 8;
/// Panels are made narrower if there would be fewer than this to share among threads.
const MIN_PANELS: usize = 4;
const TASKS_PER_THREAD: usize = 16;
/// The rows of a computed source that are staged at once.
const STAGED_ROWS: usize = 8;

/// Changes a transformed tile before it is stored, given the number of its first line.
pub(in crate::engine) type Finish<'a, T> = dyn Fn(&mut [T], usize) + Sync + 'a;

impl<T: Real> Plan<T> {
    pub(in crate::engine) fn run(
        &self,
        pass: &Pass<T>,
        may_use_threads: bool,
        finish: Option<&Finish<T>>,
    ) -> Result<(), AllocError> {
        let schedule = Schedule::new(self, pass);
        let panels = pass.lines.size() / schedule.run * schedule.panels_per_run;
        let panel_nanos = cost::nanos(self.cycles) * (schedule.panel_lines / schedule.lanes);
        let nanos = if may_use_threads {
            panels.saturating_mul(panel_nanos)
        } else {
            0
        };
        // Each panel fetches the next, which should fall to the same thread.
        let per_task = panels.div_ceil(TASKS_PER_THREAD * threads::workers(nanos));
        threads::try_for_each(
            (0..panels).step_by(per_task),
            nanos,
            || Scratch::new(schedule.workspace_lens().iter().sum()),
            |workspace, first| {
                for panel in first..panels.min(first + per_task) {
                    schedule.process(schedule.lines_of(panel), workspace, finish);
                }
                Ok(())
            },
        )
    }
}

struct Schedule<'a, T> {
    plan: &'a Plan<T>,
    pass: &'a Pass<'a, T>,
    lanes: usize,
    shapes: [Shape; 2],
    /// Whether the lines of a panel are next to each other, in the source and in the target.
    adjacent: [bool; 2],
    /// No panel crosses a multiple of this many lines.
    run: usize,
    panels_per_run: usize,
    /// The lines of a panel. The last of a run has fewer, or up to a tile more.
    panel_lines: usize,
    pitch: usize,
}

impl<'a, T: Real> Schedule<'a, T> {
    fn new(plan: &'a Plan<T>, pass: &'a Pass<T>) -> Self {
        let lanes = cost::lanes_of::<T>(plan.level);
        let (inner, lines) = (pass.lines.inner(), pass.lines.size());
        let adjacent = [0, 1]
            .map(|side| inner.len >= lanes && inner.strides[side] == 1 && pass.steps[side] != 1);
        let (run, bytes) = if adjacent.contains(&true) {
            (inner.len, ADJACENT_PANEL_BYTES)
        } else {
            (lines, PANEL_BYTES)
        };
        // An odd pitch keeps the same row of each tile in a different set of the cache.
        let pitch = (plan.tile_len() | 1) * 2 * lanes;
        let tiles = (bytes / size_of::<T>() / pitch).min(lines / lanes / MIN_PANELS);
        let tiles = tiles.min(run / lanes).clamp(1, MAX_PANEL_TILES);
        let shape = |len, width, side: usize| Shape {
            len,
            width,
            step: pass.steps[side],
        };
        Self {
            plan,
            pass,
            lanes,
            shapes: [
                shape(pass.available, plan.transform.input_width(), 0),
                shape(
                    plan.transform.output_len(),
                    plan.transform.output_width(),
                    1,
                ),
            ],
            adjacent,
            run,
            panels_per_run: (run / lanes).div_ceil(tiles).max(1),
            panel_lines: tiles * lanes,
            pitch,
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

    /// The scalars for the panel, the spare tile, and the staging of a computed source.
    fn workspace_lens(&self) -> [usize; 3] {
        let lines = self
            .lines_of(self.panels_per_run - 1)
            .len()
            .max(self.panel_lines);
        let Shape { len, width, .. } = self.shapes[0];
        let staged = match self.pass.source {
            Source::Computed(_) if self.adjacent[0] => STAGED_ROWS * lines * width,
            Source::Computed(_) => self.lanes * len * width,
            _ => 0,
        };
        let spare = self.plan.spare_len() * 2 * self.lanes;
        [lines.div_ceil(self.lanes) * self.pitch, spare, staged]
    }

    fn process(&self, lines: Range<usize>, workspace: &mut [T], finish: Option<&Finish<T>>) {
        let [panel_len, spare_len, _] = self.workspace_lens();
        let (scalars, rest) = workspace.split_at_mut(panel_len);
        let (spare, stage) = rest.split_at_mut(spare_len);
        let mut panel = Panel {
            scalars,
            pitch: self.pitch,
            lines: lines.len(),
        };
        let [from, to] = self.starts(lines.clone());
        let (plan, pass, [input, output]) = (self.plan, self.pass, self.shapes);
        let memory = match pass.source {
            Source::Slice(values) => Ok(Readable::new(values)),
            Source::InPlace => Ok(pass.target.readable()),
            Source::Computed(fill) => Err(fill),
        };
        match memory {
            _ if !self.adjacent[0] => {}
            Ok(memory) => self.load_adjacent(memory, from[0], input, &plan.rows, &mut panel),
            Err(fill) => self.stage_adjacent(fill, from[0], stage, &mut panel),
        }
        let mut ahead = Lookahead::default();
        if let Ok(memory) = memory {
            ahead.0[0] = self.dense_span(memory, 0, from[0], lines.len()..2 * lines.len());
        }
        ahead.0[1] = self.dense_span(pass.target.readable(), 1, to[0], 0..lines.len());
        // Tiles that overlap share lines, so all are loaded before any is stored.
        let tiles = || first_lines(lines.len(), self.lanes);
        let live = lines.len().min(self.lanes);
        for (tile, first) in panel.scalars.chunks_mut(self.pitch).zip(tiles()) {
            match memory {
                _ if self.adjacent[0] => {}
                Ok(memory) => self.load_tile(memory, &from[first..][..live], input, tile),
                Err(fill) => self.stage_tile(fill, &from[first..][..live], stage, tile),
            }
            let padding = &plan.rows[input.len * input.width..];
            if !padding.is_empty() {
                dispatch!(plan.level, simd => transfer::clear_rows(simd, tile, padding));
            }
            plan.transform_tile(tile, spare, &mut ahead);
            if let Some(finish) = finish {
                finish(tile, lines.start + first);
            }
        }
        let (scale, target) = (pass.scale, pass.target);
        if self.adjacent[1] {
            dispatch!(plan.level, simd => transfer::store_adjacent(simd, &panel, scale, target, to[0], output));
        } else {
            for (tile, first) in panel.scalars.chunks(self.pitch).zip(tiles()) {
                let starts = &to[first..][..live];
                dispatch!(plan.level, simd => transfer::store_tile(simd, tile, scale, target, starts, output));
            }
        }
    }

    /// The addresses of `lines`, counted from the one at `start`, if they are worth fetching whole.
    fn dense_span(
        &self,
        memory: Readable<T>,
        side: usize,
        start: usize,
        lines: Range<usize>,
    ) -> Range<usize> {
        let Shape { len, width, step } = self.shapes[side];
        let distance = self.pass.lines.inner().strides[side];
        if step != 1 || !(1..=2 * len as isize).contains(&distance) {
            return 0..0;
        }
        let address = |line| memory.address(advance(start, line, distance) * width);
        let first = address(lines.start);
        first..address(lines.end).min(first + MAX_LOOKAHEAD_BYTES)
    }

    /// Where `lines` begin on each side. Adjacent lines are known by their first.
    fn starts(&self, lines: Range<usize>) -> [SmallVec<[usize; 160]>; 2] {
        let mut starts = [SmallVec::new(), SmallVec::new()];
        let (origins, strides) = (self.pass.origins, self.pass.lines.inner().strides);
        self.pass.lines.for_each_run(lines, |offsets, run| {
            for (side, starts) in starts.iter_mut().enumerate() {
                let first = origins[side].wrapping_add_signed(offsets[side]);
                let count = if self.adjacent[side] { 1 } else { run.len() };
                starts.extend((0..count).map(|line| advance(first, line, strides[side])));
            }
        });
        starts
    }

    fn load_adjacent(
        &self,
        source: Readable<T>,
        start: usize,
        shape: Shape,
        rows: &[u32],
        panel: &mut Panel<T>,
    ) {
        dispatch!(self.plan.level, simd => transfer::load_adjacent(simd, source, start, shape, rows, panel));
    }

    fn load_tile(&self, source: Readable<T>, starts: &[usize], shape: Shape, tile: &mut [T]) {
        let rows = &self.plan.rows;
        dispatch!(self.plan.level, simd => transfer::load_tile(simd, source, starts, shape, rows, tile));
    }

    fn stage_adjacent(&self, fill: &Fill<T>, start: usize, stage: &mut [T], panel: &mut Panel<T>) {
        let Shape { len, width, step } = self.shapes[0];
        for first in (0..len).step_by(STAGED_ROWS) {
            let indices = first..len.min(first + STAGED_ROWS);
            let staged = Shape {
                len: indices.len(),
                width,
                step: panel.lines as isize,
            };
            for (index, row) in indices.zip(stage.chunks_mut(panel.lines * width)) {
                fill(advance(start, index, step), 1, row);
            }
            self.load_adjacent(
                Readable::new(stage),
                0,
                staged,
                &self.plan.rows[first * width..],
                panel,
            );
        }
    }

    fn stage_tile(&self, fill: &Fill<T>, starts: &[usize], stage: &mut [T], tile: &mut [T]) {
        let Shape { len, width, step } = self.shapes[0];
        let staged: SmallVec<[usize; 16]> = (0..starts.len()).map(|line| line * len).collect();
        for (&start, &place) in starts.iter().zip(&staged) {
            fill(start, step, &mut stage[place * width..][..len * width]);
        }
        self.load_tile(
            Readable::new(stage),
            &staged,
            Shape {
                len,
                width,
                step: 1,
            },
            tile,
        );
    }
}
