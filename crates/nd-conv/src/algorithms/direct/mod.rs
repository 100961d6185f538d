//! Every product of the definition, from patches and packed filters, with one of three kernels.

mod pieces;
mod task;

use nd_kernel::alloc::AllocError;
use nd_kernel::machine;

use super::cost::{PER_FILTER_BYTE, PER_RUN, Prices, SETUP};
use crate::engine::destination::Destination;
use crate::engine::filters::Panels;
use crate::engine::patch::{Layout, Order};
use crate::engine::schedule::{Extents, Schedule, Wishes};
use crate::engine::weights::Weights;
use crate::engine::windows::{self, Windows};
use crate::engine::{PANEL_BYTES, Problem, volume};
use crate::kernels::rows::{MAX_CHANNELS, STEP_VECTORS};
use crate::kernels::vector::Accumulator;
use pieces::Pieces;
use task::Context;

/// With more outputs than this, few lanes of the tile kernel are idle.
const MOST_DOTS: usize = 40;

/// What the lanes of a vector hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direct {
    /// Output channels of one group.
    Tile,
    /// Neighbouring pixels of a row.
    Rows,
    /// Input channels of one group.
    Dots,
}

impl Direct {
    pub const ALL: [Self; 3] = [Self::Tile, Self::Rows, Self::Dots];

    pub fn suits(self, prices: &Prices) -> bool {
        let has_vectors = prices.lanes > 1 && prices.inputs >= prices.lanes;
        self != Self::Dots || (has_vectors && prices.outputs <= MOST_DOTS)
    }

    /// The estimated cycles.
    pub fn cost(self, prices: &Prices, windows: &[Windows; 3]) -> f64 {
        let product = |size: fn(&Windows) -> usize| -> f64 {
            windows.iter().map(|axis| size(axis) as f64).product()
        };
        let pixels = prices.images * product(|axis| axis.count);
        let (taps, branches) = (
            product(Windows::tap_count),
            product(|axis| axis.phases.len()),
        );
        let (inputs, outputs) = (prices.inputs as f64, prices.outputs as f64);
        let filter_bytes = prices.groups * taps * inputs * prices.item_bytes * PER_FILTER_BYTE;
        let work = match self {
            Self::Tile => {
                let vectors = prices.vectors(prices.outputs);
                let products = taps * inputs * prices.tile_row();
                // Dilated taps are segments of their own.
                let per_tap = if windows[2].dilation > 1 { 2.0 } else { 0.5 };
                let per_pixel = products + taps * per_tap + branches * (PER_RUN + 2.0 * vectors);
                prices.groups * pixels.max(2.0) * per_pixel
                    + filter_bytes * vectors * prices.lanes as f64
            }
            Self::Dots => {
                let width = &windows[2];
                let segments = match width.dilation {
                    1 => taps / width.tap_count() as f64 * width.phases.len() as f64,
                    _ => taps,
                };
                let vectors = taps * inputs / prices.lanes as f64 + segments;
                let per_output = 1.15 * vectors * prices.product + 5.5 * branches;
                prices.groups
                    * pixels.max(4.0)
                    * (outputs.max(2.0) * per_output + branches * PER_RUN)
                    + filter_bytes * outputs * 4.0
            }
            Self::Rows => {
                let [depth, height, width] = windows;
                let pitch = width.count
                    + (width.span() / width.stride).min(width.count * width.tap_count());
                let positions = (height.count - 1) as f64 * pitch as f64 + width.count as f64;
                let is_halved = prices.outputs > 2 && prices.product < 1.0;
                let step = STEP_VECTORS >> u32::from(is_halved);
                let vectors = (positions / (step * prices.lanes) as f64).ceil() * step as f64;
                let planes = prices.groups * prices.images * depth.count as f64;
                // Planes that are used together crowd the first-level cache.
                let crowding = (1.0 + inputs / 300.0).min(1.3);
                // Fewer than ten sums do not hide the latency of a multiply-add.
                let waiting = if prices.outputs < 5 { 1.17 } else { 1.05 };
                // Loads that straddle cache lines limit one or two channels.
                let per_vector =
                    (taps * inputs * (waiting * crowding * outputs).max(2.0) * prices.product)
                        + 3.0 * branches * outputs;
                let is_strided = width.stride > 1 || width.period > 1;
                let strided = if is_strided {
                    inputs * width.stride.min(width.tap_count()) as f64 + branches * outputs
                } else {
                    0.0
                };
                // Each residue of a stride is copied from each row on its own.
                let strips = match width.stride {
                    1 => 0.0,
                    stride => {
                        inputs
                            * height.reach(height.count) as f64
                            * stride.min(width.tap_count()) as f64
                    }
                };
                planes * (vectors * per_vector + (5.0 * branches + 2.0 * strips) * PER_RUN)
                    + prices.groups * pixels * strided
                    + filter_bytes * outputs * 4.0
            }
        };
        SETUP + work + prices.transfer(self == Self::Rows)
    }

