//! Long one-dimensional kernels as products of spectra, a block of the signal at a time.
//!
//! The filters are real, so one complex transform carries two blocks: one in its real part and the
//! next in its imaginary part.

use std::sync::Arc;

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::machine;
use nd_kernel::number::Real;
use nd_kernel::strided::gather;
use nd_kernel::threads;

use super::accuracy::Accuracy;
use super::cost::{Prices, SETUP};
use crate::algorithms::accuracy::peak;
use crate::engine::destination::{Destination, Region, Sums};
use crate::engine::filters::Panels;
use crate::engine::schedule::{Schedule, Task, Wishes};
use crate::engine::weights::Key;
use crate::engine::windows::Windows;
use crate::engine::{Problem, volume};
use crate::kernels::fourier::{self, Fourier};
use crate::kernels::vector::Accumulator;

/// The error of an output, in roundings of the largest output or, if that is more, of the
/// root-mean-square input times the filter's norm.
const ROUNDINGS: f64 = 48.0;

/// The length of the transforms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OverlapSave(pub usize);

/// A transform, and the filters under it.
struct Spectra<T> {
    fourier: Fourier<T>,
    /// A spectrum for each output and input, divided by its length.
    filters: Scratch<T>,
    /// The largest Euclidean norm of an output's filter.
    norm: f64,
}

/// The memory of one thread.
struct Worker<T> {
    /// A spectrum for each input channel.
    inputs: Scratch<T>,
    /// The spectrum of an output channel.
    output: Scratch<T>,
    /// Two blocks of real values.
    blocks: Scratch<T>,
}

impl OverlapSave {
    /// The lengths worth considering, if the problem is one-dimensional and has a single phase.
    pub fn candidates(windows: &[Windows; 3]) -> impl Iterator<Item = Self> {
        let is_point =
            |axis: &Windows| (axis.inputs, axis.outputs, axis.start, axis.span()) == (1, 1, 0, 1);
        let is_line = is_point(&windows[0]) && is_point(&windows[1]) && windows[2].period == 1;
        let shortest = windows[2].span().next_power_of_two().max(fourier::SHORTEST);
        let lens = (0..if is_line { 5 } else { 0 })
            .map(move |doublings| shortest.checked_mul(1 << doublings));
        lens.flatten().map(Self)
    }

    /// The outputs that one block yields.
    fn hop(self, axis: &Windows) -> usize {
        (self.0 - axis.span()) / axis.stride + 1
    }

    pub fn cost(self, prices: &Prices, windows: &[Windows; 3]) -> f64 {
        let (len, words) = (self.0 as f64, prices.item_bytes / 4.0);
        let (inputs, outputs) = (prices.inputs as f64, prices.outputs as f64);
        let vectors = len / prices.lanes as f64 * prices.product;
        // Transforms that leave the first-level cache are slower.
        let per_step = if len * words > 4096.0 { 9.0 } else { 6.0 };
        let transform = vectors * (len.log2() * per_step + 30.0);
        let pairs =
            prices.images * (windows[2].count as f64 / (2.0 * self.hop(&windows[2]) as f64)).ceil();
        let per_pair = (inputs + outputs) * transform + inputs * outputs * vectors * 12.0;
        let per_group = pairs * per_pair
            + inputs * outputs * (transform + 10.0 * windows[2].tap_count() as f64);
        2.0 * SETUP + 8.0 * len + prices.groups * per_group + prices.transfer(true)
    }

    /// Returns whether the result is accurate enough to keep.
    pub fn run<T: Real + Accumulator>(
        self,
        problem: &Problem<T>,
        windows: &[Windows; 3],
        prices: &Prices,
        destination: &mut Destination,
    ) -> Result<bool, AllocError> {
        let (len, geometry, axis) = (self.0, problem.geometry, &windows[2]);
        let make = || self.transform_filters(problem, axis);
        let spectra = match problem.cache {
            Some(cache) => cache.get_or_make(Key::new("overlap-save", &[len], windows), make)?,
            None => Arc::new(make()?),
        };
        let per_pair = 2 * self.hop(axis);
        let whole = [
            geometry.batch,
            1,
            1,
            axis.count.div_ceil(per_pair),
            geometry.groups,
            1,
        ];
        let wishes = Wishes {
            channels: [1, 1],
            aspect: [1; 3],
            bytes: usize::MAX,
            fewest_windows: 1,
        };
        let nanos = machine::nanos(self.cost(prices, windows));
        let schedule = Schedule::new(whole, &wishes, nanos, &|_| Ok(0))?;
        let panels = Panels::new(geometry.outputs, 1, geometry.outputs);
        let cuts = schedule.cuts(windows, [1, 1, per_pair], panels);
        let worker = || {
            Ok(Worker {
                inputs: Scratch::new(volume([geometry.inputs, 2, len]))?,
                output: Scratch::new(2 * len)?,
                blocks: Scratch::new(2 * len)?,
            })
        };
        let accuracy = Accuracy::default();
        let context = Context {
            len,
            hop: self.hop(axis),
            problem,
            axis,
            spectra: &spectra,
            accuracy: &accuracy,
        };
        destination.for_each_region(cuts, nanos, worker, |worker, index, region| {
            context.run(worker, schedule.task(index), region);
        })?;
        Ok(accuracy.is_sufficient::<T>())
    }

