//! Groups of one channel in channel-first arrays, with vectors along the rows.
//!
//! There are so few products for each value that moving it costs as much as they do. So a few
//! planes, or a band of one, go through a patch in the first-level cache and straight to the output.

use nd_kernel::alloc::{AllocError, Scratch};

use super::cost::{PER_RUN, Prices, SETUP};
use super::depthwise::{self, MOST_TAPS};
use crate::engine::destination::{Destination, Region};
use crate::engine::windows::Windows;
use crate::engine::{Problem, volume};
use crate::kernels::chain::{Chain, LONGEST_CHAIN};
use crate::kernels::planes::{BLOCK_ROWS, Planes, Spread};
use crate::kernels::vector::Accumulator;

/// The size that a patch should have, and the most that it may have.
const PATCH_BYTES: usize = 12 << 10;
const MOST_PATCH_BYTES: usize = nd_kernel::machine::L2_BYTES;

/// The inputs of a task.
const TASK_VALUES: usize = 32 << 10;

/// The layout of a patch: `lead` zeros, and then the strips of each row of each plane.
struct Layout {
    lead: usize,
    /// A strip ends in zeros that pad it on the right, and the next one on the left.
    pitch: usize,
    row_pitch: usize,
    /// The planes in a patch, and the rows of outputs that it serves in each.
    planes: usize,
    band: usize,
    /// A single row is computed as rows of one vector each.
    is_single_row: bool,
    /// The distance between the inputs of neighbouring rows of sums.
    step: usize,
    len: usize,
}

impl Layout {
    fn new(prices: &Prices, [depth, height, width]: &[Windows; 3]) -> Option<Self> {
        let (lanes, item) = (prices.lanes, prices.item_bytes as usize);
        let is_suitable = (prices.inputs, prices.outputs) == (1, 1)
            && lanes > 1
            && prices.has_planes_in_place()
            && depth.is_absent()
            && (height.period, width.period) == (1, 1)
            && width.stride <= 2
            && volume([height.tap_count(), width.tap_count()]) <= MOST_TAPS;
        if !is_suitable {
            return None;
        }
        let left = width.start.min(0).unsigned_abs().div_ceil(width.stride);
        let end = width.reach(width.count).saturating_add_signed(width.start);
        let strip = width.inputs.div_ceil(width.stride).saturating_add(left);
        let pitch = strip.max(end.div_ceil(width.stride));
        let pitch = pitch.checked_next_multiple_of(lanes)?;
        let row_pitch = pitch.checked_mul(width.stride)?;

        let fitting = PATCH_BYTES / item / row_pitch;
        let band = (fitting.saturating_sub(height.span()) / height.stride + 1)
            .next_multiple_of(2 * BLOCK_ROWS)
            .min(height.count);
        let rows = height.reach(band);
        let planes = if band < height.count {
            1
        } else {
            fitting / rows
        };
        let is_single_row = height.count == 1;
        let step = match is_single_row {
            true => lanes,
            false => volume([height.stride, row_pitch]),
        };
        let lead = left.next_multiple_of(lanes);
        // The last block of rows may reach past the planes.
        let len = volume([planes.max(1), rows, row_pitch])
            .saturating_add(volume([BLOCK_ROWS, step]))
            .saturating_add(lead + lanes);
        (len <= MOST_PATCH_BYTES / item).then_some(Self {
            lead,
            pitch,
            row_pitch,
            planes: planes.max(1),
            band,
            is_single_row,
            step,
            len,
        })
    }

    /// The taps in chains, for weights that lie `weight_pitch` apart.
    fn chains(
        &self,
        windows: &[Windows; 3],
        kernel_width: usize,
        weight_pitch: usize,
    ) -> Vec<Chain> {
        let [_, height, width] = windows;
        let mut taps = Vec::new();
        for (tap_row, row) in height.taps(height.phases[0]) {
            for (tap_column, column) in width.taps(width.phases[0]) {
                let (column, stride) = (width.start + column as isize, width.stride as isize);
                let strip = row * self.row_pitch + column.rem_euclid(stride) as usize * self.pitch;
                let input = (self.lead + strip).wrapping_add_signed(column.div_euclid(stride));
                let weights = (tap_row * kernel_width + tap_column) * weight_pitch;
                taps.push([input % self.step, input, weights]);
            }
        }
        taps.sort_unstable();
        let mut chains: Vec<Chain> = Vec::new();
        for [_, input, weights] in taps {
            if let Some(chain) = chains.last_mut()
                && chain.len < LONGEST_CHAIN
                && input == chain.input + chain.len * self.step
                && let Some(weight_step) = weights.checked_sub(chain.last_weights())
                && (chain.len == 1 || weight_step == chain.weight_step)
            {
                (chain.len, chain.weight_step) = (chain.len + 1, weight_step);
            } else {
                chains.push(Chain {
                    input,
                    weights,
                    weight_step: 0,
                    len: 1,
                });
            }
        }
        chains
    }
}

