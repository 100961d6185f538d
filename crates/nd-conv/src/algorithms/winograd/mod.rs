//! Winograd's minimal filtering over the height and the width.
//!
//! A tile of outputs takes one product for each pair of points instead of one for each output and
//! tap. Summed over the input channels, those are a matrix product for each pair, which the tile
//! kernel computes. Depth taps join the channels in that sum, and so do the residues of a stride
//! and the parts of a long kernel.

mod inputs;
mod outputs;
mod pieces;
mod task;

use nd_kernel::alloc::AllocError;
use nd_kernel::number::Real;

use super::accuracy::Accuracy;
use super::cost::{PER_FILTER_BYTE, PER_RUN, Prices, SETUP};
use crate::engine::destination::Destination;
use crate::engine::filters::{Filters, Panels};
use crate::engine::patch::{Layout, Order};
use crate::engine::schedule::{Extents, Schedule, Wishes};
use crate::engine::weights::Weights;
use crate::engine::windows::{self, Phase, Windows};
use crate::engine::{Problem, skewed, volume};
use crate::kernels::vector::Accumulator;
use pieces::Pieces;
use task::Context;

/// The number of points along the height and along the width. 1 leaves the height as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Winograd(pub [usize; 2]);

/// F(`outputs`, `taps`) along one axis.
#[derive(Clone, Copy, Debug)]
struct Form {
    points: usize,
    taps: usize,
    outputs: usize,
    /// The stride, each residue of which is a filter of its own.
    residues: usize,
    /// A residue that is too long for the points is cut into so many filters.
    parts: usize,
}

/// The most filters that an axis is taken apart into.
const MOST_FILTERS: usize = 4;

impl Form {
    fn new(points: usize, windows: &Windows) -> Option<Self> {
        let (span, residues) = (windows.span(), windows.stride);
        let len = span.div_ceil(residues);
        // Parts of five taps would yield only two outputs for six products.
        let parts = if points == 6 && len > 5 {
            len.div_ceil(4)
        } else {
            1
        };
        let taps = len.div_ceil(parts);
        let fits = match points {
            1 => span == 1 && residues == 1,
            _ => (2..points).contains(&taps) && parts.saturating_mul(residues) <= MOST_FILTERS,
        };
        fits.then(|| Self {
            points,
            taps,
            outputs: points + 1 - taps,
            residues,
            parts,
        })
    }

    /// The filters of `taps` taps, which are ordered by part and then by residue.
    fn filters(self) -> usize {
        self.parts * self.residues
    }

    /// Which tap of which filter lies at `place` in a window.
    fn split(self, place: usize) -> (usize, usize) {
        let (step, residue) = (place / self.residues, place % self.residues);
        (step % self.taps, step / self.taps * self.residues + residue)
    }

    /// Where in a window the first tap of `filter` lies.
    fn origin(self, filter: usize) -> usize {
        filter / self.residues * self.taps * self.residues + filter % self.residues
    }

    /// The tiles of `windows`, as windows of their own.
    fn tiles(self, windows: &Windows) -> Windows {
        let whole = Phase {
            residue: 0,
            offset: 0,
            first_tap: 0,
            taps: (self.points + (self.parts - 1) * self.taps) * self.residues,
        };
        Windows {
            count: windows.count.div_ceil(self.outputs),
            stride: self.outputs * self.residues,
            dilation: 1,
            phases: vec![whole],
            ..*windows
        }
    }
}

/// How the transformed inputs of a block are stored: `[point, image, plane, row, column, value]`.
struct Spectra {
    /// The values of one part of a row of filters: the channels of each column residue.
    run: usize,
    tile_pitch: usize,
    plane_pitch: usize,
    planes: usize,
    point_pitch: usize,
}

