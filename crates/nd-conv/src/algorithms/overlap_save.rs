//! Long one-dimensional kernels as products of spectra, a block of the signal at a time.
//!
//! The filters are real, so one complex transform carries two blocks: one in its real part and the
//! next in its imaginary part.

use std::sync::Arc;

use nd_core::Complex;
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::{dispatch, threads};
use rustfft::{Fft, FftPlanner};

use super::accuracy::Accuracy;
use super::cost::{self, Prices, SETUP};
use crate::engine::destination::{Destination, Region, Sums};
use crate::engine::filters::Panels;
use crate::engine::schedule::{Schedule, Task, Wishes};
use crate::engine::weights::Key;
use crate::engine::windows::Windows;
use crate::engine::{Problem, volume};
use crate::kernels::lanes::Real;

/// The error of an output, in roundings of the root-mean-square input times the filter's norm.
const ROUNDINGS: f64 = 16.0;

/// The length of the transforms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OverlapSave(pub usize);

/// A transform, and the filters under it.
struct Spectra<T> {
    fft: Arc<dyn Fft<T>>,
    /// `[output, input, frequency]`, divided by the length.
    filters: Scratch<Complex<T>>,
    /// The largest Euclidean norm of an output's filter.
    norm: f64,
}

/// The memory of one thread.
struct Worker<T> {
    /// `[input, frequency]`.
    inputs: Scratch<Complex<T>>,
    output: Scratch<Complex<T>>,
    /// Two blocks of real values.
    blocks: Scratch<T>,
    fft: Scratch<Complex<T>>,
}

impl OverlapSave {
    /// The lengths worth considering, if the problem is one-dimensional and has a single phase.
    pub fn candidates(windows: &[Windows; 3]) -> impl Iterator<Item = Self> {
        let is_point =
            |axis: &Windows| (axis.inputs, axis.outputs, axis.start, axis.span()) == (1, 1, 0, 1);
        let is_line = is_point(&windows[0]) && is_point(&windows[1]) && windows[2].period == 1;
        let shortest = windows[2].span().next_power_of_two().max(16);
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
        // Transforms that leave the cache are slower.
        let per_step = if len * words > 32768.0 { 1.0 } else { 0.7 };
        let transform = len * (len.log2() * per_step * words + 3.0);
        let pairs =
            prices.images * (windows[2].count as f64 / (2.0 * self.hop(&windows[2]) as f64)).ceil();
        let per_pair = (inputs + outputs) * transform + inputs * outputs * len * words;
        let per_group = pairs * per_pair + inputs * outputs * (transform + 4.0 * len);
        3.0 * SETUP + 60.0 * len + prices.groups * per_group + prices.transfer(true)
    }

