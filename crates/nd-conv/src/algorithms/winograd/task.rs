//! One task of a Winograd convolution: transform the tiles, multiply, transform back and store.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, Scratch};

use super::pieces::{BranchTerms, Pieces};
use super::{Form, Spectra};
use crate::algorithms::accuracy::Accuracy;
use crate::engine::destination::{Region, Sums};
use crate::engine::filters::{Panel, Panels};
use crate::engine::patch::{Layout, Patch};
use crate::engine::schedule::{Extents, Schedule, Task};
use crate::engine::weights::Weights;
use crate::engine::windows::{Branch, Windows};
use crate::engine::{Problem, skewed, volume};
use crate::kernels::Base;
use crate::kernels::lanes::Real;
use crate::kernels::prefetch::Upcoming;
use crate::kernels::tile::Tile;
use crate::kernels::transform::{Extras, LanePeaks, Pass, Spacing, Transform};

/// Channels of a tile that go through both passes of a transform together, within the first-level
/// cache. No panel is wider.
const SLICE: usize = 64;

/// Outputs along a row that are collected before they are stored: enough for a transposition.
const GATHERED: usize = 16;

/// The error of an output, in roundings of the largest product. On uniform, positive, sparse and
/// offset inputs it is 4 to 28.
const ROUNDINGS: f64 = 30.0;

/// What all tasks share.
pub(super) struct Context<'a, T> {
    pub problem: &'a Problem<'a, T>,
    pub windows: &'a [Windows; 3],
    pub tiles: &'a [Windows; 3],
    pub forms: [Form; 2],
    pub panels: Panels,
    pub block: Extents,
    pub layout: &'a Layout,
    pub spectra: &'a Spectra,
    pub pieces: &'a Pieces<'a, T>,
    pub weights: &'a Weights<'a, T>,
    pub accuracy: &'a Accuracy,
}

/// The memory of one thread.
pub(super) struct Worker<T> {
    patch: Patch<T>,
    spectra: Scratch<T>,
    /// `[point, tile, output]` for one panel.
    products: Scratch<T>,
    piece: Scratch<T>,
    /// A tile between the two passes of a transform.
    halfway: Scratch<T>,
    /// `[row, column, output]` for a few tiles side by side.
    outputs: Scratch<T>,
    /// Where each tile of the current branch begins among the spectra.
    places: Vec<usize>,
    /// Where each lies among the products of a point.
    targets: Vec<usize>,
    pub upcoming: Upcoming,
    largest_products: LanePeaks<T>,
    largest_outputs: LanePeaks<T>,
    /// The same for outputs that were gathered before they were stored.
    largest_gathered: f64,
}

