//! One task of overlap-save: two tiles of one group, from the input to the output.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::number::Real;

use super::Spectra;
use super::marks::Marks;
use super::tiling::Tiling;
use crate::algorithms::accuracy::{Accuracy, finite_peak, peak, peak_of_rows};
use crate::engine::destination::{Region, Sums};
use crate::engine::reader::Run;
use crate::engine::windows::Windows;
use crate::engine::{Problem, volume};
use crate::kernels::fourier;
use crate::kernels::vector::Accumulator;

/// The error of an output, in roundings of the largest output or, if that is more, of the
/// root-mean-square input times the filter's norm.
const ROUNDINGS: f64 = 48.0;

/// An image, and windows along the three axes. The second of a pair may be empty.
type Tile = [Range<usize>; 4];

/// What all tasks share.
pub(super) struct Context<'a, T> {
    pub len: usize,
    pub tiling: &'a Tiling,
    pub problem: &'a Problem<'a, T>,
    pub windows: &'a [Windows; 3],
    pub spectra: &'a Spectra<T>,
    pub accuracy: &'a Accuracy,
}

/// The memory of one thread.
pub(super) struct Worker<T> {
    /// A signal for each input channel.
    inputs: Scratch<T>,
    /// That of an output channel, unless a lone input is filtered in place.
    output: Scratch<T>,
    marks: [Marks; 2],
}

