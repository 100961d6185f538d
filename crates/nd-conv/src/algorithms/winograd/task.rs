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
use crate::kernels::tile::Tile;
use crate::kernels::transform::{LanePeaks, Pass, Spacing, Transform};

/// Channels of a tile that go through both passes of a transform together, within the first-level
/// cache. No panel is wider.
const SLICE: usize = 64;

/// Outputs along a row that are collected before they are stored: enough for a transposition.
const GATHERED: usize = 16;

/// The error of an output, in roundings of the largest product. Measured on random, sparse, smooth
/// and offset inputs, for every form.
const ROUNDINGS: f64 = 60.0;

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
    largest_products: LanePeaks<T>,
    largest_output: f64,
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
            largest_output: 0.0,
        })
    }

    pub fn run(&self, worker: &mut Worker<T>, task: Task, mut region: Region<T>) {
        self.transform_inputs(worker, &task);
        let group = task[4].start;
        for branch in &self.pieces.branches {
            let depths = self.windows[0].active(&task[1], branch.phases[0]);
            let images = task[0].clone();
            let planes: Vec<_> = images
                .flat_map(|image| depths.clone().map(move |d| [image, d]))
                .collect();
            self.list_tiles(&mut worker.places, &task, &planes);
            for index in task[5].clone() {
                let panel = self.panels.get(group, index);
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
        self.accuracy.record(worker.largest_output, roundings);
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
                Pass {
                    source: &tile[residue * row_pitch + first..],
                    from: Spacing {
                        line: run,
                        step: rows.residues * row_pitch,
                    },
                    target: halfway,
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
                Pass {
                    source: halfway,
                    from: Spacing {
                        line: columns.points * SLICE,
                        step: SLICE,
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
                T::run(Tile {
                    input: &worker.spectra[point * self.spectra.point_pitch..],
                    pixels: &worker.places,
                    segments: &piece.segments,
                    weights: &weights[point * piece.point_pitch..],
                    width: panel.width,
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
        for start in tiles.clone().step_by(together) {
            let count = together.min(tiles.end - start);
            for tile in 0..count {
                let from = (first_tile + start - tiles.start + tile) * width;
                self.transform_back(
                    worker,
                    from,
                    tile * columns.outputs * width,
                    row_pitch,
                    panel,
                );
            }
            let left = start * columns.outputs;
            let widths = along_width.active(&(left..left + count * columns.outputs), phases[2]);
            if widths.is_empty() {
                continue;
            }
            for height in along_height.active(&(top..top + rows.outputs), phases[1]) {
                let first = (height - top) * row_pitch + (widths.start - left) * width;
                let values = &worker.outputs[first..][..widths.len() * width];
                worker.largest_output = worker.largest_output.max(T::peak(values));
                let at = [
                    image,
                    along_depth.output(depth, phases[0]),
                    along_height.output(height, phases[1]),
                    along_width.output(widths.start, phases[2]),
                    panel.first_channel,
                ];
                let sums = Sums::pixels(values, widths.len(), panel.outputs.len(), width);
                region.write(at, along_width.period, sums);
            }
        }
    }

    fn transform_back(
        &self,
        worker: &mut Worker<T>,
        from: usize,
        to: usize,
        row_pitch: usize,
        panel: &Panel,
    ) {
        let [rows, columns] = self.forms;
        let (width, point_pitch) = (panel.width, self.product_pitch());
        let bias = &self.problem.bias[panel.first_channel..];
        let transform = |form: Form| Transform::Output {
            points: form.points,
            outputs: form.outputs,
        };
        Pass {
            source: &worker.products[from..],
            from: Spacing {
                line: point_pitch,
                step: columns.points * point_pitch,
            },
            target: &mut worker.halfway,
            to: Spacing {
                line: width,
                step: columns.points * width,
            },
            lines: columns.points,
            len: width,
        }
        .apply_and_track(transform(rows), &[], &mut worker.largest_products);
        Pass {
            source: &worker.halfway,
            from: Spacing {
                line: columns.points * width,
                step: width,
            },
            target: &mut worker.outputs[to..],
            to: Spacing {
                line: row_pitch,
                step: width,
            },
            lines: rows.outputs,
            len: width,
        }
        .apply_and_track(transform(columns), bias, &mut worker.largest_products);
    }
}
