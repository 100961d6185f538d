//! One task of a direct convolution: load a patch, run the kernel, store the sums.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, Scratch};

use super::Direct;
use super::pieces::{Batch, BranchTerms, Pieces};
use crate::engine::destination::{Region, Sums};
use crate::engine::filters::{Panel, Panels};
use crate::engine::patch::{Layout, Patch};
use crate::engine::schedule::{Extents, Task};
use crate::engine::weights::Weights;
use crate::engine::windows::{self, Branch, Windows};
use crate::engine::{Problem, lanes_in_panel, skewed, volume};
use crate::kernels::Base;
use crate::kernels::dots::Dots;
use crate::kernels::rows::Rows;
use crate::kernels::tile::Tile;
use crate::kernels::upcoming::Upcoming;
use crate::kernels::vector::Accumulator;

/// Pixels whose sums stay in the first-level cache until they are stored: a whole number of every
/// register tile and of the squares that a transposition works on.
pub(super) const STRIP: usize = 48;

/// The strip for filters that are worth passing over only once, and for an output of planes, whose
/// runs are as long as the strip.
pub(super) const LONGEST_STRIP: usize = 256;

/// The output channels that the rows kernel collects before storing them, so that a channel-last
/// output is written in whole cache lines.
pub(super) fn gathered_channels(panels: Panels, block: Extents) -> usize {
    (16 + panels.width - 1).min(block[4] * block[5] * panels.width)
}

/// What all tasks share.
pub(super) struct Context<'a, T> {
    pub kernel: Direct,
    /// Whether to ask early even for output that kernels write in place.
    pub fetches_output: bool,
    pub problem: &'a Problem<'a, T>,
    pub windows: &'a [Windows; 3],
    pub panels: Panels,
    pub block: Extents,
    pub layout: &'a Layout,
    pub pieces: &'a Pieces<'a>,
    pub weights: &'a Weights<'a, T>,
    /// The pixels that the tile kernel is given at a time.
    pub strip: usize,
}

/// The memory of one thread.
pub(super) struct Worker<T> {
    patch: Patch<T>,
    work: Work<T>,
}

impl<T> Worker<T> {
    pub fn upcoming(&mut self) -> &mut Upcoming {
        &mut self.work.upcoming
    }
}

struct Work<T> {
    sums: Scratch<T>,
    piece: Scratch<T>,
    pixels: Pixels,
    /// Where the sums of a strip go: in `sums`, and in an output that can take them directly.
    targets: [Vec<usize>; 2],
    upcoming: Upcoming,
}

/// The windows of the current branch.
#[derive(Default)]
struct Pixels {
    /// Where each begins in the patch.
    offsets: Vec<usize>,
    runs: Vec<PixelRun>,
}

/// Windows that lie in one row and in one strip.
struct PixelRun {
    /// The image and the output pixel of the first.
    output: [usize; 4],
    pixels: Range<usize>,
}

impl PixelRun {
    fn at(&self, channel: usize) -> [usize; 5] {
        let [image, depth, height, width] = self.output;
        [image, depth, height, width, channel]
    }
}

/// The smallest box within `bounds` that holds `channels` of `runs`.
fn enclosing(
    runs: &[PixelRun],
    bounds: &[Range<usize>; 5],
    period: usize,
    channels: Range<usize>,
) -> [Range<usize>; 5] {
    let (first, last) = (runs[0].output, &runs[runs.len() - 1]);
    let mut end = last.output;
    end[3] += (last.pixels.len() - 1) * period;
    let mut enclosing = bounds.clone();
    for axis in 0..4 {
        enclosing[axis] = first[axis]..end[axis] + 1;
        if first[axis] != end[axis] {
            break;
        }
    }
    enclosing[4] = channels;
    enclosing
}

/// What places windows, whatever the type of their values.
struct Placement<'a> {
    windows: &'a [Windows; 3],
    layout: &'a Layout,
    strip: usize,
}

