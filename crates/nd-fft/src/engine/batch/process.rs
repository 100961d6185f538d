//! Loading, transforming and storing the tiles of one panel.

use std::ops::Range;

use nd_kernel::dispatch;

use super::packed;
use super::schedule::{Arrangement, STAGED_ROWS, Schedule, TileHook};
use super::transfer::{self, Panel, Shape, first_lines};
use crate::engine::memory::{Readable, advance};
use crate::engine::pass::Fill;
use crate::engine::prefetch::Lookahead;
use crate::engine::{FftReal, PassInput, Target};

const MAX_LANES: usize = 16;
const MAX_LOOKAHEAD_BYTES: usize = 256 << 10;

/// A [`PassInput`] as the loaders see it.
#[derive(Clone, Copy)]
enum PanelInput<'a, T> {
    Memory(Readable<'a, T>),
    Computed(&'a Fill<'a, T>),
}

/// Where the lines of a panel are on one side of the pass.
#[derive(Clone, Copy)]
struct Place {
    side: usize,
    first_line: usize,
    start: usize,
}

impl<T: FftReal> Schedule<'_, T> {
    pub(super) fn process(
        &self,
        lines: Range<usize>,
        workspace: &mut [T],
        finish: Option<&TileHook<T>>,
    ) {
        let (plan, pass, count) = (self.plan, self.pass, lines.len());
        let (scalars, rest) = workspace.split_at_mut(self.workspace_lens[0]);
        let (spare, stage) = rest.split_at_mut(self.workspace_lens[1]);
        let mut panel = Panel {
            scalars,
            pitch: self.pitch,
            lines: count,
        };
        let starts = pass.starts(lines.start);
        let [from, to] = [0, 1].map(|side| Place {
            side,
            first_line: lines.start,
            start: starts[side],
        });
        let input = match pass.input {
            PassInput::Slice(values) => PanelInput::Memory(Readable::new(values)),
            PassInput::InPlace => PanelInput::Memory(pass.target.readable()),
            PassInput::Computed(fill) => PanelInput::Computed(fill),
        };

        // Tiles that overlap share lines, so all are loaded before any is stored.
        match self.arrangements[0] {
            Arrangement::Adjacent => self.load_adjacent(input, from.start, stage, &mut panel),
            Arrangement::Packed => self.load_packed(input, from.start, stage, &mut panel),
            Arrangement::Apart => self.load_apart(input, from, stage, &mut panel),
        }
        let next = match input {
            PanelInput::Memory(memory) => self.dense_span(memory, from, count..2 * count),
            PanelInput::Computed(_) => 0..0,
        };
        let mut ahead = Lookahead([next, self.dense_span(pass.target.readable(), to, 0..count)]);
        let padding = &plan.rows[self.shapes[0].scalars()..];
        for (tile, first) in panel
            .scalars
            .chunks_mut(self.pitch)
            .zip(first_lines(count, self.lanes))
        {
            if !padding.is_empty() {
                dispatch!(plan.level, simd => transfer::clear_rows(simd, tile, padding));
            }
            plan.transform_tile(tile, spare, &mut ahead);
            if let Some(finish) = finish {
                finish(tile, lines.start + first);
            }
        }
        let (scale, target, shape) = (pass.scale, pass.target, self.shapes[1]);
        match self.arrangements[1] {
            Arrangement::Adjacent => {
                dispatch!(plan.level, simd => transfer::store_adjacent(simd, &panel, scale, target, to.start, shape));
            }
            Arrangement::Packed => self.store_packed(&panel, stage, to.start),
            Arrangement::Apart => self.for_each_tile(to, count, |index, starts| {
                let tile = &panel.scalars[index * self.pitch..];
                dispatch!(plan.level, simd => transfer::store_tile(simd, tile, scale, target, starts, shape));
            }),
        }
    }

    /// Calls `visit` with the number of each tile, and where its lines begin.
    fn for_each_tile(&self, place: Place, count: usize, mut visit: impl FnMut(usize, &[usize])) {
        let (side, pass) = (place.side, self.pass);
        let distance = pass.lines.inner().strides[side];
        let starts = &mut [0; MAX_LANES][..count.min(self.lanes)];
        let count_from = |first: usize, starts: &mut [usize]| {
            for (line, slot) in starts.iter_mut().enumerate() {
                *slot = advance(first, line, distance);
            }
        };
        for (tile, first) in first_lines(count, self.lanes).enumerate() {
            if self.is_regular() {
                count_from(advance(place.start, first, distance), starts);
            } else {
                let first = place.first_line + first;
                pass.lines
                    .for_each_run(first..first + starts.len(), |offsets, run| {
                        count_from(
                            pass.origins[side].wrapping_add_signed(offsets[side]),
                            &mut starts[run],
                        );
                    });
            }
            visit(tile, starts);
        }
    }

    /// The addresses of `lines`, counted from the panel's first, if they are worth fetching whole.
    fn dense_span(&self, memory: Readable<T>, place: Place, lines: Range<usize>) -> Range<usize> {
        let Shape { len, width, step } = self.shapes[place.side];
        let distance = self.pass.lines.inner().strides[place.side];
        if step != 1 || !(1..=2 * len as isize).contains(&distance) {
            return 0..0;
        }
        let address = |line| memory.address(advance(place.start, line, distance) * width);
        let first = address(lines.start);
        first..address(lines.end).min(first.saturating_add(MAX_LOOKAHEAD_BYTES))
    }

    fn load_adjacent(
        &self,
        input: PanelInput<T>,
        start: usize,
        stage: &mut [T],
        panel: &mut Panel<T>,
    ) {
        let (shape @ Shape { len, width, step }, lines) = (self.shapes[0], panel.lines);
        let mut load = |source: Readable<T>, start, shape, rows: &[u32]| {
            dispatch!(self.plan.level, simd => transfer::load_adjacent(simd, source, start, shape, rows, panel));
        };
        let fill = match input {
            PanelInput::Memory(memory) => return load(memory, start, shape, &self.plan.rows),
            PanelInput::Computed(fill) => fill,
        };
        for first in (0..len).step_by(STAGED_ROWS) {
            let indices = first..len.min(first + STAGED_ROWS);
            let staged = Shape {
                len: indices.len(),
                width,
                step: lines as isize,
            };
            for (index, row) in indices.zip(stage.chunks_mut(lines * width)) {
                fill(advance(start, index, step), 1, row);
            }
            load(
                Readable::new(stage),
                0,
                staged,
                &self.plan.rows[first * width..],
            );
        }
    }

    fn load_packed(
        &self,
        input: PanelInput<T>,
        start: usize,
        stage: &mut [T],
        panel: &mut Panel<T>,
    ) {
        let (len, at) = (self.shapes[0].scalars(), start * self.shapes[0].width);
        let staged = &mut stage[..panel.lines * len];
        let (source, at) = match input {
            PanelInput::Memory(memory) if packed::is_exact(len) => (memory, at),
            PanelInput::Memory(memory) => {
                memory.read(at, staged);
                (Readable::new(stage), 0)
            }
            PanelInput::Computed(fill) => {
                fill(start, 1, staged);
                (Readable::new(stage), 0)
            }
        };
        let rows = &self.plan.rows[..len];
        dispatch!(self.plan.level, simd => packed::load(simd, source, at, rows, panel));
    }

    fn store_packed(&self, panel: &Panel<T>, stage: &mut [T], start: usize) {
        let (len, at) = (self.shapes[1].scalars(), start * self.shapes[1].width);
        let store = |target: Target<T>, at| {
            dispatch!(self.plan.level, simd => packed::store(simd, panel, self.pass.scale, target, at, len));
        };
        if packed::is_exact(len) {
            return store(self.pass.target, at);
        }
        // SAFETY: only this thread uses the stage.
        store(unsafe { Target::new(stage) }, 0);
        self.pass.target.write(at, &stage[..panel.lines * len]);
    }

    fn load_apart(
        &self,
        input: PanelInput<T>,
        place: Place,
        stage: &mut [T],
        panel: &mut Panel<T>,
    ) {
        let (shape, rows) = (self.shapes[0], &self.plan.rows[..]);
        let staged_starts: [usize; MAX_LANES] = std::array::from_fn(|line| line * shape.len);
        self.for_each_tile(place, panel.lines, |index, starts| {
            let (source, starts, shape) = match input {
                PanelInput::Memory(memory) => (memory, starts, shape),
                PanelInput::Computed(fill) => {
                    for (line, &start) in starts.iter().enumerate() {
                        fill(start, shape.step, &mut stage[line * shape.scalars()..][..shape.scalars()]);
                    }
                    (Readable::new(stage), &staged_starts[..starts.len()], Shape { step: 1, ..shape })
                }
            };
            let tile = &mut panel.scalars[index * self.pitch..];
            dispatch!(self.plan.level, simd => transfer::load_tile(simd, source, starts, shape, rows, tile));
        });
    }
}
