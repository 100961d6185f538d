//! Pooling a batch of output rows at a time: the input rows under each are folded into one, and
//! then the pixels of those rows.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::gather::Lines;
use nd_kernel::prefetch::prefetch_all;

use super::fold::Fold;
use super::runs::{Pass, SHORT, runs};
use super::taps::{inputs, reach, taps_within, whole_windows};
use crate::engine::destination::{Destination, Region, Sums};
use crate::engine::reader::{ArrayReader, Run};
use crate::engine::volume;
use crate::geometry::Axis;

/// The values in the folded rows of a batch, which stay in the first-level cache.
const BATCH_VALUES: usize = 3072;

/// The input values that a task folds.
const TASK_VALUES: usize = 1 << 17;

/// The most channels that are folded together.
const WIDEST_PIXEL: usize = 2048;

pub(super) struct Sweep<'a, F: Fold> {
    pub input: ArrayReader<'a>,
    pub axes: [Axis; 3],
    pub counts_padding: bool,
    /// The result for a window of nothing but padding.
    pub identity: F::Value,
}

/// A box of the output.
type Bounds = [Range<usize>; 5];

/// How an output is cut, whatever the type of its values.
struct Plan {
    /// The channels that are folded together: one if that makes the rows contiguous.
    pixel: usize,
    /// The distance between folded rows.
    pitch: usize,
    /// Whether the windows at every input are folded, and those at the stride picked from them.
    /// Single values fill a vector no other way.
    picks: bool,
    batch: [usize; 5],
    task: [usize; 5],
    nanos: usize,
}

/// The memory of one thread.
struct Rows<T> {
    /// One row of an input that cannot be read in place.
    read: Scratch<T>,
    folded: Scratch<T>,
    unpicked: Scratch<T>,
}

impl Plan {
    fn new(input: &ArrayReader, [depth, height, width]: &[Axis; 3], shape: [usize; 5]) -> Self {
        let is_planar = input.strides[3].unsigned_abs() < input.strides[4].unsigned_abs();
        let pixel = if is_planar && width.input > 1 {
            1
        } else {
            shape[4].min(WIDEST_PIXEL)
        };
        // Rows are cut evenly, and not so finely that much is folded twice.
        let extent = (width.kernel - 1) * width.dilation;
        let most = (2 * BATCH_VALUES / pixel)
            .max(8 * extent.min(16))
            .div_ceil(width.stride);
        let columns = shape[3].div_ceil(shape[3].div_ceil(most));
        let starts = (columns - 1) * width.stride + 1;
        let row_len = volume([(starts + extent).min(width.input), pixel]);
        let picks = pixel == 1 && (2..=SHORT).contains(&width.stride);
        let pitch = row_len.max(if picks { starts } else { columns * pixel });
        // A vector from a row's last value on stays clear of the next row.
        let pitch = pitch.saturating_add(2 * SHORT - 2) / SHORT * SHORT;

        // A box of whole rows grows along the axes in the order in which they are stored.
        let grown = |mut rows: usize| {
            let mut block = [1, 1, 1, columns, pixel];
            for axis in [2, 1, 4, 0].into_iter().filter(|_| columns == shape[3]) {
                let count = if axis == 4 && pixel > 1 {
                    1
                } else {
                    shape[axis]
                };
                block[axis] *= rows.clamp(1, count);
                rows /= count;
            }
            block
        };
        let taps = [depth, height].map(|axis| axis.kernel.min(axis.input));
        let row_work =
            volume([row_len, volume(taps).saturating_add(width.kernel)]).saturating_add(128);
        let mut task = grown((TASK_VALUES / row_work).max(BATCH_VALUES / pitch));
        if columns < shape[3] {
            task[3] *= (TASK_VALUES / row_work).max(1);
        }
        let mut batch = grown(BATCH_VALUES / pitch);
        batch[0] = 1;
        Self {
            pixel,
            pitch,
            picks,
            batch,
            task,
            nanos: volume([volume(shape) / (columns * pixel), row_work]) / 16,
        }
    }

    /// The batches of a task, in the order in which they are stored.
    fn batches(&self, task: Bounds) -> impl Iterator<Item = Bounds> {
        let counts = [0, 1, 2, 3, 4].map(|axis| task[axis].len().div_ceil(self.batch[axis]));
        (0..volume(counts)).map(move |mut index| {
            let mut batch = task.clone();
            for axis in [3, 2, 1, 4, 0].into_iter().filter(|&axis| counts[axis] > 1) {
                let start = task[axis].start + index % counts[axis] * self.batch[axis];
                batch[axis] = start..task[axis].end.min(start + self.batch[axis]);
                index /= counts[axis];
            }
            batch
        })
    }