impl Placement<'_> {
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
        work: &mut Pixels,
        task: &Task,
        phases: Branch,
        active: [Range<usize>; 3],
    ) {
        let [depths, heights, widths] = active;
        let (strip, pitch) = (self.strip, self.layout.axes[2].window_pitch());
        work.offsets.clear();
        work.runs.clear();
        for image in task[0].clone() {
            for depth in depths.clone() {
                for height in heights.clone() {
                    let mut width = widths.start;
                    while width < widths.end {
                        let first = work.offsets.len();
                        let len = (widths.end - width).min(strip - first % strip);
                        let (offset, output) =
                            self.place(task, phases, [image, depth, height, width]);
                        work.offsets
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
}

impl<T: Accumulator> Context<'_, T> {
    fn placement(&self) -> Placement<'_> {
        let Self {
            windows,
            layout,
            strip,
            ..
        } = *self;
        Placement {
            windows,
            layout,
            strip,
        }
    }

    pub fn worker(&self) -> Result<Worker<T>, AllocError> {
        let sums = match self.kernel {
            Direct::Rows => volume([
                gathered_channels(self.panels, self.block),
                self.plane_pitch(),
            ]),
            Direct::Tile | Direct::Dots => self.strip * self.panels.width,
        };
        let work = Work {
            sums: Scratch::new(sums)?,
            piece: self.weights.scratch()?,
            pixels: Pixels::default(),
            targets: [
                (0..self.strip)
                    .map(|pixel| pixel * self.panels.width)
                    .collect(),
                Vec::new(),
            ],
            upcoming: Upcoming::default(),
        };
        Ok(Worker {
            patch: Patch::new(self.layout)?,
            work,
        })
    }

    /// The room for the sums of one channel in the rows kernel.
    fn plane_pitch(&self) -> usize {
        skewed(
            size_of::<T>(),
            self.layout.window([0, 0, self.block[2] - 1, self.block[3]]) + lanes_in_panel::<T>(),
        )
    }

    pub fn run(&self, worker: &mut Worker<T>, task: Task, mut region: Region) {
        let [images, depths, heights, widths, groups, _] = task.clone();
        let inputs = self.problem.geometry.inputs;
        let channels = groups.start * inputs..groups.end * inputs;
        let contents = [images, depths, heights, widths, channels];
        let patch = worker
            .patch
            .load(self.layout, self.windows, &self.problem.input, contents);
        for branch in &self.pieces.branches {
            let active = windows::active(self.windows, &task, branch.phases);
            if active.iter().any(Range::is_empty) {
                continue;
            }
            if self.kernel == Direct::Rows {
                self.run_planes(&mut worker.work, patch, &task, branch, active, &mut region);
            } else {
                self.placement()
                    .list_pixels(&mut worker.work.pixels, &task, branch.phases, active);
                self.run_pixels(&mut worker.work, patch, &task, branch, &mut region);
            }
        }
    }

    /// The panels of a task, each with its index among all panels and with the offset of its first
    /// input channel in the patch.
    fn panels_of(&self, task: &Task) -> impl Iterator<Item = (usize, Panel, usize)> {
        let (groups, panels) = (task[4].clone(), task[5].clone());
        let first_group = groups.start;
        let pairs = groups.flat_map(move |group| panels.clone().map(move |index| (group, index)));
        pairs.map(move |(group, index)| {
            let channel = (group - first_group) * self.problem.geometry.inputs;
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

    fn run_pixels(
        &self,
        work: &mut Work<T>,
        patch: &[T],
        task: &Task,
        branch: &BranchTerms,
        region: &mut Region,
    ) {
        let Work {
            sums: scratch,
            piece,
            targets: [gathered, in_place],
            upcoming,
            ..
        } = work;
        let (period, bounds) = (self.windows[2].period, region.bounds());
        for runs in work
            .pixels
            .runs
            .chunk_by(|_, next| next.pixels.start % self.strip != 0)
        {
            let (first, last) = (&runs[0], &runs[runs.len() - 1]);
            let pixels = &work.pixels.offsets[first.pixels.start..last.pixels.end];
            if let Some((_, place)) = region.pixels::<T>() {
                in_place.clear();
                for run in runs {
                    let offset = place.offset(run.at(bounds[4].start));
                    in_place.extend(
                        (0..run.pixels.len()).map(|step| offset + step * period * place.strides[3]),
                    );
                }
            }
            let fetches_all = self.fetches_output && self.pieces.branches.len() == 1;
            if fetches_all {
                region.announce(
                    enclosing(runs, &bounds, period, bounds[4].clone()),
                    upcoming,
                );
            }
            for (index, panel, channel) in self.panels_of(task) {
                let (input, width) = (&patch[channel..], panel.width);
                let is_stored = panel.outputs.len() == width && region.pixels::<T>().is_some();
                if !is_stored && !fetches_all && self.pieces.branches.len() == 1 {
                    region.announce(enclosing(runs, &bounds, period, panel.channels()), upcoming);
                }
                let (sums, targets) = match region.pixels::<T>().filter(|_| is_stored) {
                    Some((values, _)) => (
                        &mut values[panel.first_channel - bounds[4].start..],
                        &*in_place,
                    ),
                    None => (&mut scratch[..], &*gathered),
                };
                self.for_each_batch(branch, (index, &panel), piece, |batch, weights, base| {
                    let segments = &batch.segments;
                    if self.kernel == Direct::Dots {
                        return T::run(&mut Dots {
                            input,
                            pixels,
                            segments,
                            weights,
                            outputs: width,
                            base,
                            sums,
                            targets,
                            upcoming,
                        });
                    }
                    T::run(&mut Tile {
                        input,
                        pixels,
                        segments,
                        weights,
                        width,
                        paired: panel.paired,
                        base,
                        sums,
                        targets,
                        upcoming,
                    });
                });
                for run in runs.iter().filter(|_| !is_stored) {
                    let values = &scratch[gathered[run.pixels.start - first.pixels.start]..];
                    let sums = Sums::pixels(
                        values,
                        run.pixels.len(),
                        panel.outputs.len(),
                        self.panels.width,
                    );
                    region.write(run.at(panel.first_channel), period, sums);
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
        region: &mut Region,
    ) {
        let (pitch, row_pitch) = (self.plane_pitch(), self.layout.axes[1].window_pitch());
        let len = (heights.len() - 1) * row_pitch + widths.len();
        let all_sums = &mut work.sums[..];
        let last_channel = region.bounds()[4].end;
        region.announce(region.bounds(), &mut work.upcoming);
        for (image, depth) in task[0]
            .clone()
            .flat_map(|image| depths.clone().map(move |d| (image, d)))
        {
            let (offset, output) = self.placement().place(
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
                        T::run(&mut Rows {
                            input,
                            offsets,
                            weights,
                            channels,
                            len,
                            base,
                            sums,
                            pitch,
                            upcoming: &mut work.upcoming,
                        });
                    },
                );
                gathered += channels;
                let end = panel.first_channel + channels;
                if gathered >= 16 || end == last_channel {
                    let at = [image, output[1], output[2], output[3], end - gathered];
                    let steps = [self.windows[1].period, self.windows[2].period];
                    let sums = Sums::planes(all_sums, widths.len(), gathered, pitch);
                    region.write_plane(at, steps, (heights.len(), row_pitch), sums);
                    gathered = 0;
                }
            }
        }
    }
}
