//! One task of a direct convolution: load a patch, run the kernel, store the sums.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, Scratch};

use super::Direct;
use super::pieces::{Batch, BranchTerms, Pieces};
use crate::engine::destination::{Region, Sums};
use crate::engine::filters::{Panel, Panels};
use crate::engine::patch::{Layout, Patch};
use crate::engine::schedule::{Extents, Schedule, Task};
use crate::engine::weights::Weights;
use crate::engine::windows::{Branch, Windows};
use crate::engine::{Problem, lanes_in_panel, skewed, volume};
use crate::kernels::Base;
use crate::kernels::depthwise::Depthwise;
use crate::kernels::lanes::Number;
use crate::kernels::rows::{Rows, STEP_VECTORS};
use crate::kernels::tile::Tile;

/// Pixels whose sums stay in the first-level cache until they are stored: a whole number of every
/// register tile and of the squares that a transposition works on.
const STRIP: usize = 48;

/// The strip for filters that are worth passing over only once.
pub(super) const LONGEST_STRIP: usize = 256;

/// The output channels that the rows kernel collects before storing them, so that a channel-last
/// output is written in whole cache lines.
pub(super) fn gathered_channels(panels: Panels, block: Extents) -> usize {
    (16 + panels.width - 1).min(block[4] * block[5] * panels.width)
}

/// What all tasks share.
pub(super) struct Context<'a, T> {
    pub kernel: Direct,
    pub problem: &'a Problem<'a, T>,
    pub windows: &'a [Windows; 3],
    pub panels: Panels,
    pub block: Extents,
    pub layout: &'a Layout,
    pub pieces: &'a Pieces<'a, T>,
    pub weights: &'a Weights<'a, T>,
    pub is_used_once: bool,
}

/// The memory of one thread.
pub(super) struct Worker<T> {
    patch: Patch<T>,
    work: Work<T>,
}

struct Work<T> {
    sums: Scratch<T>,
    piece: Scratch<T>,
    /// Where each window of the current branch begins in the patch.
    pixels: Vec<usize>,
    runs: Vec<PixelRun>,
}

/// Windows that lie in one row and in one strip.
struct PixelRun {
    /// The image and the output pixel of the first.
    output: [usize; 4],
    pixels: Range<usize>,
}