    /// Returns whether the result is accurate enough to keep.
    pub fn run<T: Real>(
        self,
        problem: &Problem<T>,
        windows: &[Windows; 3],
        prices: &Prices,
        destination: &mut Destination<T>,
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
        let nanos = cost::nanos(self.cost(prices, windows));
        let schedule = Schedule::new(whole, &wishes, nanos, &|_| Ok(0))?;
        let panels = Panels::new(geometry.outputs, 1, geometry.outputs);
        let regions = destination.regions(schedule.cuts(windows, [1, 1, per_pair], panels));
        let worker = || {
            Ok(Worker {
                inputs: Scratch::new(volume([geometry.inputs, len]))?,
                output: Scratch::new(len)?,
                blocks: Scratch::new(2 * len)?,
                fft: Scratch::new(spectra.fft.get_inplace_scratch_len())?,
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
        threads::try_for_each(
            regions.enumerate(),
            nanos,
            worker,
            |worker, (index, region)| {
                context.run(worker, schedule.task(index), region);
                Ok(())
            },
        )?;
        Ok(accuracy.is_sufficient::<T>())
    }

    fn transform_filters<T: Real>(
        self,
        problem: &Problem<T>,
        axis: &Windows,
    ) -> Result<Spectra<T>, AllocError> {
        let Problem {
            geometry, filters, ..
        } = problem;
        let (len, inputs) = (self.0, geometry.inputs);
        let mut spectra =
            Scratch::<Complex<T>>::zeroed(volume([geometry.all_outputs(), inputs, len]))?;
        let fft = FftPlanner::new().plan_fft_forward(len);
        let (scale, nanos) = (T::nearest(1.0 / len as f64), 3 * spectra.len());
        let outputs = spectra.chunks_exact_mut(inputs * len).enumerate();
        let energies = threads::try_map(outputs, nanos, |(channel, spectra)| {
            let (group, output) = (channel / geometry.outputs, channel % geometry.outputs);
            let mut energy = 0.0;
            for (input, spectrum) in spectra.chunks_exact_mut(len).enumerate() {
                let first = filters.offset(group, input, output);
                for (tap, place) in axis.taps(axis.phases[0]) {
                    let weight = filters.source.get(first + filters.tap_offset([0, 0, tap]));
                    energy += Into::<f64>::into(weight).powi(2);
                    spectrum[place].re = weight * scale;
                }
            }
            fft.process_with_scratch(spectra, &mut Scratch::new(fft.get_inplace_scratch_len())?);
            Ok(energy)
        })?;
        Ok(Spectra {
            fft,
            filters: spectra,
            norm: energies.into_iter().fold(0.0, f64::max).sqrt(),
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

impl<T: Real> Context<'_, T> {
    fn run(&self, worker: &mut Worker<T>, task: Task, mut region: Region<T>) {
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
                let values = &worker.blocks[..count];
                self.accuracy
                    .record(T::peak(values), ROUNDINGS * level * self.spectra.norm);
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
        for (index, spectrum) in worker.inputs.chunks_exact_mut(len).enumerate() {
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
            let (real, imaginary) = worker.blocks.split_at(len);
            let energy = dispatch!(_ => {
                for ((value, &re), &im) in spectrum.iter_mut().zip(real).zip(imaginary) {
                    *value = Complex { re, im };
                }
                energy(&worker.blocks)
            });
            largest = largest.max(energy);
        }
        self.spectra
            .fft
            .process_with_scratch(&mut worker.inputs, &mut worker.fft);
        (largest / len as f64).sqrt()
    }

    /// Leaves the outputs of both blocks for `channel` at the start of `worker.blocks`.
    fn filter(&self, worker: &mut Worker<T>, channel: usize) {
        let (len, hop, stride) = (self.len, self.hop, self.axis.stride);
        let filters = &self.spectra.filters[channel * worker.inputs.len()..];
        let output = &mut worker.output[..];
        output.fill(Complex::default());
        // The correlation is the inverse transform of `input · conj(filter)`. The forward
        // transform of that product's conjugate gives its conjugate, so one plan serves.
        for (input, filter) in worker
            .inputs
            .chunks_exact(len)
            .zip(filters.chunks_exact(len))
        {
            dispatch!(_ => for ((sum, input), filter) in output.iter_mut().zip(input).zip(filter) {
                *sum = *sum + input.conj() * filter;
            });
        }
        self.spectra
            .fft
            .process_with_scratch(output, &mut worker.fft);
        for window in (1..hop).take_while(|_| stride > 1) {
            output[window] = output[window * stride];
        }
        let bias = self.problem.bias[channel];
        let (real, imaginary) = worker.blocks.split_at_mut(hop);
        dispatch!(_ => for ((re, im), value) in real.iter_mut().zip(imaginary).zip(&*output) {
            (*re, *im) = (bias + value.re, bias - value.im);
        });
    }
}

/// The sum of the squares of `values`, whose number is a multiple of 32.
#[inline(always)]
fn energy<T: Real>(values: &[T]) -> f64 {
    let mut sums = [T::zeroed(); 32];
    for values in values.as_chunks::<32>().0 {
        for (sum, &value) in sums.iter_mut().zip(values) {
            *sum += value * value;
        }
    }
    sums.into_iter().map(Into::<f64>::into).sum()
}