impl Spectra {
    fn new<T: Real + Accumulator>(
        forms: [Form; 2],
        inputs: usize,
        block: Extents,
        layout: &Layout,
    ) -> Self {
        let run = forms[1].residues * inputs;
        // The last vector of a run may spill over.
        let end =
            (forms[0].filters() * forms[1].parts - 1) * run + run.next_multiple_of(T::lanes());
        let tile_pitch = end.next_multiple_of(T::lanes());
        let plane_pitch = volume([block[2], block[3], tile_pitch]);
        let planes = layout.axes[0].len(block[1]);
        let point_pitch = skewed(size_of::<T>(), volume([block[0], planes, plane_pitch]));
        Self {
            run,
            tile_pitch,
            plane_pitch,
            planes,
            point_pitch,
        }
    }
}

impl Winograd {
    pub const ALL: [Self; 6] = [
        Self([6, 6]),
        Self([6, 4]),
        Self([4, 6]),
        Self([4, 4]),
        Self([1, 6]),
        Self([1, 4]),
    ];

    fn forms(self, windows: &[Windows; 3]) -> Option<[Form; 2]> {
        Some([
            Form::new(self.0[0], &windows[1])?,
            Form::new(self.0[1], &windows[2])?,
        ])
    }

    /// The windows with the height in place of an absent depth, if that is the way to leave it as
    /// it is. Its taps then join the sum over the channels.
    fn upright(self, [depth, height, width]: &[Windows; 3]) -> Option<[Windows; 3]> {
        (self.0[0] == 1 && depth.is_absent() && !height.is_absent())
            .then(|| [height.clone(), depth.clone(), width.clone()])
    }

    /// The estimated cycles, if the kernel suits these points.
    pub fn cost(self, prices: &Prices, windows: &[Windows; 3]) -> Option<f64> {
        let upright = self.upright(windows);
        let windows = upright.as_ref().unwrap_or(windows);
        let [rows, columns] = self.forms(windows)?;
        let [depth, height, width] = windows;
        let points = (rows.points * columns.points) as f64;
        let per_plane = height.count.div_ceil(rows.outputs) as f64
            * width.count.div_ceil(columns.outputs) as f64;
        let tiles = prices.images * depth.count as f64 * per_plane;
        let branches = height.phases.len() as f64 * width.phases.len() as f64;
        let filters = (rows.filters() * columns.filters()) as f64;
        let terms = branches * depth.tap_count() as f64 * filters * prices.inputs as f64;
        let vectors = prices.vectors(prices.outputs);

        // Each sum goes to the second-level cache and back, which tells if it is short.
        let sums = points * branches * depth.phases.len() as f64;
        let products = 1.12 * points * terms * prices.tile_row()
            + sums * (vectors * 6.0 * prices.product + 3.0);
        // The terms of each depth tap are a loop of their own.
        let products = products + 0.8 * points * branches * depth.tap_count() as f64 * vectors;
        // A single pass takes a whole row of tiles in one call.
        let (passes, calls) = if rows.points > 1 {
            (2.0, 10.0)
        } else {
            (1.0, 1.0)
        };
        let transform = |vectors: f64| {
            passes * points * (vectors * 6.5 * prices.product + 1.0) + calls * PER_RUN
        };
        let planes = depth.stride.min(depth.tap_count()) as f64;
        let inputs = planes
            * (rows.filters() * columns.parts) as f64
            * transform(prices.vectors(columns.residues * prices.inputs));
        let outputs = branches * depth.phases.len() as f64 * transform(vectors);
        let filter_bytes = points * terms * vectors * prices.lanes as f64 * prices.item_bytes;
        let per_group =
            tiles.max(2.0) * (products + inputs + outputs) + filter_bytes * PER_FILTER_BYTE;
        Some(
            2.0 * SETUP
                + prices.groups * (per_group + points * 10.0 * PER_RUN)
                + prices.transfer(false)
                + prices.short_runs(),
        )
    }

