//! The definition, one output at a time. It needs no setup and wastes no lanes, which makes it the
//! fastest for tiny problems and for a handful of very long sums.

use nd_kernel::alloc::AllocError;
use nd_kernel::machine;
use nd_kernel::threads;

use crate::engine::Problem;
use crate::engine::destination::{Destination, Region, Sums};
use crate::geometry::{Axis, Geometry};
use crate::kernels::vector::Accumulator;

/// Terms that are added up before they join the total, which bounds the rounding error.
const BATCH: usize = 512;

/// What a tap over the padding contributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Margin {
    /// Its weight times zero, as in the other algorithms.
    Zeros,
    /// Nothing, even if its weight is not finite.
    Absent,
}

pub(crate) fn cost(geometry: &Geometry) -> f64 {
    let product = |size: fn(&Axis) -> usize| -> f64 {
        geometry.axes.iter().map(|axis| size(axis) as f64).product()
    };
    let outputs = geometry.batch as f64 * geometry.all_outputs() as f64 * product(|a| a.output);
    outputs * (30.0 + product(|axis| axis.kernel) * (4.0 + 3.0 * geometry.inputs as f64))
}

pub(crate) fn run<T: Accumulator>(
    problem: &Problem<T>,
    margin: Margin,
    destination: &mut Destination,
) -> Result<(), AllocError> {
    let nanos = machine::nanos(cost(problem.geometry));
    if threads::workers(nanos) == 1 {
        fill(problem, margin, destination.whole());
        return Ok(());
    }
    let cuts = destination.even_cuts(destination.shape().map(|len| len.div_ceil(4)));
    destination.for_each_region(
        cuts,
        nanos,
        || Ok(()),
        |(), _, region| fill(problem, margin, region),
    )
}

fn fill<T: Accumulator>(problem: &Problem<T>, margin: Margin, mut region: Region) {
    let [images, depths, heights, widths, channels] = region.bounds();
    let mut row = [T::zeroed(); 16];
    for image in images {
        for depth in depths.clone() {
            for height in heights.clone() {
                for channel in channels.clone() {
                    for first in widths.clone().step_by(row.len()) {
                        let count = row.len().min(widths.end - first);
                        for (width, sum) in (first..).zip(&mut row[..count]) {
                            *sum = output(problem, margin, [image, depth, height, width, channel]);
                        }
                        let at = [image, depth, height, first, channel];
                        region.write(at, 1, Sums::planes(&row, count, 1, 0));
                    }
                }
            }
        }
    }
}

fn output<T: Accumulator>(problem: &Problem<T>, margin: Margin, at: [usize; 5]) -> T {
    let Problem {
        geometry,
        input,
        filters,
        ..
    } = problem;
    let [image, depth, height, width, channel] = at;
    let (group, output) = (channel / geometry.outputs, channel % geometry.outputs);
    let first_value = input.offset([image, 0, 0, 0, group * geometry.inputs]);
    let first_weight = filters.offset(group, 0, output);
    let (value_stride, weight_stride) = (input.strides[4], filters.source.strides[3]);

    let (mut total, mut sum, mut terms) = (problem.bias[channel], T::zeroed(), 0);
    for (tap_d, d) in taps(&geometry.axes[0], depth) {
        for (tap_h, h) in taps(&geometry.axes[1], height) {
            for (tap_w, w) in taps(&geometry.axes[2], width) {
                let pixel = match (d, h, w) {
                    (Some(d), Some(h), Some(w)) => {
                        Some(first_value + input.offset([0, d, h, w, 0]))
                    }
                    _ if margin == Margin::Absent => continue,
                    _ => None,
                };
                let weights = first_weight + filters.tap_offset([tap_d, tap_h, tap_w]);
                for c in 0..geometry.inputs as isize {
                    let value = pixel.map_or(T::zeroed(), |at| input.get(at + c * value_stride));
                    sum = value.times_plus(filters.source.get(weights + c * weight_stride), sum);
                    terms += 1;
                    if terms == BATCH {
                        (total, sum, terms) = (total.plus(sum), T::zeroed(), 0);
                    }
                }
            }
        }
    }
    total.plus(sum)
}

/// The taps of `output` that do not fall between samples, each with its input unless on padding.
fn taps(axis: &Axis, output: usize) -> impl Iterator<Item = (usize, Option<usize>)> {
    let start = (output * axis.stride) as isize - axis.before;
    (0..axis.kernel).filter_map(move |tap| {
        let position = start + (tap * axis.dilation) as isize;
        let input = match axis.input_dilation as isize {
            1 => position,
            spread if position % spread == 0 => position / spread,
            _ => return None,
        };
        Some((
            tap,
            usize::try_from(input)
                .ok()
                .filter(|&input| input < axis.input),
        ))
    })
}
