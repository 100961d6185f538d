//! Pooling a row of outputs at a time: the input rows under it are folded into one, and then the
//! pixels of that row.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::dispatch;

use super::fold::Fold;
use crate::engine::destination::{Destination, Region, Sums};
use crate::engine::reader::{ArrayReader, Run};
use crate::engine::volume;
use crate::geometry::Axis;

/// The input values in a row of a task, which stays in the first-level cache.
const ROW_VALUES: usize = 4096;

/// The input values that a task folds.
const TASK_VALUES: usize = 1 << 16;

pub(super) struct Sweep<'a, F: Fold> {
    pub input: ArrayReader<'a>,
    pub axes: [Axis; 3],
    pub counts_padding: bool,
    /// The result for a window of nothing but padding.
    pub identity: F::Value,
}

/// The memory of one thread. Each holds a row of pixels.
struct Rows<T> {
    read: Scratch<T>,
    folded: Scratch<T>,
    outputs: Scratch<T>,
}

/// Where the first tap of `output` lies.
fn start(axis: &Axis, output: usize) -> isize {
    (output * axis.stride) as isize - axis.before
}

/// Those of `count` steps from `start` on that land in `range`.
fn steps_within(start: isize, step: usize, count: usize, range: Range<isize>) -> Range<usize> {
    let steps_to = |position: isize| {
        let distance = (position - start).max(0) as usize;
        // Most ranges hold all the steps, and a division takes as long as folding a short row.
        match distance {
            0 => 0,
            _ if distance >= count.saturating_mul(step) => count,
            _ => distance.div_ceil(step).min(count),
        }
    };
    steps_to(range.start)..steps_to(range.end)
}

/// The taps of `output` that lie in `range`.
pub(super) fn taps_within(axis: &Axis, output: usize, range: Range<isize>) -> Range<usize> {
    steps_within(start(axis, output), axis.dilation, axis.kernel, range)
}

/// The inputs under the taps of `output`.
fn inputs(axis: &Axis, output: usize) -> impl Iterator<Item = usize> {
    let taps = taps_within(axis, output, 0..axis.input as isize);
    taps.map(move |tap| (start(axis, output) + (tap * axis.dilation) as isize) as usize)
}

/// The inputs from the first tap of `outputs` to the last.
fn reach(axis: &Axis, outputs: &Range<usize>) -> Range<usize> {
    let end = start(axis, outputs.end - 1) + ((axis.kernel - 1) * axis.dilation + 1) as isize;
    let clamp = |position: isize| position.clamp(0, axis.input as isize) as usize;
    clamp(start(axis, outputs.start))..clamp(end)
}