impl<T: Real + Accumulator> Context<'_, T> {
    fn is_in_place(&self) -> bool {
        (self.problem.geometry.inputs, self.problem.geometry.outputs) == (1, 1)
    }

    pub fn worker(&self) -> Result<Worker<T>, AllocError> {
        let size = fourier::size(self.len);
        Ok(Worker {
            inputs: Scratch::new(volume([self.problem.geometry.inputs, size]))?,
            output: Scratch::new(if self.is_in_place() { 0 } else { size })?,
            marks: [Marks::new(self.len)?, Marks::new(self.len)?],
        })
    }

    pub fn run(&self, worker: &mut Worker<T>, mut region: Region) {
        let [images, depths, heights, widths, channels] = region.bounds();
        let first = [images, depths, heights, widths];
        let (mut tiles, axis) = ([first.clone(), first], self.tiling.pair_axis);
        let Range { start, end } = tiles[0][axis];
        let middle = end.min(start + self.tiling.tile()[axis]);
        (tiles[0][axis].end, tiles[1][axis].start) = (middle, middle);

        let level = self.load(worker, &tiles, channels.start / channels.len());
        let (fourier, size) = (&self.spectra.fourier, fourier::size(self.len));
        let inputs = self.problem.geometry.inputs;
        for channel in channels {
            let filters = self.spectra.filters[channel * inputs * size..].chunks_exact(size);
            let (signal, inputs) = match self.is_in_place() {
                true => (&mut worker.inputs[..], None),
                false => (&mut worker.output[..], Some(&worker.inputs[..])),
            };
            let bias = self.problem.bias[channel];
            fourier.filter(signal, inputs.is_none(), &mut |mut piece, first| {
                if let Some(inputs) = inputs {
                    piece.iter_mut().for_each(|part| part.fill(T::zeroed()));
                    for (input, filter) in inputs.chunks_exact(size).zip(filters.clone()) {
                        fourier.correlate(&mut piece, first, filter, Some(input));
                    }
                } else {
                    let filter = &self.spectra.filters[channel * size..];
                    fourier.correlate(&mut piece, first, filter, None);
                }
                if first == 0 {
                    piece.iter_mut().for_each(|part| part[0] += bias);
                }
            });

            let (mut kept, mut met) = (None, (level * self.spectra.norm).max(bias.widen().abs()));
            let parts = fourier.parts(signal).into_iter().zip(&worker.marks);
            for ((part, marks), tile) in parts.zip(&tiles) {
                if !marks.is_empty() {
                    met = met.max(peak(part));
                    marks.put_into(part);
                }
                let largest = self.store(part, tile, channel, !marks.is_empty(), &mut region);
                kept = largest.into_iter().chain(kept).reduce(f64::max);
            }
            // Outputs that are all NaN have no error.
            if let Some(kept) = kept {
                self.accuracy.record(kept, ROUNDINGS * met.max(kept));
            } else if !met.is_finite() {
                self.accuracy.record(0.0, met);
            }
        }
    }

    /// Reads a group's inputs under `tiles`, and returns the largest root mean square of a channel.
    fn load(&self, worker: &mut Worker<T>, tiles: &[Tile; 2], group: usize) -> f64 {
        let (fourier, inputs) = (&self.spectra.fourier, self.problem.geometry.inputs);
        worker.marks.iter_mut().for_each(Marks::clear);
        let mut largest = 0.0_f64;
        let signals = worker.inputs.chunks_exact_mut(fourier::size(self.len));
        for (channel, signal) in (group * inputs..).zip(signals) {
            let mut total = 0.0;
            let parts = fourier.parts(signal).into_iter().zip(&mut worker.marks);
            for ((part, marks), tile) in parts.zip(tiles) {
                self.copy(tile, channel, part);
                let mut energy = fourier::energy(part);
                if !energy.is_finite() {
                    // What an infinity makes of an output depends on the signs of the weights.
                    if marks.take_from(part) {
                        self.accuracy.record_gap();
                    }
                    energy = fourier::energy(part);
                }
                total += energy;
            }
            largest = largest.max(total);
            if !self.is_in_place() {
                fourier.forward(signal);
            }
        }
        for marks in &mut worker.marks {
            for (axis, pitch) in self.windows.iter().zip(self.tiling.pitches()) {
                marks.spread(axis.tap_count(), axis.dilation.saturating_mul(pitch));
            }
        }
        (largest / self.len as f64).sqrt()
    }

    /// Fills `part` with the inputs under `tile`, and with zeros elsewhere.
    fn copy(&self, tile: &Tile, channel: usize, part: &mut [T]) {
        let (input, pitches) = (&self.problem.input, self.tiling.pitches());
        if tile.iter().any(Range::is_empty) {
            return part.fill(T::zeroed());
        }
        let under = [0, 1, 2].map(|axis| self.windows[axis].inputs_under(&tile[axis + 1]));
        let is_full = (0..3).all(|axis| under[axis].len() == self.tiling.sides[axis]);
        part[if is_full {
            volume(self.tiling.sides)
        } else {
            0
        }..]
            .fill(T::zeroed());
        if under.iter().any(Range::is_empty) {
            return;
        }
        let corner = |axis: usize| {
            let windows = &self.windows[axis];
            let start = windows.start + (tile[axis + 1].start * windows.stride) as isize;
            (under[axis].start as isize - start) as usize * pitches[axis]
        };
        let part = &mut part[corner(0) + corner(1) + corner(2)..];
        let [depths, heights, widths] = under;
        let rows = Run::new(heights.len(), input.strides[2]);
        let columns = Run::new(widths.len(), input.strides[3]);
        for (depth, plane) in depths.zip(part.chunks_mut(pitches[0])) {
            let from = input.offset([tile[0].start, depth, heights.start, widths.start, channel]);
            input.copy(from, rows, columns, plane, pitches[1]);
        }
    }

    /// Writes the outputs of `tile`, and returns the largest that is not marked.
    fn store(
        &self,
        part: &mut [T],
        tile: &Tile,
        channel: usize,
        has_marks: bool,
        region: &mut Region,
    ) -> Option<f64> {
        if tile.iter().any(Range::is_empty) {
            return None;
        }
        let ([images, depths, heights, widths], pitches) = (tile, self.tiling.pitches());
        let [plane_step, row_step, step] =
            [0, 1, 2].map(|axis| self.windows[axis].stride.saturating_mul(pitches[axis]));
        let (rows, len, mut largest) = (heights.len(), widths.len(), None);
        for (index, depth) in depths.clone().enumerate() {
            let plane =
                &mut part[index * plane_step..][..(rows - 1) * row_step + (len - 1) * step + 1];
            for row in plane.chunks_mut(row_step).filter(|_| step > 1) {
                (1..len).for_each(|column| row[column] = row[column * step]);
            }
            largest = if has_marks {
                let peaks = plane
                    .chunks(row_step)
                    .filter_map(|row| finite_peak(&row[..len]));
                peaks.chain(largest).reduce(f64::max)
            } else {
                Some(peak_of_rows(plane, rows, row_step, len).max(largest.unwrap_or(0.0)))
            };
            let at = [images.start, depth, heights.start, widths.start, channel];
            region.write_plane(at, [1, 1], (rows, row_step), Sums::planes(plane, len, 1, 0));
        }
        largest
    }
}
