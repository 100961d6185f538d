//! Groups of one channel, with vectors across the groups.
//!
//! There are so few products for each value that a copy would cost as much as they do. So this
//! reads and writes channel-last arrays in place, and leaves out the taps that lie on padding.

use std::ops::Range;
use std::sync::Arc;

use nd_kernel::alloc::{AllocError, Scratch};

use super::cost::{PER_RUN, Prices, SETUP};
use crate::engine::destination::{Destination, Region, Sums};
use crate::engine::filters::Panels;
use crate::engine::reader::Run;
use crate::engine::schedule::{Extents, Schedule, Task, Wishes};
use crate::engine::weights::Key;
use crate::engine::windows::{self, Branch, Phase, Windows};
use crate::engine::{Problem, volume};
use crate::kernels::chain::{Chain, LONGEST_CHAIN};
use crate::kernels::depthwise::{BLOCK, Columns, Depthwise};
use crate::kernels::vector::Accumulator;

/// The most taps that are summed in one go without too large a rounding error.
pub(super) const MOST_TAPS: usize = 576;

/// The estimated cycles, if every group has one channel and they fill a vector.
pub(crate) fn cost(prices: &Prices, windows: &[Windows; 3]) -> Option<f64> {
    let taps = volume(windows.iter().map(Windows::tap_count));
    // A copy holds everything between the taps too.
    let is_compact = windows
        .iter()
        .all(|axis| axis.span().max(axis.stride) <= 16 * axis.tap_count());
    let is_depthwise =
        (prices.inputs, prices.outputs) == (1, 1) && prices.groups as usize >= prices.lanes;
    if !(is_depthwise && taps <= MOST_TAPS && (is_compact || prices.reads_in_place())) {
        return None;
    }
    let [depth, height, _] = windows.each_ref().map(|axis| axis.count as f64);
    let slots = windows[2].count.next_multiple_of(BLOCK) as f64;
    let per_slot =
        prices.vectors(prices.groups as usize) * (1.2 * taps as f64 + 4.0) * prices.product;
    let per_row = slots * per_slot + 20.0 * PER_RUN;
    Some(SETUP + prices.images * depth * height * per_row + prices.transfer_unless_in_place())
}

pub(crate) fn run<T: Accumulator>(
    problem: &Problem<T>,
    windows: &[Windows; 3],
    prices: &Prices,
    destination: &mut Destination,
) -> Result<(), AllocError> {
    let (geometry, is_in_place) = (problem.geometry, prices.reads_in_place());
    let (weights, pitch) = weights(problem)?;
    // Channels that must be transposed go a few vectors at a time, so that a task has whole planes.
    let widest = if is_in_place {
        geometry.groups
    } else {
        T::lanes().max(16)
    };
    let panels = Panels::new(geometry.groups, T::lanes(), widest);
    let copy_len = |block: Extents| {
        let lens = windows
            .iter()
            .zip(&block[1..])
            .map(|(axis, &count)| axis.reach(count).min(axis.inputs));
        volume(lens.chain([block[0], panels.width]))
    };
    let halos = windows.each_ref().map(|axis| {
        if is_in_place {
            1
        } else {
            4 * axis.span() / axis.stride + 1
        }
    });
    let wishes = Wishes {
        channels: [1, 1],
        aspect: [halos[0], halos[1], 1 << 16],
        bytes: 256 << 10,
        fewest_windows: 32,
    };
    let [depth, height, width] = windows::counts(windows);
    let whole = [geometry.batch, depth, height, width, 1, panels.per_group];
    let nanos = cost(prices, windows).map_or(0, nd_kernel::machine::nanos);
    let bytes = |block: Extents| {
        let len = if is_in_place {
            volume(Schedule::spatial(block)).saturating_mul(pitch)
        } else {
            copy_len(block)
        };
        Ok(len.saturating_mul(size_of::<T>()))
    };
    let schedule = Schedule::new(whole, &wishes, nanos, &bytes)?;

    let branches = windows::branches(windows)?;
    let context = Context {
        problem,
        windows,
        branches: &branches,
        weights: &weights,
        pitch,
        is_in_place,
    };
    let worker = || {
        Ok(Worker {
            rows: Vec::new(),
            columns: Columns::default(),
            copy: Scratch::new(if is_in_place {
                0
            } else {
                copy_len(schedule.block)
            })?,
            sums: Scratch::new(schedule.block[3] * panels.width)?,
        })
    };
    let cuts = schedule.cuts(windows, [1; 3], panels);
    destination.for_each_region(cuts, nanos, worker, |worker, index, region| {
        context.run(worker, &schedule.task(index), region);
    })
}