    pub fn run<T: Real + Accumulator>(
        self,
        problem: &Problem<T>,
        windows: &[Windows; 3],
        prices: &Prices,
        destination: &mut Destination,
    ) -> Result<Accuracy, AllocError> {
        if let Some(windows) = self.upright(windows) {
            let mut geometry = problem.geometry.clone();
            geometry.axes.swap(0, 1);
            let problem = Problem {
                geometry: &geometry,
                input: problem.input.swap_axes(1, 2),
                filters: Filters {
                    source: problem.filters.source.swap_axes(0, 1),
                    ..problem.filters
                },
                ..*problem
            };
            return self.run(&problem, &windows, prices, &mut destination.upright());
        }
        let forms = self.forms(windows).expect("the planner had a cost for it");
        let geometry = problem.geometry;
        let tiles = [
            windows[0].clone(),
            forms[0].tiles(&windows[1]),
            forms[1].tiles(&windows[2]),
        ];
        let panels = Panels::of_vectors::<T>(geometry.inputs, geometry.outputs);
        let points = forms[0].points * forms[1].points;
        let layout_of = |block: Extents| {
            Layout::new(
                size_of::<T>(),
                &tiles,
                Schedule::spatial(block),
                geometry.inputs,
                Order::DensePixels,
            )
        };
        let bytes = |block: Extents| {
            let spectra = Spectra::new::<T>(forms, geometry.inputs, block, &layout_of(block)?);
            let products = volume(Schedule::spatial(block)).saturating_mul(panels.width);
            Ok(volume([
                points,
                spectra.point_pitch.saturating_add(products),
                size_of::<T>(),
            ]))
        };
        let [depth, height, width] = windows::counts(&tiles);
        let branches = volume(windows.iter().map(|axis| axis.phases.len()));
        let filter_bytes = volume([
            points,
            branches,
            geometry.inputs,
            geometry.outputs,
            size_of::<T>(),
        ]);
        // Large filters that meet few tiles are best read once, whatever the cache holds.
        let is_one_block =
            filter_bytes > 1 << 20 && volume([geometry.batch, depth, height, width]) <= 64;
        let wishes = Wishes {
            channels: [1, usize::MAX],
            aspect: [4 * (windows[0].span() - 1).min(4) + 1, 1, 64],
            bytes: 400 << 10,
            fewest_windows: match filter_bytes {
                _ if is_one_block => 33,
                // Filters beyond the second-level cache are read again for every block.
                0x10_0000.. => 24,
                _ => 12,
            },
        };
        let whole = [
            geometry.batch,
            depth,
            height,
            width,
            geometry.groups,
            panels.per_group,
        ];
        let nanos = self
            .cost(prices, windows)
            .map_or(0, nd_kernel::machine::nanos);
        let schedule = Schedule::new(whole, &wishes, nanos, &bytes)?;

        let layout = layout_of(schedule.block)?;
        let spectra = Spectra::new::<T>(forms, geometry.inputs, schedule.block, &layout);
        let pieces = Pieces::new(problem, windows, forms, panels, &layout, &spectra)?;
        let weights = Weights::new(&pieces, problem.cache, schedule.splits_only_channels())?;
        let accuracy = Accuracy::default();
        let context = Context {
            problem,
            windows,
            tiles: &tiles,
            forms,
            panels,
            block: schedule.block,
            layout: &layout,
            spectra: &spectra,
            pieces: &pieces,
            weights: &weights,
            accuracy: &accuracy,
        };
        let cuts = schedule.cuts(windows, [1, forms[0].outputs, forms[1].outputs], panels);
        let worker = || context.worker();
        destination.for_each_region(cuts, nanos, worker, |worker, index, region| {
            if let Some(next) = schedule.next_inputs(index, &tiles, geometry.inputs) {
                problem.input.announce(&next, &mut worker.upcoming);
            }
            if !accuracy.is_lost() {
                context.run(worker, schedule.task(index), region);
            }
        })?;
        Ok(accuracy)
    }
}