    pub fn run<T: Accumulator>(
        self,
        problem: &Problem<T>,
        windows: &[Windows; 3],
        prices: &Prices,
        destination: &mut Destination,
    ) -> Result<(), AllocError> {
        let geometry = problem.geometry;
        let (groups, inputs) = (geometry.groups, geometry.inputs);
        let (panels, order) = match self {
            Self::Tile => (
                Panels::of_vectors::<T>(inputs, geometry.outputs),
                Order::Pixels,
            ),
            Self::Rows => (
                Panels::new(geometry.outputs, 1, MAX_CHANNELS),
                Order::Planes,
            ),
            Self::Dots => (Panels::new(geometry.outputs, 1, MOST_DOTS), Order::Pixels),
        };
        let layout_of = |block: Extents| {
            Layout::new(
                size_of::<T>(),
                windows,
                Schedule::spatial(block),
                block[4] * inputs,
                order,
            )
        };
        let bytes = |block: Extents| {
            let channels = if self == Self::Rows {
                task::gathered_channels(panels, block)
            } else {
                4
            };
            let sums = volume(Schedule::spatial(block)).saturating_mul(channels);
            Ok(layout_of(block)?
                .len
                .saturating_add(sums)
                .saturating_mul(size_of::<T>()))
        };
        let [depth, height, width] = windows::counts(windows);
        let whole = [
            geometry.batch,
            depth,
            height,
            width,
            groups,
            panels.per_group,
        ];
        let nanos = machine::nanos(self.cost(prices, windows));
        let schedule = Schedule::new(whole, &self.wishes(prices, windows), nanos, &bytes)?;

        let layout = match Layout::in_place(windows, &problem.input) {
            Some(layout) if self != Self::Rows => layout,
            _ => layout_of(schedule.block)?,
        };
        let pieces = Pieces::new(
            self,
            &problem.filters,
            inputs,
            groups,
            panels,
            windows,
            &layout,
        )?;
        let is_used_once = self == Self::Tile
            && schedule.splits_only_channels()
            && schedule.windows() <= task::LONGEST_STRIP;
        let weights = Weights::new(&pieces, problem.cache, is_used_once)?;
        let is_long = is_used_once
            || pieces.panel_len() * size_of::<T>() > 256 << 10
            || destination.is_planar();
        let context = Context {
            kernel: self,
            fetches_output: prices.writes_to_memory() && !destination.is_planar(),
            problem,
            windows,
            panels,
            block: schedule.block,
            layout: &layout,
            pieces: &pieces,
            weights: &weights,
            strip: schedule.windows().min(if is_long {
                task::LONGEST_STRIP
            } else {
                task::STRIP
            }),
        };
        let cuts = schedule.cuts(windows, [1; 3], panels);
        let fetches_input = layout.len > 0 || prices.reads_from_memory();
        let worker = || context.worker();
        destination.for_each_region(cuts, nanos, worker, |worker, index, region| {
            let next = schedule.next_inputs(index, windows, inputs);
            if let Some(next) = next.filter(|_| fetches_input) {
                problem.input.announce(&next, worker.upcoming());
            }
            context.run(worker, schedule.task(index), region);
        })
    }

    fn wishes(self, prices: &Prices, windows: &[Windows; 3]) -> Wishes {
        let item = prices.item_bytes as usize;
        // Blocks are several halos deep and high, so that little is copied twice.
        let halos = |axis: &Windows| ((axis.span() - 1) / axis.stride).clamp(1, 16) * 2;
        let (depth, height) = (halos(&windows[0]), halos(&windows[1]));
        let groups_for = |channels: usize| (channels / prices.inputs.max(prices.outputs)).max(1);
        match self {
            Self::Tile | Self::Dots => {
                let taps = volume(windows.iter().map(Windows::tap_count));
                let filter_bytes = volume([taps, prices.inputs, prices.outputs, item]);
                Wishes {
                    channels: [groups_for(PANEL_BYTES / item), usize::MAX],
                    aspect: [depth, height, 64],
                    bytes: 192 << 10,
                    fewest_windows: if filter_bytes > 512 << 10 { 128 } else { 24 },
                }
            }
            Self::Rows => {
                let plane = volume(windows.iter().map(|axis| axis.count));
                let channels = if prices.is_planar() { 2048 / plane } else { 16 };
                Wishes {
                    channels: [groups_for(channels), usize::MAX],
                    aspect: [depth, height, 256],
                    bytes: 192 << 10,
                    fewest_windows: 2 * STEP_VECTORS * prices.lanes,
                }
            }
        }
    }
}