impl<F: Fold> Sweep<'_, F> {
    pub fn run(&self, mut destination: Destination) -> Result<(), AllocError> {
        let (shape, [depth, height, width]) = (destination.shape(), &self.axes);
        // A pixel is one channel if that makes the rows contiguous, else up to a few hundred.
        let is_planar = self.input.strides[3].unsigned_abs() < self.input.strides[4].unsigned_abs();
        let pixel = if is_planar && width.input > 1 {
            1
        } else {
            shape[4].min(512)
        };
        let columns = (ROW_VALUES / pixel / width.stride).clamp(1, shape[3]);
        let span = (columns - 1) * width.stride + (width.kernel - 1) * width.dilation + 1;
        let row_len = volume([span.min(width.input), pixel]);

        let row_work = volume([
            row_len,
            depth.kernel.min(depth.input),
            height.kernel.min(height.input),
        ]);
        let mut rows_left = TASK_VALUES / row_work.saturating_add(64);
        let mut block = [1, 1, 1, columns, pixel];
        for axis in [2, 1, 4, 0] {
            let count = shape[axis].div_ceil(block[axis]);
            block[axis] *= rows_left.clamp(1, count);
            rows_left /= count;
        }
        let cuts = destination.even_cuts(block);
        let rows = volume(shape) / (columns * pixel);
        let nanos = volume([rows, row_work.saturating_add(400)]) / 8;
        let init = || {
            let (read, folded) = (Scratch::new(row_len)?, Scratch::new(row_len)?);
            Ok(Rows {
                read,
                folded,
                outputs: Scratch::new(columns * pixel)?,
            })
        };
        destination.for_each_region(cuts, nanos, init, |rows, _, region| {
            self.fill(rows, region, pixel)
        })
    }

    fn fill(&self, rows: &mut Rows<F::Value>, mut region: Region, pixel: usize) {
        let [images, depths, heights, widths, channels] = region.bounds();
        let columns = reach(&self.axes[2], &widths);
        let taps = self.taps(&columns, &widths);
        for image in images {
            for channel in channels.clone().step_by(pixel) {
                let pixel = pixel.min(channels.end - channel);
                for depth in depths.clone() {
                    for height in heights.clone() {
                        let at = [image, depth, height, widths.start, channel];
                        self.fold_rows(rows, at, &columns, pixel);
                        let outputs = &mut rows.outputs[..widths.len() * pixel];
                        self.fold_pixels(&rows.folded, &taps, pixel, outputs);
                        self.finish(outputs, at, pixel);
                        let sums = match pixel {
                            1 => Sums::planes(outputs, widths.len(), 1, 0),
                            _ => Sums::pixels(outputs, widths.len(), pixel, pixel),
                        };
                        region.write(at, 1, sums);
                    }
                }
            }
        }
    }

    /// Folds `columns` of the input rows under the output at `at`.
    fn fold_rows(
        &self,
        rows: &mut Rows<F::Value>,
        at: [usize; 5],
        columns: &Range<usize>,
        pixel: usize,
    ) {
        let [.., pixel_stride, channel_stride] = self.input.strides;
        let is_dense = pixel_stride == pixel as isize && (pixel == 1 || channel_stride == 1);
        let folded = &mut rows.folded[..columns.len() * pixel];
        folded.fill(self.identity);
        for depth in inputs(&self.axes[0], at[1]).filter(|_| !columns.is_empty()) {
            for height in inputs(&self.axes[1], at[2]) {
                let offset = self
                    .input
                    .offset([at[0], depth, height, columns.start, at[4]]);
                let row = match self.input.typed() {
                    Some((values, origin)) if is_dense => {
                        &values[origin.wrapping_add_signed(offset)..]
                    }
                    _ => {
                        let pixels = Run::new(columns.len(), pixel_stride);
                        self.input.copy(
                            offset,
                            pixels,
                            Run::new(pixel, channel_stride),
                            &mut rows.read,
                            pixel,
                        );
                        &rows.read[..]
                    }
                };
                dispatch!(F::LEVELS; _ => combine::<F>(folded, row));
            }
        }
    }

    /// For each tap along a row that holds `columns` of the input: those of `widths` that it
    /// serves, and where it lies for the first of them.
    fn taps(&self, columns: &Range<usize>, widths: &Range<usize>) -> Vec<(Range<usize>, usize)> {
        let (axis, inside) = (&self.axes[2], 0..self.axes[2].input as isize);
        let first_tap = taps_within(axis, widths.end - 1, inside.clone()).start;
        let taps = first_tap..taps_within(axis, widths.start, inside.clone()).end;
        let locate = |tap: usize| {
            let first = start(axis, widths.start) + (tap * axis.dilation) as isize;
            let served = steps_within(first, axis.stride, widths.len(), inside.clone());
            let column =
                || (first + (served.start * axis.stride) as isize) as usize - columns.start;
            (!served.is_empty()).then(|| (served.clone(), column()))
        };
        taps.filter_map(locate).collect()
    }

    /// Folds the pixels of `row` into those of `outputs`.
    fn fold_pixels(
        &self,
        row: &[F::Value],
        taps: &[(Range<usize>, usize)],
        pixel: usize,
        outputs: &mut [F::Value],
    ) {
        let stride = self.axes[2].stride;
        outputs.fill(self.identity);
        dispatch!(F::LEVELS; _ => for (served, column) in taps {
            let outputs = &mut outputs[served.start * pixel..served.end * pixel];
            combine_strided::<F>(outputs, &row[column * pixel..], pixel, stride);
        });
    }

    fn finish(&self, outputs: &mut [F::Value], at: [usize; 5], pixel: usize) {
        let Some(finish) = F::FINISH else { return };
        let count = |index: usize, output: usize| {
            let (axis, len) = (&self.axes[index], self.axes[index].input as isize);
            let counted = if self.counts_padding {
                -axis.before..len + axis.after
            } else {
                0..len
            };
            let last = start(axis, output) + ((axis.kernel - 1) * axis.dilation) as isize;
            let is_whole = counted.contains(&start(axis, output)) && counted.contains(&last);
            (if is_whole {
                axis.kernel
            } else {
                taps_within(axis, output, counted).len()
            }) as f64
        };
        let (rows, len) = (count(0, at[1]) * count(1, at[2]), outputs.len() / pixel);
        // Windows that are whole lie together, between a few at each edge.
        let is_whole = |index: &usize| count(2, at[3] + index) == self.axes[2].kernel as f64;
        let first = (0..len).find(is_whole).unwrap_or(len);
        let end = (first..len).rfind(is_whole).map_or(len, |last| last + 1);
        finish(
            &mut outputs[first * pixel..end * pixel],
            rows * self.axes[2].kernel as f64,
        );
        for index in (0..first).chain(end..len) {
            finish(
                &mut outputs[index * pixel..][..pixel],
                rows * count(2, at[3] + index),
            );
        }
    }
}

#[inline(always)]
fn combine<F: Fold>(folded: &mut [F::Value], values: &[F::Value]) {
    for (slot, &value) in folded.iter_mut().zip(values) {
        *slot = F::combine(*slot, value);
    }
}

/// Combines each pixel of `folded` with every `stride`th pixel of `row`.
#[inline(always)]
fn combine_strided<F: Fold>(
    folded: &mut [F::Value],
    row: &[F::Value],
    pixel: usize,
    stride: usize,
) {
    match (pixel, stride) {
        (_, 1) => combine::<F>(folded, row),
        // A constant stride lets the compiler vectorise the commonest case.
        (1, 2) => {
            let (last, others) = folded.split_last_mut().expect("there is a pixel");
            for (slot, pair) in others.iter_mut().zip(row.as_chunks::<2>().0) {
                *slot = F::combine(*slot, pair[0]);
            }
            *last = F::combine(*last, row[2 * others.len()]);
        }
        (1, _) => {
            for (slot, &value) in folded.iter_mut().zip(row.iter().step_by(stride)) {
                *slot = F::combine(*slot, value);
            }
        }
        _ => {
            for (index, folded) in folded.chunks_exact_mut(pixel).enumerate() {
                combine::<F>(folded, &row[index * stride * pixel..]);
            }
        }
    }
}