/// The estimated cycles, if every group has one channel and both arrays consist of planes.
pub(crate) fn cost(prices: &Prices, windows: &[Windows; 3]) -> Option<f64> {
    let layout = Layout::new(prices, windows)?;
    let [_, height, width] = windows;
    let taps = (height.tap_count() * width.tap_count()) as f64;
    let (rows, per_tap) = match layout.is_single_row {
        true => (1, 1.8),
        false => (height.count.next_multiple_of(BLOCK_ROWS), 1.3),
    };
    let products = rows as f64 * prices.vectors(width.count) * (per_tap * taps + 4.0);
    let copied = height.count.div_ceil(layout.band) as f64 * height.reach(layout.band) as f64;
    let copy = copied * (4.0 * prices.vectors(layout.row_pitch) * prices.product + PER_RUN);
    Some(SETUP + prices.images * prices.groups * (products * prices.product + copy + 4.0 * PER_RUN))
}

pub(crate) fn run<T: Accumulator>(
    problem: &Problem<T>,
    windows: &[Windows; 3],
    prices: &Prices,
    destination: &mut Destination,
) -> Result<(), AllocError> {
    let layout = Layout::new(prices, windows).expect("the planner had a cost for it");
    let (geometry, [_, height, width]) = (problem.geometry, windows);
    let (weights, weight_pitch) = depthwise::weights(problem)?;
    let context = Context {
        problem,
        windows,
        chains: &layout.chains(windows, geometry.axes[2].kernel, weight_pitch),
        layout: &layout,
        weights: &weights,
    };
    // A task has whole planes or some bands of one, so its output is one slice.
    let bands = (TASK_VALUES / (layout.band * height.stride * layout.row_pitch)).max(1);
    let planes = (bands / height.count.div_ceil(layout.band)).max(1);
    let rows = if planes > 1 {
        height.count
    } else {
        bands * layout.band
    };
    let cuts = destination.even_cuts([1, 1, rows, width.count, planes]);
    let nanos = cost(prices, windows).map_or(0, nd_kernel::machine::nanos);
    let patch = || Scratch::zeroed(layout.len);
    destination.for_each_region(cuts, nanos, patch, |patch, _, region| {
        context.run(patch, region)
    })
}

/// What all tasks share.
struct Context<'a, T> {
    problem: &'a Problem<'a, T>,
    windows: &'a [Windows; 3],
    layout: &'a Layout,
    chains: &'a [Chain],
    weights: &'a [T],
}

impl<T: Accumulator> Context<'_, T> {
    fn run(&self, patch: &mut [T], region: Region) {
        let (layout, input, [_, height, width]) = (self.layout, &self.problem.input, self.windows);
        let (values, origin) = input.typed().expect("the planes are read in place");
        let strides = [input.strides[4] as usize, input.strides[2] as usize];
        let [images, _, heights, _, channels] = region.bounds();
        let mut output = region.into_view(true);
        let mut sums = output.as_slice().expect("a task's planes are dense");
        for channel in channels.clone().step_by(layout.planes) {
            let planes = layout.planes.min(channels.end - channel);
            for top in heights.clone().step_by(layout.band) {
                let band = top..heights.end.min(top + layout.band);
                let (rows, inputs) = (height.reach(band.len()), height.inputs_under(&band));
                let above = inputs.start.saturating_add_signed(-height.start);
                let above = above.saturating_sub(top * height.stride).min(rows);
                let first = input.offset([images.start, 0, inputs.start, 0, channel]);
                let from = values.get(origin + first as usize..).unwrap_or_default();
                // Only in a patch of bands do other rows take the place of the padding.
                if layout.band < height.count {
                    let strips = &mut patch[layout.lead..][..rows * layout.row_pitch];
                    strips[..above * layout.row_pitch].fill(T::zeroed());
                    strips[(above + inputs.len()) * layout.row_pitch..].fill(T::zeroed());
                }
                T::run(&mut Spread {
                    input: from,
                    strides,
                    planes,
                    height: rows,
                    rows: above..above + inputs.len(),
                    width: width.inputs,
                    stride: width.stride,
                    patch: &mut patch[layout.lead..],
                    pitch: layout.pitch,
                });
                let copied = planes * inputs.len() * width.inputs * size_of::<T>();
                let end = from.as_ptr().addr() + copied;
                let len = band.len() * width.count;
                T::run(&mut Planes {
                    patch,
                    plane_pitch: rows * layout.row_pitch,
                    step: layout.step,
                    chains: self.chains,
                    weights: &self.weights[channel..],
                    bias: &self.problem.bias[channel..][..planes],
                    width: if layout.is_single_row {
                        layout.step
                    } else {
                        width.count
                    },
                    len,
                    sums,
                    upcoming: end..end + copied,
                });
                sums = &mut sums[planes * len..];
            }
        }
    }
}