/// The filters as `[depth, height, width, channel]`, and the distance between their taps.
pub(super) fn weights<T: Accumulator>(
    problem: &Problem<T>,
) -> Result<(Arc<Scratch<T>>, usize), AllocError> {
    let pitch = problem.geometry.groups.next_multiple_of(T::lanes());
    let key = || Key::new("depthwise", &[pitch], &[]);
    let weights = match problem.cache {
        Some(cache) => cache.get_or_make(key(), || pack(problem, pitch))?,
        None => Arc::new(pack(problem, pitch)?),
    };
    Ok((weights, pitch))
}

fn pack<T: Accumulator>(problem: &Problem<T>, pitch: usize) -> Result<Scratch<T>, AllocError> {
    let (filters, [depth, height, width]) = (
        &problem.filters,
        problem.geometry.axes.map(|axis| axis.kernel),
    );
    let mut packed = Scratch::new(volume([depth, height, width, pitch]))?;
    for (tap, row) in packed.chunks_exact_mut(pitch).enumerate() {
        let offset = filters.tap_offset([tap / width / height, tap / width % height, tap % width]);
        filters.source.read(
            offset,
            filters.group_stride,
            &mut row[..problem.geometry.groups],
        );
    }
    Ok(packed)
}

/// What all tasks share.
struct Context<'a, T> {
    problem: &'a Problem<'a, T>,
    windows: &'a [Windows; 3],
    branches: &'a [Branch],
    weights: &'a [T],
    pitch: usize,
    is_in_place: bool,
}

/// The memory of one thread.
struct Worker<T> {
    rows: Vec<[usize; 2]>,
    columns: Columns,
    /// These two are for arrays that cannot be used in place.
    copy: Scratch<T>,
    sums: Scratch<T>,
}

/// Where the taps of windows lie in a channel-last input that starts with the pixel at index `first`.
struct Taps<'a> {
    windows: &'a [Windows; 3],
    first: [usize; 4],
    strides: [usize; 4],
    /// The height and width of the filters, and the distance between their taps.
    kernel: [usize; 2],
    pitch: usize,
}

impl Taps<'_> {
    fn offset(&self, axis: usize, index: usize) -> usize {
        (index - self.first[axis]) * self.strides[axis]
    }

    /// The taps of a window along `axis` that lie within the input, each with its offset there.
    fn along(
        &self,
        axis: usize,
        phase: Phase,
        window: usize,
    ) -> impl Iterator<Item = (usize, usize)> {
        let windows = &self.windows[axis];
        let within =
            move |(tap, place)| Some((tap, self.offset(axis + 1, windows.input(window, place)?)));
        windows.taps(phase).filter_map(within)
    }

    /// Where the rows of a window's taps that lie within the input begin, there and in the weights.
    fn list_rows(&self, rows: &mut Vec<[usize; 2]>, phases: Branch, [depth, height]: [usize; 2]) {
        rows.clear();
        for (d, plane) in self.along(0, phases[0], depth) {
            for (h, row) in self.along(1, phases[1], height) {
                rows.push([
                    plane + row,
                    (d * self.kernel[0] + h) * self.kernel[1] * self.pitch,
                ]);
            }
        }
    }

    /// The taps along the width, each chain with the place of its first in the window as `input`.
    fn chains(&self, phase: Phase) -> impl Iterator<Item = Chain> {
        let axis = &self.windows[2];
        // Every `gap`th tap is one window further.
        let (gap, longest) = match axis.stride % axis.dilation {
            0 => (axis.stride / axis.dilation, LONGEST_CHAIN),
            _ => (1, 1),
        };
        let taps = axis.taps(phase).enumerate();
        let starts = taps.filter(move |(index, _)| index / gap % longest == 0);
        starts.map(move |(index, (tap, place))| Chain {
            input: place,
            weights: tap * self.pitch,
            weight_step: gap.min(phase.taps) * axis.tap_step.min(self.kernel[1]) * self.pitch,
            len: (phase.taps - index).div_ceil(gap).min(longest),
        })
    }

    /// Cuts a row of windows into blocks.
    fn list_columns(&self, columns: &mut Columns, phase: Phase, widths: &Range<usize>) {
        let (axis, chains): (_, Vec<_>) = (&self.windows[2], self.chains(phase).collect());
        columns.reset(axis.stride.wrapping_mul(self.strides[3]));
        // The windows, even past the last, in which a place lies within the input.
        let within = |place: usize| {
            let until = |input: isize| (input - axis.start - place as isize).max(0) as usize;
            until(0).div_ceil(axis.stride)..until(axis.inputs as isize).div_ceil(axis.stride)
        };
        let last = phase.offset + (phase.taps - 1) * axis.dilation;
        let (whole, mut first) = (within(phase.offset).start..within(last).end, widths.start);
        while first < widths.end {
            let left = widths.end - first;
            let inside = if whole.contains(&first) {
                left.min(whole.end - first)
            } else {
                0
            };
            let (blocks, pixels) = ((inside / BLOCK).max(1), left.min(BLOCK));
            let placed = |chain: &Chain| {
                let windows = within(chain.input);
                let place =
                    |window: usize| window.saturating_sub(first).min(pixels + chain.len - 1);
                let places = place(windows.start)..place(windows.end);
                let input = axis
                    .input(first + places.start, chain.input)
                    .filter(|_| !places.is_empty())?;
                Some((
                    Chain {
                        input: self.offset(3, input),
                        ..*chain
                    },
                    places,
                ))
            };
            columns.push(blocks, pixels, chains.iter().filter_map(placed));
            first += blocks * pixels;
        }
    }
}

