//! Large kernels as products of spectra, a tile of the input at a time.
//!
//! The rows and planes of a tile are laid end to end, and so are the filter's, at the same
//! distances. One transform along that line then serves any rank and any proportions. The filters
//! are real, so it carries two tiles: one in its real part and the next in its imaginary part.

mod marks;
mod task;
mod tiling;

use std::sync::Arc;

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::number::Real;
use nd_kernel::{machine, threads};

use super::accuracy::Accuracy;
use super::cost::{PER_RUN, Prices, SETUP};
use crate::engine::destination::Destination;
use crate::engine::weights::Key;
use crate::engine::windows::Windows;
use crate::engine::{Problem, volume};
use crate::kernels::fourier::{self, Fourier};
use crate::kernels::vector::Accumulator;
use task::Context;
use tiling::Tiling;

/// The memory that the filters' spectra may take, unless they are at most [`MOST_GROWTH`] times as
/// long as the box that a filter spans.
const SPECTRA_BYTES: f64 = (8 << 20) as f64;
const MOST_GROWTH: usize = 16;

/// A filter whose taps fill less than this part of its box would take memory out of proportion.
const SPARSEST: usize = 256;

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

impl OverlapSave {
    /// The lengths that may cost less than `limit`, with their costs.
    pub fn candidates(prices: &Prices, windows: &[Windows; 3], limit: f64) -> Vec<(Self, f64)> {
        let span = volume(windows.iter().map(Windows::span));
        let taps = volume(windows.iter().map(Windows::tap_count));
        let mut all = Vec::new();
        if windows.iter().any(|axis| axis.period > 1) || span > SPARSEST * taps.max(64) {
            return all;
        }
        let filters = prices.groups * prices.inputs as f64 * prices.outputs as f64;
        let reaches = windows
            .iter()
            .map(|axis| axis.count as f64 * axis.stride.min(axis.span()) as f64);
        let points = prices.images * reaches.product::<f64>();
        let mut len = span.next_power_of_two().max(fourier::SHORTEST);
        while len / MOST_GROWTH <= span
            || filters * 2.0 * len as f64 * prices.item_bytes <= SPECTRA_BYTES
        {
            // Finding a tiling takes as long as a tiny convolution, so first suppose a perfect one.
            let least = Self(len).cost_of(prices, windows, (points / (2 * len) as f64).max(1.0), 0);
            if least < limit {
                all.push((Self(len), Self(len).cost(prices, windows)));
            }
            if len >= volume(windows.iter().map(|axis| axis.reach(axis.count))) {
                break;
            }
            len *= 2;
        }
        all
    }

    fn cost(self, prices: &Prices, windows: &[Windows; 3]) -> f64 {
        let tiling = Tiling::new(self.0, prices.images as usize, windows);
        self.cost_of(
            prices,
            windows,
            tiling.pairs,
            tiling.sides[0] * tiling.sides[1],
        )
    }

    /// The cycles for `pairs` of tiles of so many `rows`.
    fn cost_of(self, prices: &Prices, windows: &[Windows; 3], pairs: f64, rows: usize) -> f64 {
        let len = self.0 as f64;
        let (inputs, outputs) = (prices.inputs as f64, prices.outputs as f64);
        let vectors = len / prices.lanes as f64 * prices.product;
        // A signal, its twiddles and the filters should share the second-level cache.
        let held = (inputs * outputs + inputs + 1.0) * 2.0 * len * prices.item_bytes;
        let spilled = (held / machine::L2_BYTES as f64).log2().clamp(0.0, 4.0);
        let transform = vectors * (3.2 * len.log2() + 28.0 + 3.0 * spilled) + 20.0 * PER_RUN;
        let copy = 4.0 * rows as f64 * PER_RUN;
        let product = vectors * (6.0 + 4.0 * spilled) + 8.0 * PER_RUN;
        let per_pair =
            (inputs + outputs) * (transform + copy) + inputs * outputs * product + 80.0 * PER_RUN;
        let taps = volume(windows.iter().map(Windows::tap_count)) as f64;
        let per_group = pairs * per_pair
            + inputs * outputs * (transform + 2.0 * product + (4.0 + spilled) * taps);
        3.0 * SETUP + 5.0 * len + prices.groups * per_group + prices.transfer(true)
    }

    pub fn run<T: Real + Accumulator>(
        self,
        problem: &Problem<T>,
        windows: &[Windows; 3],
        prices: &Prices,
        destination: &mut Destination,
    ) -> Result<Accuracy, AllocError> {
        let (len, geometry) = (self.0, problem.geometry);
        let tiling = Tiling::new(len, geometry.batch, windows);
        let pitches = tiling.pitches();
        let make = || self.transform_filters(problem, windows, pitches);
        let key = || Key::new("overlap-save", &[len, pitches[0], pitches[1]], windows);
        let spectra = match problem.cache {
            Some(cache) => cache.get_or_make(key(), make)?,
            None => Arc::new(make()?),
        };
        let accuracy = Accuracy::default();
        let context = Context {
            len,
            tiling: &tiling,
            problem,
            windows,
            spectra: &spectra,
            accuracy: &accuracy,
        };
        let [images, depth, height, width] = tiling.pair();
        let cuts = destination.even_cuts([images, depth, height, width, geometry.outputs]);
        let nanos = machine::nanos(self.cost(prices, windows));
        let worker = || context.worker();
        destination.for_each_region(cuts, nanos, worker, |worker, _, region| {
            if !accuracy.is_lost() {
                context.run(worker, region);
            }
        })?;
        Ok(accuracy)
    }

    fn transform_filters<T: Real + Accumulator>(
        self,
        problem: &Problem<T>,
        windows: &[Windows; 3],
        pitches: [usize; 3],
    ) -> Result<Spectra<T>, AllocError> {
        let (geometry, filters) = (problem.geometry, &problem.filters);
        let (size, inputs) = (fourier::size(self.0), geometry.inputs);
        let mut spectra = Scratch::<T>::new(volume([geometry.all_outputs(), inputs, size]))?;
        let fourier = Fourier::new(self.0)?;
        // For each axis, where its taps lie in the filters and in a signal.
        let [planes, rows, columns] = [0, 1, 2].map(|axis| -> Vec<_> {
            let locate = |(tap, place): (usize, usize)| {
                let mut index = [0; 3];
                index[axis] = tap;
                let offset = filters.tap_offset(index) - filters.tap_offset([0; 3]);
                (offset, place * pitches[axis])
            };
            let taps = windows[axis].taps(windows[axis].phases[0]);
            taps.map(locate).collect()
        });
        let (scale, nanos) = (T::of(1.0 / self.0 as f64), spectra.len());
        let outputs = spectra.chunks_exact_mut(inputs * size).enumerate();
        let energies = threads::try_map(outputs, nanos, |(channel, spectra)| {
            let (group, output) = (channel / geometry.outputs, channel % geometry.outputs);
            let mut energy = 0.0;
            for (input, signal) in spectra.chunks_exact_mut(size).enumerate() {
                let first = filters.offset(group, input, output) + filters.tap_offset([0; 3]);
                signal.fill(T::zeroed());
                for plane in &planes {
                    for row in &rows {
                        for column in &columns {
                            let weight: T = filters.source.get(first + plane.0 + row.0 + column.0);
                            energy += weight.widen().powi(2);
                            signal[plane.1 + row.1 + column.1] = weight * scale;
                        }
                    }
                }
                fourier.forward(signal);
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