    fn transform_filters<T: Real + Accumulator>(
        self,
        problem: &Problem<T>,
        axis: &Windows,
    ) -> Result<Spectra<T>, AllocError> {
        let Problem {
            geometry, filters, ..
        } = problem;
        let (len, inputs) = (self.0, geometry.inputs);
        let mut spectra = Scratch::<T>::new(volume([geometry.all_outputs(), inputs, 2, len]))?;
        let fourier = Fourier::new(len)?;
        let (scale, nanos) = (T::of(1.0 / len as f64), spectra.len());
        let outputs = spectra.chunks_exact_mut(inputs * 2 * len).enumerate();
        let energies = threads::try_map(outputs, nanos, |(channel, spectra)| {
            let (group, output) = (channel / geometry.outputs, channel % geometry.outputs);
            let (mut signal, mut energy) = (Scratch::new(2 * len)?, 0.0);
            for (input, spectrum) in spectra.chunks_exact_mut(2 * len).enumerate() {
                let first = filters.offset(group, input, output);
                signal.fill(T::zeroed());
                for (tap, place) in axis.taps(axis.phases[0]) {
                    let weight: T = filters.source.get(first + filters.tap_offset([0, 0, tap]));
                    energy += weight.widen().powi(2);
                    signal[place] = weight * scale;
                }
                fourier.forward(&mut signal, spectrum);
            }
            Ok(energy)
        })?;
        let norm = energies.into_iter().fold(0.0, f64::max).sqrt();
        Ok(Spectra {
            fourier,
            filters: spectra,
            norm,
        })
    }
}

/// What all tasks share.
struct Context<'a, T> {
    len: usize,
    hop: usize,
    problem: &'a Problem<'a, T>,
    axis: &'a Windows,
    spectra: &'a Spectra<T>,
    accuracy: &'a Accuracy,
}

impl<T: Real + Accumulator> Context<'_, T> {
    fn run(&self, worker: &mut Worker<T>, task: Task, mut region: Region) {
        let [images, _, _, pairs, groups, _] = task;
        for (image, pair) in images.flat_map(|image| pairs.clone().map(move |pair| (image, pair))) {
            if self.accuracy.is_lost() {
                return;
            }
            let first = pair * 2 * self.hop;
            let count = (2 * self.hop).min(self.axis.count - first);
            let level = self.transform_inputs(worker, image, groups.start, first);
            for channel in region.bounds()[4].clone() {
                self.filter(worker, channel);
                let values = &worker.output[..count];
                let peak = peak(values);
                self.accuracy
                    .record(peak, ROUNDINGS * peak.max(level * self.spectra.norm));
                region.write(
                    [image, 0, 0, first, channel],
                    1,
                    Sums::planes(values, count, 1, 0),
                );
            }
        }
    }

    /// Transforms the two blocks from window `first` on, and returns the largest root mean square
    /// of a channel.
    fn transform_inputs(
        &self,
        worker: &mut Worker<T>,
        image: usize,
        group: usize,
        first: usize,
    ) -> f64 {
        let (len, axis, input) = (self.len, self.axis, &self.problem.input);
        let mut largest = 0.0_f64;
        for (index, spectrum) in worker.inputs.chunks_exact_mut(2 * len).enumerate() {
            for (half, block) in worker.blocks.chunks_exact_mut(len).enumerate() {
                let start = axis.start + ((first + half * self.hop) * axis.stride) as isize;
                let within = |input: isize| (input - start).clamp(0, len as isize) as usize;
                let (from, to) = (within(0), within(axis.inputs as isize));
                block[..from].fill(T::zeroed());
                block[to..].fill(T::zeroed());
                if from < to {
                    let channel = group * self.problem.geometry.inputs + index;
                    let offset =
                        input.offset([image, 0, 0, (start + from as isize) as usize, channel]);
                    input.read(offset, input.strides[3], &mut block[from..to]);
                }
            }
            largest = largest.max(fourier::energy(&worker.blocks));
            self.spectra.fourier.forward(&mut worker.blocks, spectrum);
        }
        (largest / len as f64).sqrt()
    }

    /// Leaves the outputs of both blocks for `channel` at the start of `worker.output`.
    fn filter(&self, worker: &mut Worker<T>, channel: usize) {
        let (len, hop, stride) = (self.len, self.hop, self.axis.stride);
        let filters = &self.spectra.filters[channel * worker.inputs.len()..];
        worker.output.fill(T::zeroed());
        for (input, filter) in worker
            .inputs
            .chunks_exact(2 * len)
            .zip(filters.chunks_exact(2 * len))
        {
            fourier::correlate(input, filter, &mut worker.output);
        }
        self.spectra
            .fourier
            .inverse(&mut worker.output, &mut worker.blocks);
        for (block, outputs) in worker
            .blocks
            .chunks_exact(len)
            .zip(worker.output.chunks_exact_mut(hop))
        {
            gather(block, 0, stride as isize, outputs);
        }
        let bias = self.problem.bias[channel];
        if bias != T::zeroed() {
            worker.output[..2 * hop]
                .iter_mut()
                .for_each(|value| *value += bias);
        }
    }
}