impl<T: Accumulator> Context<'_, T> {
    fn run(&self, worker: &mut Worker<T>, task: &Task, mut region: Region) {
        let outputs = region.bounds()[4].clone();
        // A last panel that is narrower than a vector computes some of its neighbour's channels too.
        let channels = outputs.start.min(outputs.end - T::lanes())..outputs.end;
        let (values, taps) = self.input(&mut worker.copy, task, &channels);
        let (bias, weights) = (
            &self.problem.bias[channels.clone()],
            &self.weights[channels.start..],
        );
        let period = self.windows[2].period;
        for &phases in self.branches {
            let [depths, heights, widths] = windows::active(self.windows, task, phases);
            taps.list_columns(&mut worker.columns, phases[2], &widths);
            let planes = task[0]
                .clone()
                .flat_map(|image| depths.clone().map(move |depth| (image, depth)));
            for (image, depth) in planes.filter(|_| !widths.is_empty()) {
                for height in heights.clone() {
                    let output =
                        |axis: usize, window| self.windows[axis].output(window, phases[axis]);
                    let at = [
                        image,
                        output(0, depth),
                        output(1, height),
                        output(2, widths.start),
                        outputs.start,
                    ];
                    let in_place = region.pixels::<T>().filter(|_| channels == outputs);
                    let is_stored = in_place.is_some();
                    let (sums, pitch) = match in_place {
                        Some((values, place)) => {
                            (&mut values[place.offset(at)..], period * outputs.len())
                        }
                        None => (
                            &mut worker.sums[..],
                            channels.len().next_multiple_of(T::lanes()),
                        ),
                    };
                    taps.list_rows(&mut worker.rows, phases, [depth, height]);
                    T::run(&mut Depthwise {
                        input: values.get(taps.offset(0, image)..).unwrap_or_default(),
                        rows: &worker.rows,
                        columns: &worker.columns,
                        weights,
                        bias,
                        sums,
                        pitch,
                    });
                    if !is_stored {
                        let values = &worker.sums[outputs.start - channels.start..];
                        region.write(
                            at,
                            period,
                            Sums::pixels(values, widths.len(), outputs.len(), pitch),
                        );
                    }
                }
            }
        }
    }

    /// The input itself, or a channel-last copy of the part under a task, from its first channel on.
    fn input<'b>(
        &'b self,
        copy: &'b mut [T],
        task: &Task,
        channels: &Range<usize>,
    ) -> (&'b [T], Taps<'b>) {
        let [_, height, width] = &self.problem.geometry.axes;
        let taps = |first, strides| Taps {
            windows: self.windows,
            first,
            strides,
            kernel: [height.kernel, width.kernel],
            pitch: self.pitch,
        };
        let input = &self.problem.input;
        if let (true, Some((values, origin))) = (self.is_in_place, input.typed()) {
            let strides = [0, 1, 2, 3].map(|axis| input.strides[axis] as usize);
            return (&values[origin + channels.start..], taps([0; 4], strides));
        }
        let [depths, heights, widths] =
            [0, 1, 2].map(|axis| self.windows[axis].inputs_under(&task[axis + 1]));
        let pitch = channels.len().next_multiple_of(T::lanes());
        let (row, plane) = (widths.len() * pitch, heights.len() * widths.len() * pitch);
        // Whole rows that follow each other are transposed as one.
        let rows_follow = input.strides[2] == input.strides[3].wrapping_mul(widths.len() as isize);
        let together = if rows_follow { heights.len() } else { 1 };
        let pixels = Run::new(together * widths.len(), input.strides[3]);
        let planes = task[0]
            .clone()
            .flat_map(|image| depths.clone().map(move |depth| (image, depth)));
        for (index, (image, depth)) in planes.enumerate().filter(|_| plane > 0) {
            for height in heights.clone().step_by(together) {
                let from = input.offset([image, depth, height, widths.start, channels.start]);
                let to = &mut copy[index * plane + (height - heights.start) * row..];
                input.copy(
                    from,
                    pixels,
                    Run::new(channels.len(), input.strides[4]),
                    to,
                    pitch,
                );
            }
        }
        let first = [task[0].start, depths.start, heights.start, widths.start];
        (copy, taps(first, [depths.len() * plane, plane, row, pitch]))
    }
}