    /// The channels in a pixel of `batch`, and its rows.
    fn extent(&self, batch: &Bounds) -> (usize, usize) {
        let (pixel, planes) = if self.pixel == 1 {
            (1, batch[4].len())
        } else {
            (batch[4].len(), 1)
        };
        (pixel, planes * batch[1].len() * batch[2].len())
    }

    /// Calls `visit` with the number of each row of `batch` and the index where it begins.
    fn for_each_row(&self, batch: &Bounds, visit: &mut dyn FnMut(usize, [usize; 5])) {
        let [images, depths, heights, widths, channels] = batch;
        let mut number = 0;
        for channel in channels.clone().step_by(self.pixel) {
            for depth in depths.clone() {
                for height in heights.clone() {
                    visit(number, [images.start, depth, height, widths.start, channel]);
                    number += 1;
                }
            }
        }
    }
}

impl<F: Fold> Sweep<'_, F> {
    pub fn run(&self, mut destination: Destination) -> Result<(), AllocError> {
        let plan = Plan::new(&self.input, &self.axes, destination.shape());
        let (_, rows) = plan.extent(&plan.batch.map(|len| 0..len));
        let room = || Scratch::new(volume([rows, plan.pitch]).saturating_add(SHORT));
        let init = || {
            let (read, folded, unpicked) = (room()?, room()?, room()?);
            Ok((
                Rows {
                    read,
                    folded,
                    unpicked,
                },
                room()?,
            ))
        };
        let cuts = destination.even_cuts(plan.task);
        destination.for_each_region(cuts, plan.nanos, init, |(rows, outputs), _, region| {
            self.fill(&plan, rows, outputs, region)
        })
    }

    fn fill(
        &self,
        plan: &Plan,
        rows: &mut Rows<F::Value>,
        spare: &mut [F::Value],
        mut region: Region,
    ) {
        let batches = plan.batches(region.bounds());
        if region.is_dense(plan.pixel == 1) {
            let mut view = region.into_view(plan.pixel == 1);
            let mut outputs = view.as_slice().expect("the region is dense");
            for batch in batches {
                self.fold(plan, rows, &batch, outputs);
                outputs = &mut outputs[volume(batch.iter().map(Range::len))..];
            }
            return;
        }
        for batch in batches {
            self.fold(plan, rows, &batch, spare);
            let ((pixel, _), len) = (plan.extent(&batch), batch[3].len());
            plan.for_each_row(&batch, &mut |number, at| {
                let row = &spare[number * len * pixel..];
                let sums = match pixel {
                    1 => Sums::planes(row, len, 1, 0),
                    _ => Sums::pixels(row, len, pixel, pixel),
                };
                region.write(at, 1, sums);
            });
        }
    }

    /// Stores the results of `batch` at the start of `outputs`, and may overwrite a few more.
    fn fold(
        &self,
        plan: &Plan,
        rows: &mut Rows<F::Value>,
        batch: &Bounds,
        outputs: &mut [F::Value],
    ) {
        let (width, widths, (pixel, count)) = (self.axes[2], &batch[3], plan.extent(batch));
        let (columns, len) = (reach(&width, widths), widths.len() * pixel);
        let in_place = self.in_place(pixel, &columns);
        let (source, source_pitch) = match in_place {
            _ if columns.is_empty() => (&rows.folded[..], plan.pitch),
            // In one dimension there are no rows to fold.
            Some(values) if self.axes[..2] == [Axis::ABSENT; 2] => {
                let first =
                    self.input
                        .offset([batch[0].start, 0, 0, columns.start, batch[4].start]);
                (&values[first as usize..], self.input.strides[4] as usize)
            }
            _ => {
                match in_place {
                    Some(values) => self.fold_rows(plan, values, &mut rows.folded, batch, &columns),
                    None => self.fold_copied_rows(plan, rows, batch, &columns),
                }
                (&rows.folded[..], plan.pitch)
            }
        };
        let every_input = Axis { stride: 1, ..width };
        let (axis, windows, target, pitch) = match plan.picks {
            true => {
                let starts = widths.start * width.stride..(widths.end - 1) * width.stride + 1;
                (&every_input, starts, &mut rows.unpicked[..], plan.pitch)
            }
            false => (&width, widths.clone(), &mut *outputs, len),
        };
        Pass {
            source,
            target,
            axis,
            runs: &runs(axis, windows, columns.start),
            len: pixel,
            pitches: [pixel; 2],
            lines: (count, [source_pitch, pitch]),
            across: (1, 0),
            identity: self.identity,
        }
        .run::<F>();
        if plan.picks {
            let lines = Lines {
                first: 0,
                pitch: plan.pitch as isize,
                stride: width.stride as isize,
                count,
                len,
            };
            lines.gather(&rows.unpicked, outputs, len);
        }
        self.finish(plan, batch, &mut outputs[..count * len]);
    }

    /// The input from its first value on, if `columns` of its rows need no copy.
    fn in_place(&self, pixel: usize, columns: &Range<usize>) -> Option<&[F::Value]> {
        let ((values, origin), strides) = (self.input.typed()?, self.input.strides);
        let is_dense = (strides[3] == pixel as isize || columns.len() == 1)
            && (pixel == 1 || strides[4] == 1)
            && strides.iter().all(|&stride| stride >= 0);
        values.get(origin..).filter(|_| is_dense)
    }

    /// Folds `columns` of the input rows under `batch`.
    fn fold_rows(
        &self,
        plan: &Plan,
        values: &[F::Value],
        folded: &mut [F::Value],
        batch: &Bounds,
        columns: &Range<usize>,
    ) {
        let ([depth, height, _], (pixel, count)) = (&self.axes, plan.extent(batch));
        let [images, depths, heights, _, channels] = batch;
        let (strides, planes) = (
            self.input.strides.map(isize::unsigned_abs),
            channels.len() / pixel,
        );
        // Small planes are read side by side, in an order that the hardware does not foresee.
        if planes > 1 && planes.saturating_mul(strides[4]) <= 8 * BATCH_VALUES {
            let first = images.start * strides[0] + channels.start * strides[4];
            let rest = values.get(first..).unwrap_or_default();
            prefetch_all(&rest[..rest.len().min(planes * strides[4])]);
        }
        let runs = runs(height, heights.clone(), 0);
        for (index, output) in depths.clone().enumerate() {
            let mut taps = inputs(depth, output);
            let (across, first) = (taps.len(), taps.next().unwrap_or(0));
            let offset = self
                .input
                .offset([images.start, first, 0, columns.start, channels.start]);
            Pass {
                source: values.get(offset as usize..).unwrap_or_default(),
                target: &mut folded[index * heights.len() * plan.pitch..],
                axis: height,
                runs: &runs,
                len: columns.len() * pixel,
                pitches: [strides[2], plan.pitch],
                lines: (planes, [strides[4], count / planes * plan.pitch]),
                across: (across, depth.dilation.wrapping_mul(strides[1])),
                identity: self.identity,
            }
            .run::<F>();
        }
    }

    fn fold_copied_rows(
        &self,
        plan: &Plan,
        rows: &mut Rows<F::Value>,
        batch: &Bounds,
        columns: &Range<usize>,
    ) {
        let (input, (pixel, _)) = (&self.input, plan.extent(batch));
        let (pixels, channels) = (
            Run::new(columns.len(), input.strides[3]),
            Run::new(pixel, input.strides[4]),
        );
        plan.for_each_row(batch, &mut |number, at| {
            let folded = &mut rows.folded[number * plan.pitch..][..columns.len() * pixel];
            folded.fill(self.identity);
            for depth in inputs(&self.axes[0], at[1]) {
                for height in inputs(&self.axes[1], at[2]) {
                    let offset = input.offset([at[0], depth, height, columns.start, at[4]]);
                    input.copy(offset, pixels, channels, &mut rows.read, pixel);
                    nd_kernel::dispatch!(F::LEVELS; _ => for (slot, &value) in folded.iter_mut().zip(&rows.read[..]) {
                        *slot = F::combine(*slot, value);
                    });
                }
            }
        });
    }

    /// Divides sums by the sizes of their windows.
    fn finish(&self, plan: &Plan, batch: &Bounds, outputs: &mut [F::Value]) {
        let Some(finish) = F::FINISH else { return };
        let counted = self.axes.map(|axis| match self.counts_padding {
            true => Axis {
                input: (axis.input as isize + axis.before + axis.after) as usize,
                before: 0,
                ..axis
            },
            false => axis,
        });
        let whole = [0, 1, 2].map(|axis| whole_windows(&counted[axis], &batch[axis + 1]));
        if whole[..] == batch[1..4] {
            return finish(
                outputs,
                counted.iter().map(|axis| axis.kernel as f64).product(),
            );
        }
        let size = |index: usize, output: usize| {
            let axis = &counted[index];
            taps_within(axis, output, 0..axis.input as isize).len() as f64
        };
        let ((pixel, _), widths) = (plan.extent(batch), &batch[3]);
        plan.for_each_row(batch, &mut |number, at| {
            let (rows, mut output) = (size(0, at[1]) * size(1, at[2]), widths.start);
            while output < widths.end {
                let count = if whole[2].contains(&output) {
                    whole[2].len()
                } else {
                    1
                };
                let first = number * widths.len() + output - widths.start;
                finish(
                    &mut outputs[first * pixel..][..count * pixel],
                    rows * size(2, output),
                );
                output += count;
            }
        });
    }
}
