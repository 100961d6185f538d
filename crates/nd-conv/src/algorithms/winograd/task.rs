//! One task of a Winograd convolution: transform the tiles, multiply, transform back and store.

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::number::Real;

use super::pieces::{BranchTerms, Pieces};
use super::{Form, Spectra};
use crate::algorithms::accuracy::Accuracy;
use crate::algorithms::accuracy::peak;
use crate::engine::destination::Region;
use crate::engine::filters::{Panel, Panels};
use crate::engine::patch::{Layout, Patch};
use crate::engine::schedule::{Extents, Schedule, Task};
use crate::engine::weights::Weights;
use crate::engine::windows::Windows;
use crate::engine::{Problem, skewed, volume};
use crate::kernels::Base;
use crate::kernels::tile::Tile;
use crate::kernels::transform::LanePeaks;
use crate::kernels::upcoming::Upcoming;
use crate::kernels::vector::Accumulator;

/// Channels of a tile that go through both passes of a transform together, within the first-level
/// cache. No panel is wider.
pub(super) const SLICE: usize = 64;

/// Outputs along a row that are collected before they are stored: enough for a transposition.
pub(super) const GATHERED: usize = 32;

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
    pub patch: Patch<T>,
    pub spectra: Scratch<T>,
    /// `[point, tile, output]` for one panel.
    pub products: Scratch<T>,
    piece: Scratch<T>,
    /// A tile between the two passes of a transform.
    pub halfway: Scratch<T>,
    /// `[row, column, output]` for a few tiles side by side.
    pub outputs: Scratch<T>,
    /// Where each tile of the current branch begins among the spectra.
    places: Vec<usize>,
    /// Where each lies among the products of a point.
    targets: Vec<usize>,
    pub upcoming: Upcoming,
    /// Of the products that are finite.
    pub largest_products: LanePeaks<T>,
    pub largest_outputs: LanePeaks<T>,
    /// The same for outputs that were gathered before they were stored.
    pub largest_gathered: f64,
}

impl<T: Real + Accumulator> Context<'_, T> {
    fn points(&self) -> usize {
        self.forms[0].points * self.forms[1].points
    }

    pub fn product_pitch(&self) -> usize {
        skewed(
            size_of::<T>(),
            volume(Schedule::spatial(self.block)) * self.panels.width,
        )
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

    pub fn run(&self, worker: &mut Worker<T>, task: Task, mut region: Region) {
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
        let roundings = ROUNDINGS * peak(&worker.largest_products);
        self.accuracy.record(
            worker.largest_gathered.max(peak(&worker.largest_outputs)),
            roundings,
        );
    }

    /// Where the tile in a row and column of a plane of the patch lies among the spectra.
    pub fn place(&self, image: usize, plane: usize, row: usize, column: usize) -> usize {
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
}