impl<T: Real> Context<'_, T> {
    fn points(&self) -> usize {
        self.forms[0].points * self.forms[1].points
    }

    fn product_pitch(&self) -> usize {
        skewed::<T>(volume(Schedule::spatial(self.block)) * self.panels.width)
    }

    pub fn worker(&self) -> Result<Worker<T>, AllocError> {
        let [rows, columns] = self.forms;
        let gathered = GATHERED.next_multiple_of(columns.outputs);
        Ok(Worker {
            patch: Patch::new(self.layout)?,
            spectra: Scratch::new(volume([self.points(), self.spectra.point_pitch]))?,
            products: Scratch::new(volume([self.points(), self.product_pitch()]))?,
            piece: self.weights.scratch()?,
            halfway: Scratch::new(self.points() * SLICE)?,
            outputs: Scratch::new(rows.outputs * gathered * self.panels.width)?,
            places: Vec::new(),
            largest_products: [T::zeroed(); 16],
            targets: (0..volume(Schedule::spatial(self.block)))
                .map(|tile| tile * self.panels.width)
                .collect(),
            upcoming: Upcoming::default(),
            largest_outputs: [T::zeroed(); 16],
            largest_gathered: 0.0,
        })
    }

    pub fn run(&self, worker: &mut Worker<T>, task: Task, mut region: Region<T>) {
        self.transform_inputs(worker, &task);
        let group = task[4].start;
        for (number, branch) in self.pieces.branches.iter().enumerate() {
            let depths = self.windows[0].active(&task[1], branch.phases[0]);
            let images = task[0].clone();
            let planes: Vec<_> = images
                .flat_map(|image| depths.clone().map(move |d| [image, d]))
                .collect();
            self.list_tiles(&mut worker.places, &task, &planes);
            for index in task[5].clone() {
                let panel = self.panels.get(group, index);
                // Branches interleave, so the first fetches the output for all.
                if number == 0 {
                    let mut bounds = region.bounds();
                    if self.pieces.branches.len() == 1 {
                        bounds[4] = panel.channels();
                    }
                    if self.pieces.branches.len() == 1 || index == task[5].start {
                        region.announce(bounds, &mut worker.upcoming);
                    }
                }
                self.multiply(
                    worker,
                    branch,
                    group * self.panels.per_group + index,
                    &panel,
                );
                let rows = planes
                    .iter()
                    .flat_map(|&[i, d]| task[2].clone().map(move |h| [i, d, h]));
                for (count, row) in rows.enumerate() {
                    let first = count * task[3].len();
                    self.finish_row(
                        worker,
                        first,
                        (row, &task[3]),
                        branch.phases,
                        &panel,
                        &mut region,
                    );
                }
            }
        }
        let roundings = ROUNDINGS * T::peak(&worker.largest_products);
        self.accuracy.record(
            worker
                .largest_gathered
                .max(T::peak(&worker.largest_outputs)),
            roundings,
        );
    }

    /// Where the tile in a row and column of a plane of the patch lies among the spectra.
    fn place(&self, image: usize, plane: usize, row: usize, column: usize) -> usize {
        let Spectra {
            planes,
            plane_pitch,
            tile_pitch,
            ..
        } = *self.spectra;
        (image * planes + plane) * plane_pitch + (row * self.block[3] + column) * tile_pitch
    }

    fn list_tiles(&self, places: &mut Vec<usize>, task: &Task, planes: &[[usize; 2]]) {
        let advance = self.layout.axes[0].window_pitch() / self.layout.axes[0].pitch;
        places.clear();
        for [image, depth] in planes {
            let (image, plane) = (image - task[0].start, (depth - task[1].start) * advance);
            for row in 0..task[2].len() {
                places
                    .extend((0..task[3].len()).map(|column| self.place(image, plane, row, column)));
            }
        }
    }

    fn transform_inputs(&self, worker: &mut Worker<T>, task: &Task) {
        let [images, depths, heights, widths, groups, _] = task.clone();
        let inputs = self.problem.geometry.inputs;
        let contents = [
            images,
            depths,
            heights,
            widths,
            groups.start * inputs..groups.end * inputs,
        ];
        if worker.patch.holds(&contents) {
            return;
        }
        let patch = worker
            .patch
            .load(self.layout, self.tiles, &self.problem.input, contents);
        for image in 0..task[0].len() {
            for plane in 0..self.spectra.planes {
                for row in 0..task[2].len() {
                    for column in 0..task[3].len() {
                        let from = self.layout.window([image, 0, row, column])
                            + plane * self.layout.axes[0].pitch;
                        let spectra = &mut worker.spectra[self.place(image, plane, row, column)..];
                        self.transform_tile(&patch[from..], &mut worker.halfway, spectra);
                    }
                }
            }
        }
    }

    fn transform_tile(&self, tile: &[T], halfway: &mut [T], spectra: &mut [T]) {
        let [rows, columns] = self.forms;
        let Spectra {
            run, point_pitch, ..
        } = *self.spectra;
        let row_pitch = self.layout.axes[1].pitch;
        for residue in 0..rows.residues {
            for first in (0..run).step_by(SLICE) {
                let len = SLICE.min(run - first);
                let (mut source, mut step) = (&tile[residue * row_pitch + first..], run);
                if rows.points > 1 {
                    Pass {
                        source,
                        from: Spacing {
                            line: run,
                            step: rows.residues * row_pitch,
                        },
                        target: &mut *halfway,
                        to: Spacing {
                            line: SLICE,
                            step: columns.points * SLICE,
                        },
                        lines: columns.points,
                        len,
                    }
                    .apply(Transform::Input {
                        points: rows.points,
                    });
                    (source, step) = (&*halfway, SLICE);
                }
                Pass {
                    source,
                    from: Spacing {
                        line: columns.points * step,
                        step,
                    },
                    target: &mut spectra[residue * run + first..],
                    to: Spacing {
                        line: columns.points * point_pitch,
                        step: point_pitch,
                    },
                    lines: rows.points,
                    len,
                }
                .apply(Transform::Input {
                    points: columns.points,
                });
            }
        }
    }

    fn multiply(&self, worker: &mut Worker<T>, branch: &BranchTerms, index: usize, panel: &Panel) {
        let zeros = [T::zeroed(); SLICE];
        let (mut base, product_pitch) = (Base::Bias(&zeros), self.product_pitch());
        for piece in branch.pieces.clone() {
            let weights = self.weights.piece(index, piece, &mut worker.piece);
            let piece = &self.pieces.pieces[piece];
            for point in 0..self.points() {
                T::run(&mut Tile {
                    targets: &worker.targets,
                    upcoming: &mut worker.upcoming,
                    input: &worker.spectra[point * self.spectra.point_pitch..],
                    pixels: &worker.places,
                    segments: &piece.segments,
                    weights: &weights[point * piece.point_pitch..],
                    width: panel.width,
                    paired: panel.paired,
                    base,
                    sums: &mut worker.products[point * product_pitch..],
                });
            }
            base = Base::Sums;
        }
    }

    /// Transforms a row of tiles back, the first of which is `first_tile` among the products, and
    /// stores those of its outputs that exist.
    fn finish_row(
        &self,
        worker: &mut Worker<T>,
        first_tile: usize,
        ([image, depth, row], tiles): ([usize; 3], &Range<usize>),
        phases: Branch,
        panel: &Panel,
        region: &mut Region<T>,
    ) {
        let [rows, columns] = self.forms;
        let [along_depth, along_height, along_width] = self.windows;
        let (width, together) = (panel.width, GATHERED.div_ceil(columns.outputs));
        let row_pitch = together * columns.outputs * width;
        let top = row * rows.outputs;
        let heights = along_height.active(&(top..top + rows.outputs), phases[1]);
        let at = |height, column| {
            let (height, column) = (
                along_height.output(height, phases[1]),
                along_width.output(column, phases[2]),
            );
            [
                image,
                along_depth.output(depth, phases[0]),
                height,
                column,
                panel.first_channel,
            ]
        };
        let columns_of = |tiles: Range<usize>| {
            along_width.active(
                &(tiles.start * columns.outputs..tiles.end * columns.outputs),
                phases[2],
            )
        };
        let products = |tile: usize| (first_tile + tile - tiles.start) * self.panels.width;
        let is_whole = heights.len() == rows.outputs && panel.outputs.len() == width;

        let mut start = tiles.start;
        while start < tiles.end && !heights.is_empty() {
            let mut count = together;
            if let Some((values, place)) = region.pixels().filter(|_| is_whole) {
                if columns_of(start..start + 1).len() == columns.outputs {
                    let to = Spacing {
                        line: place.strides[2] * along_height.period,
                        step: place.strides[3] * along_width.period,
                    };
                    let target = &mut values[place.offset(at(top, start * columns.outputs))..];
                    self.transform_back(worker, products(start), Some(target), 0, to, panel);
                    start += 1;
                    continue;
                }
                count = 1;
            }
            let group = start..tiles.end.min(start + count);
            for tile in group.clone() {
                let (offset, to) = (
                    (tile - start) * columns.outputs * width,
                    Spacing {
                        line: row_pitch,
                        step: width,
                    },
                );
                self.transform_back(worker, products(tile), None, offset, to, panel);
            }
            let widths = columns_of(group.clone());
            for height in heights.clone().filter(|_| !widths.is_empty()) {
                let first =
                    (height - top) * row_pitch + (widths.start - start * columns.outputs) * width;
                let values = &worker.outputs[first..][..widths.len() * width];
                worker.largest_gathered = worker.largest_gathered.max(T::peak(values));
                let sums = Sums::pixels(values, widths.len(), panel.outputs.len(), width);
                region.write(at(height, widths.start), along_width.period, sums);
            }
            start = group.end;
        }
    }

    /// Transforms the products at `from` into `output`, or else into the gathered outputs at
    /// `offset`. Those may include outputs past the edge, whose size must not count.
    #[inline]
    fn transform_back(
        &self,
        worker: &mut Worker<T>,
        from: usize,
        output: Option<&mut [T]>,
        offset: usize,
        to: Spacing,
        panel: &Panel,
    ) {
        let [rows, columns] = self.forms;
        let transform = |form: Form| Transform::Output {
            points: form.points,
            outputs: form.outputs,
        };
        let (mut source, mut step) = (&worker.products[from..], self.product_pitch());
        let (len, mut read) = (panel.width, Some(&mut worker.largest_products));
        if rows.points > 1 {
            Pass {
                source,
                from: Spacing {
                    line: step,
                    step: columns.points * step,
                },
                target: &mut worker.halfway,
                to: Spacing {
                    line: len,
                    step: columns.points * len,
                },
                lines: columns.points,
                len,
            }
            .apply_with(
                &transform(rows),
                &mut Extras {
                    read: read.take(),
                    ..Extras::default()
                },
            );
            (source, step) = (&worker.halfway, len);
        }
        let bias = Some(&self.problem.bias[panel.first_channel..]);
        let written = output.is_some().then_some(&mut worker.largest_outputs);
        Pass {
            source,
            from: Spacing {
                line: columns.points * step,
                step,
            },
            target: output.unwrap_or(&mut worker.outputs[offset..]),
            to,
            lines: rows.outputs,
            len,
        }
        .apply_with(
            &transform(columns),
            &mut Extras {
                read,
                bias,
                written,
            },
        );
    }
}