impl<T: Number> Context<'_, T> {
    pub fn worker(&self) -> Result<Worker<T>, AllocError> {
        let sums = match self.kernel {
            Direct::Rows => volume([
                gathered_channels(self.panels, self.block),
                self.plane_pitch(),
            ]),
            _ => self.strip() * self.panels.width,
        };
        let work = Work {
            sums: Scratch::new(sums)?,
            piece: self.weights.scratch()?,
            pixels: Vec::new(),
            runs: Vec::new(),
        };
        Ok(Worker {
            patch: Patch::new(self.layout)?,
            work,
        })
    }

    fn strip(&self) -> usize {
        let is_heavy = self.is_used_once || self.pieces.panel_bytes() > 256 << 10;
        volume(Schedule::spatial(self.block)).min(if is_heavy { LONGEST_STRIP } else { STRIP })
    }

    /// The room for the sums of one channel in the rows kernel.
    fn plane_pitch(&self) -> usize {
        skewed::<T>(
            self.layout.window([0, 0, self.block[2] - 1, self.block[3]]) + lanes_in_panel::<T>(),
        )
    }

    pub fn run(&self, worker: &mut Worker<T>, task: Task, mut region: Region<T>) {
        let [images, depths, heights, widths, groups, _] = task.clone();
        let inputs = self.problem.geometry.inputs;
        let channels = match self.kernel {
            Direct::Depthwise => region.bounds()[4].clone(),
            _ => groups.start * inputs..groups.end * inputs,
        };
        let contents = [images, depths, heights, widths, channels];
        let patch = worker
            .patch
            .load(self.layout, self.windows, &self.problem.input, contents);
        for branch in &self.pieces.branches {
            let active = [0, 1, 2]
                .map(|axis| self.windows[axis].active(&task[axis + 1], branch.phases[axis]));
            if active.iter().any(Range::is_empty) {
                continue;
            }
            if self.kernel == Direct::Rows {
                self.run_planes(&mut worker.work, patch, &task, branch, active, &mut region);
            } else {
                self.list_pixels(&mut worker.work, &task, branch.phases, active);
                self.run_pixels(&mut worker.work, patch, &task, branch, &mut region);
            }
        }
    }

    /// The panels of a task, each with its index among all panels and with the offset of its first
    /// input channel in the patch.
    fn panels_of(&self, task: &Task) -> impl Iterator<Item = (usize, Panel, usize)> {
        let (groups, panels) = (task[4].clone(), task[5].clone());
        let (first_group, first_panel) = (groups.start, panels.start);
        let pairs = groups.flat_map(move |group| panels.clone().map(move |index| (group, index)));
        pairs.map(move |(group, index)| {
            let channel = match self.kernel {
                Direct::Depthwise => (index - first_panel) * self.panels.width,
                _ => (group - first_group) * self.problem.geometry.inputs,
            };
            let panel = self.panels.get(group, index);
            (
                group * self.panels.per_group + index,
                panel,
                channel * self.layout.channel_pitch,
            )
        })
    }

    /// Calls `kernel` with each batch of a branch's terms, its weights, and what to add it to.
    fn for_each_batch(
        &self,
        branch: &BranchTerms,
        (index, panel): (usize, &Panel),
        scratch: &mut [T],
        mut kernel: impl FnMut(&Batch, &[T], Base<T>),
    ) {
        let mut base = Base::Bias(&self.problem.bias[panel.first_channel..]);
        for piece in branch.pieces.clone() {
            let weights = self.weights.piece(index, piece, scratch);
            for batch in &self.pieces.pieces[piece].batches {
                kernel(batch, &weights[batch.first_row * panel.width..], base);
                base = Base::Sums;
            }
        }
    }

    /// Where a window of a task begins in the patch, and which pixel it makes in a branch.
    fn place(&self, task: &Task, phases: Branch, window: [usize; 4]) -> (usize, [usize; 4]) {
        let mut output = window;
        for axis in 0..3 {
            output[axis + 1] = self.windows[axis].output(window[axis + 1], phases[axis]);
        }
        (
            self.layout
                .window([0, 1, 2, 3].map(|axis| window[axis] - task[axis].start)),
            output,
        )
    }

    fn list_pixels(
        &self,
        work: &mut Work<T>,
        task: &Task,
        phases: Branch,
        active: [Range<usize>; 3],
    ) {
        let [depths, heights, widths] = active;
        let (strip, pitch) = (self.strip(), self.layout.axes[2].window_pitch());
        work.pixels.clear();
        work.runs.clear();
        for image in task[0].clone() {
            for depth in depths.clone() {
                for height in heights.clone() {
                    let mut width = widths.start;
                    while width < widths.end {
                        let first = work.pixels.len();
                        let len = (widths.end - width).min(strip - first % strip);
                        let (offset, output) =
                            self.place(task, phases, [image, depth, height, width]);
                        work.pixels
                            .extend((0..len).map(|step| offset + step * pitch));
                        work.runs.push(PixelRun {
                            output,
                            pixels: first..first + len,
                        });
                        width += len;
                    }
                }
            }
        }
    }

    fn run_pixels(
        &self,
        work: &mut Work<T>,
        patch: &[T],
        task: &Task,
        branch: &BranchTerms,
        region: &mut Region<T>,
    ) {
        let strip = self.strip();
        let all_sums = &mut work.sums[..];
        for runs in work.runs.chunk_by(|_, next| next.pixels.start % strip != 0) {
            let first = runs[0].pixels.start;
            let pixels = &work.pixels[first..runs[runs.len() - 1].pixels.end];
            for (index, panel, channel) in self.panels_of(task) {
                let (input, width) = (&patch[channel..], panel.width);
                self.for_each_batch(
                    branch,
                    (index, &panel),
                    &mut work.piece,
                    |batch, weights, base| {
                        let Batch {
                            segments, offsets, ..
                        } = batch;
                        let sums = &mut *all_sums;
                        if self.kernel == Direct::Tile {
                            T::run(Tile {
                                input,
                                pixels,
                                segments,
                                weights,
                                width,
                                base,
                                sums,
                            });
                        } else {
                            T::run(Depthwise {
                                input,
                                pixels,
                                offsets,
                                weights,
                                width,
                                base,
                                sums,
                            });
                        }
                    },
                );
                for run in runs {
                    let [image, depth, height, column] = run.output;
                    let values = &all_sums[(run.pixels.start - first) * width..];
                    let sums = Sums::pixels(values, run.pixels.len(), panel.outputs.len(), width);
                    let at = [image, depth, height, column, panel.first_channel];
                    region.write(at, self.windows[2].period, sums);
                }
            }
        }
    }

    /// The kernel runs through a plane as one long row, and what it computes between the end of a
    /// row and the start of the next is dropped.
    fn run_planes(
        &self,
        work: &mut Work<T>,
        patch: &[T],
        task: &Task,
        branch: &BranchTerms,
        [depths, heights, widths]: [Range<usize>; 3],
        region: &mut Region<T>,
    ) {
        let (pitch, row_pitch) = (self.plane_pitch(), self.layout.axes[1].window_pitch());
        let positions = (heights.len() - 1) * row_pitch + widths.len();
        let len = positions.next_multiple_of(STEP_VECTORS * T::lanes());
        let all_sums = &mut work.sums[..];
        let last_channel = region.bounds()[4].end;
        for (image, depth) in task[0]
            .clone()
            .flat_map(|image| depths.clone().map(move |d| (image, d)))
        {
            let (offset, output) = self.place(
                task,
                branch.phases,
                [image, depth, heights.start, widths.start],
            );
            let mut gathered = 0;
            for (index, panel, channel) in self.panels_of(task) {
                let (input, channels) = (&patch[offset + channel..], panel.width);
                self.for_each_batch(
                    branch,
                    (index, &panel),
                    &mut work.piece,
                    |batch, weights, base| {
                        let (offsets, sums) =
                            (&batch.offsets[..], &mut all_sums[gathered * pitch..]);
                        T::run(Rows {
                            input,
                            offsets,
                            weights,
                            channels,
                            len,
                            base,
                            sums,
                            pitch,
                        });
                    },
                );
                gathered += channels;
                let end = panel.first_channel + channels;
                if gathered >= 16 || end == last_channel {
                    for row in 0..heights.len() {
                        let height = output[2] + row * self.windows[1].period;
                        let sums = Sums::planes(
                            &all_sums[row * row_pitch..],
                            widths.len(),
                            gathered,
                            pitch,
                        );
                        let at = [image, output[1], height, output[3], end - gathered];
                        region.write(at, self.windows[2].period, sums);
                    }
                    gathered = 0;
                }
            }
        }
    }
}
