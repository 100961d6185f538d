//! The forward complex transform of a tile of any length.

use nd_kernel::dispatch;
use nd_kernel::simd::{Level, Simd};
use num_complex::Complex;

use super::Point;
use super::radix::Radix;
use crate::engine::FftReal;
use crate::engine::cost::{self, Method};
use crate::engine::factor::generator_powers;
use crate::engine::prefetch::Lookahead;
use crate::engine::roots::{chirp_exponents, root, rounded};

pub(super) struct Kernel<T> {
    level: Level,
    radix: Radix<T>,
    algorithm: Algorithm<T>,
    /// Where each input must be put. The output is in natural order.
    pub(super) places: Vec<u32>,
}

/// Both convolutions transform, multiply by a `spectrum`, and transform again in reverse order.
enum Algorithm<T> {
    Direct,
    Rader {
        spectrum: Vec<Complex<T>>,
        /// For each point of the convolution, the bin of the result that it gives.
        bins: Vec<u32>,
    },
    Bluestein {
        spectrum: Vec<Complex<T>>,
        chirp: Vec<Complex<T>>,
    },
}

impl<T: FftReal> Kernel<T> {
    pub(super) fn new(len: usize, level: Level) -> Self {
        let (radix, algorithm, places);
        match cost::tile_method(len).0 {
            Method::Radix => {
                radix = Radix::new(len, level);
                places = radix.places.clone();
                algorithm = Algorithm::Direct;
            }
            Method::Rader => {
                radix = Radix::new(len - 1, level);
                let powers = generator_powers(len);
                // Input 0 takes no part in the convolution, so it is kept in the point after it.
                let mut by_input = vec![len as u32 - 1; len];
                for (&power, &place) in powers.iter().zip(&radix.places) {
                    by_input[power] = place;
                }
                places = by_input;
                let bins = (0..len - 1).map(|q| powers[negated(q, len - 1)]);
                algorithm = Algorithm::Rader {
                    spectrum: spectrum(bins.clone().map(|bin| root(bin, len)).collect()),
                    bins: bins.map(|bin| bin as u32).collect(),
                };
            }
            Method::Bluestein(padded) => {
                radix = Radix::new(padded, level);
                places = (0..len as u32).collect();
                let chirp: Vec<_> = chirp_exponents(len).map(|k| root(k, 2 * len)).collect();
                let mut filter = vec![Complex::ZERO; padded];
                for (k, value) in chirp.iter().enumerate() {
                    (filter[k], filter[negated(k, padded)]) = (value.conj(), value.conj());
                }
                algorithm = Algorithm::Bluestein {
                    spectrum: spectrum(filter),
                    chirp: chirp.into_iter().map(rounded).collect(),
                };
            }
        }
        Self {
            level,
            radix,
            algorithm,
            places,
        }
    }

    /// The points that the tile must have room for.
    pub(super) fn tile_len(&self) -> usize {
        self.places.len().max(self.radix.len())
    }

    /// The points that the spare tile must have room for.
    pub(super) fn spare_len(&self) -> usize {
        match self.algorithm {
            Algorithm::Direct => 0,
            _ => self.radix.len(),
        }
    }

    pub(super) fn run(&self, tile: &mut [T], spare: &mut [T], ahead: &mut Lookahead) {
        match &self.algorithm {
            Algorithm::Direct => self.radix.run(tile, ahead),
            Algorithm::Rader { spectrum, bins } => {
                self.convolve(tile, spectrum, spare, ahead, |tile, spare| {
                    dispatch!(self.level, simd => add_first_input(simd, bins.len(), tile, spare));
                });
                dispatch!(self.level, simd => scatter(simd, spare, bins, tile));
            }
            Algorithm::Bluestein { spectrum, chirp } => {
                dispatch!(self.level, simd => modulate(simd, tile, chirp, &self.radix.places, spare));
                self.convolve(spare, spectrum, tile, ahead, |_, _| ());
                dispatch!(self.level, simd => demodulate(simd, tile, chirp));
            }
        }
    }

    /// Convolves `input` into `output`. `amend` sees both between the two transforms.
    fn convolve(
        &self,
        input: &mut [T],
        spectrum: &[Complex<T>],
        output: &mut [T],
        ahead: &mut Lookahead,
        amend: impl Fn(&mut [T], &mut [T]),
    ) {
        self.radix.run(input, ahead);
        dispatch!(self.level, simd => filter(simd, input, spectrum, &self.radix.places, output));
        amend(input, output);
        self.radix.run(output, ahead);
    }
}

/// `-index` modulo `len`. A forward transform of inputs in that order is an inverse transform.
#[inline(always)]
pub(super) fn negated(index: usize, len: usize) -> usize {
    if index == 0 { 0 } else { len - index }
}

/// The transform of a filter, found in double precision and divided by its length.
fn spectrum<T: FftReal>(mut filter: Vec<Complex<f64>>) -> Vec<Complex<T>> {
    let len = filter.len();
    rustfft::FftPlanner::new()
        .plan_fft_forward(len)
        .process(&mut filter);
    filter
        .into_iter()
        .map(|bin| rounded(bin / len as f64))
        .collect()
}

#[inline(always)]
fn filter<T: FftReal, S: Simd>(
    simd: S,
    input: &[T],
    spectrum: &[Complex<T>],
    places: &[u32],
    output: &mut [T],
) {
    for (k, &factor) in spectrum.iter().enumerate() {
        let product = Point::load(simd, input, k) * Point::splat(simd, factor);
        product.store(output, places[negated(k, places.len())] as usize);
    }
}

/// Input 0 is a term of every output: of bin 0 directly, and of the others by way of the product's
/// constant term.
#[inline(always)]
fn add_first_input<T: FftReal, S: Simd>(simd: S, place: usize, tile: &mut [T], product: &mut [T]) {
    let first = Point::load(simd, tile, place);
    (Point::load(simd, tile, 0) + first).store(tile, 0);
    (Point::load(simd, product, 0) + first).store(product, 0);
}

#[inline(always)]
fn scatter<T: FftReal, S: Simd>(simd: S, input: &[T], places: &[u32], output: &mut [T]) {
    for (index, &place) in places.iter().enumerate() {
        Point::load(simd, input, index).store(output, place as usize);
    }
}

#[inline(always)]
fn modulate<T: FftReal, S: Simd>(
    simd: S,
    input: &[T],
    chirp: &[Complex<T>],
    places: &[u32],
    output: &mut [T],
) {
    for (index, (&factor, &place)) in chirp.iter().zip(places).enumerate() {
        (Point::load(simd, input, index) * Point::splat(simd, factor))
            .store(output, place as usize);
    }
    for &place in &places[chirp.len()..] {
        Point::zero(simd).store(output, place as usize);
    }
}

#[inline(always)]
fn demodulate<T: FftReal, S: Simd>(simd: S, tile: &mut [T], chirp: &[Complex<T>]) {
    for (index, &factor) in chirp.iter().enumerate() {
        (Point::load(simd, tile, index) * Point::splat(simd, factor)).store(tile, index);
    }
}
