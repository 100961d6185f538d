//! The transform of a length with no small factors, as a convolution of a better length.

use nd_kernel::dispatch;
use nd_kernel::machine::L1_BYTES;
use nd_kernel::simd::Level;
use num_complex::Complex;

use super::Panel;
use super::chain::Chain;
use super::copy::{Changes, copy};
use super::stage::Route;
use crate::engine::cost::{self, Method};
use crate::engine::factor::generator_powers;
use crate::engine::roots::{chirp_exponents, directed_root, rounded};
use crate::engine::{Direction, FftReal};

/// It transforms, multiplies by a `spectrum`, and transforms again, which gives the convolution
/// in reverse order.
pub(super) struct Convolution<T> {
    level: Level,
    pub(super) len: usize,
    /// The first outputs, which are all that is computed.
    outputs: usize,
    chain: Chain<T>,
    spectrum: Vec<Complex<T>>,
    algorithm: Algorithm<T>,
}

enum Algorithm<T> {
    /// For a prime: the order of the inputs, and the point that gives each output after the first.
    Rader {
        inputs: Vec<u32>,
        outputs: Vec<u32>,
    },
    Bluestein {
        chirp: Vec<Complex<T>>,
    },
}

impl<T: FftReal> Convolution<T> {
    pub(super) fn new(
        len: usize,
        outputs: usize,
        method: Method,
        direction: Direction,
        level: Level,
    ) -> Self {
        let (mut filter, algorithm): (Vec<_>, _);
        if let Method::Bluestein(padded) = method {
            let chirp = chirp_exponents(len).map(|k| directed_root(k, 2 * len, direction));
            let chirp: Vec<_> = chirp.collect();
            // One step late, so that output 0 is the last point rather than the first.
            filter = vec![Complex::ZERO; padded];
            for (k, value) in chirp.iter().enumerate() {
                filter[(padded + 1 - k) % padded] = value.conj();
                if k < outputs {
                    filter[(k + 1) % padded] = value.conj();
                }
            }
            let chirp = chirp.into_iter().map(rounded).collect();
            algorithm = Algorithm::Bluestein { chirp };
        } else {
            let (powers, points) = (generator_powers(len), len - 1);
            let root = |q: usize| directed_root(powers[(points - q) % points], len, direction);
            filter = (0..points).map(root).collect();
            let mut sources = vec![0; points];
            for (point, &bin) in powers.iter().enumerate() {
                sources[bin - 1] = point as u32;
            }
            algorithm = Algorithm::Rader {
                inputs: powers.iter().map(|&power| power as u32).collect(),
                outputs: sources,
            };
        }
        // The spectrum is found in double precision.
        let points = filter.len();
        rustfft::FftPlanner::new()
            .plan_fft_forward(points)
            .process(&mut filter);
        let chain = Chain::of_butterflies(points, level);
        let spectrum = chain
            .input_order()
            .map(|bin| rounded(filter[bin] / points as f64));
        Self {
            level,
            len,
            outputs,
            spectrum: spectrum.collect(),
            chain,
            algorithm,
        }
    }

    /// The points of both transforms.
    pub(super) fn points(&self) -> usize {
        2 * self.spectrum.len()
    }

    /// The tiles that are convolved together.
    pub(super) fn tiles(&self) -> usize {
        (L1_BYTES / 2 / (2 * self.level.vector_bytes() * self.points())).max(1)
    }

    /// Transforms each block, as a first [stage](super::stage::Stage) does.
    pub(super) fn run(&self, route: &Route<T>, spare: &mut [T]) {
        let (blocks, lanes) = (
            route.from.points() / self.len,
            cost::lanes_of::<T>(self.level),
        );
        for block in 0..blocks {
            let sides = route.block(block, blocks, self.len);
            for first in (0..route.from.tiles()).step_by(self.tiles()) {
                let [from, to] = sides.map(|side| side.some_tiles(first, self.tiles()));
                let room = Panel::workspace(spare, [self.points(), from.tiles(), lanes]);
                self.transform(
                    Route {
                        from,
                        to: to.part(0, self.outputs),
                        ..*route
                    },
                    room,
                );
            }
        }
    }

    fn transform(&self, route: Route<T>, room: Panel<T>) {
        let Route {
            from,
            to,
            scale,
            ahead,
            ..
        } = route;
        let (level, points) = (self.level, self.spectrum.len());
        let [signal, bins] = [0, points].map(|first| room.part(first, points));
        let (plain, scaled) = (Changes::scale(T::one()), Changes::scale(scale));
        let forward = Route::new(signal, bins, ahead);
        let back = Route {
            weights: &self.spectrum,
            ..Route::new(bins, signal, ahead)
        };
        match &self.algorithm {
            Algorithm::Rader { inputs, outputs } => {
                copy(
                    level,
                    from,
                    signal,
                    Changes {
                        sources: inputs,
                        ..plain
                    },
                );
                self.chain.run(&forward, bins, &mut []);
                // Input 0 is a term of every output. It joins the others by way of the constant
                // bin, where the spectrum is `-1 / points`.
                let weight = -T::of(points as f64);
                dispatch!(level, simd => for tile in 0..from.tiles() {
                    let (head, total) = (from.load(simd, 0, tile), bins.load(simd, 0, tile));
                    to.store(0, tile, (head + total).scale(scale));
                    bins.store(0, tile, head.scale_add(weight, total));
                });
                self.chain.run(&back, signal, &mut []);
                let rest = to.part(1, self.outputs - 1);
                copy(
                    level,
                    signal,
                    rest,
                    Changes {
                        sources: outputs,
                        ..scaled
                    },
                );
            }
            Algorithm::Bluestein { chirp } => {
                copy(
                    level,
                    from,
                    signal.part(0, self.len),
                    Changes {
                        factors: chirp,
                        ..plain
                    },
                );
                signal.part(self.len, points - self.len).clear();
                self.chain.run(&forward, bins, &mut []);
                self.chain.run(&back, signal, &mut []);
                copy(
                    level,
                    signal.reversed(),
                    to,
                    Changes {
                        factors: chirp,
                        ..scaled
                    },
                );
            }
        }
    }
}
