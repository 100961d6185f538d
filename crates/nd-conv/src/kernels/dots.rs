//! Vectors along the terms of a sum, for outputs too few to fill one.

use super::Base;
use super::tile::Segment;
use super::upcoming::Upcoming;
use super::vector::{Accumulator, Kernel, Vector};

/// The sums of [`Tile`](super::tile::Tile), for weights that are stored output by output. Each
/// segment must fill a vector.
pub(crate) struct Dots<'a, T> {
    pub input: &'a [T],
    pub pixels: &'a [usize],
    pub segments: &'a [Segment],
    pub weights: &'a [T],
    pub outputs: usize,
    pub base: Base<'a, T>,
    pub sums: &'a mut [T],
    pub targets: &'a [usize],
    pub upcoming: &'a mut Upcoming,
}

/// The pixels whose sums are in registers together.
const PIXELS: usize = 4;

impl<T: Accumulator> Kernel<T> for Dots<'_, T> {
    #[inline(always)]
    fn run<V: Vector<T>>(&mut self, token: V::Token) {
        if const { V::LEN == 1 } {
            unreachable!("the planner offers it only for vectors");
        }
        let ends = self.segments.iter().map(|s| s.offset.saturating_add(s.len));
        let last_pixel = self.pixels.iter().copied().max().unwrap_or(0);
        assert!(last_pixel.saturating_add(ends.max().unwrap_or(0)) <= self.input.len());
        assert!(self.segments.iter().all(|segment| segment.len >= V::LEN));
        let terms = self.segments.iter().map(|segment| segment.len).sum();
        for first in (0..self.pixels.len()).step_by(PIXELS) {
            let mut output = 0;
            while output < self.outputs {
                output += match self.outputs - output {
                    1 | 2 | 4 => self.block::<V, 2>(token, first, output, terms),
                    _ => self.block::<V, 3>(token, first, output, terms),
                };
            }
        }
    }
}

impl<T: Accumulator> Dots<'_, T> {
    /// Computes up to `O` outputs of the pixels from `first` on, and returns how many.
    #[inline(always)]
    fn block<V: Vector<T>, const O: usize>(
        &mut self,
        token: V::Token,
        first: usize,
        output: usize,
        terms: usize,
    ) -> usize {
        let (pixels, outputs) = (
            PIXELS.min(self.pixels.len() - first),
            O.min(self.outputs - output),
        );
        let (mut windows, mut filters) = ([self.input; PIXELS], [self.weights; O]);
        for (p, window) in windows.iter_mut().enumerate() {
            *window = &self.input[self.pixels[first + p.min(pixels - 1)]..];
        }
        for (o, filter) in filters.iter_mut().enumerate() {
            *filter = &self.weights[(output + o.min(outputs - 1)) * terms..][..terms];
        }
        let (mut sums, mut term) = ([[V::splat(token, T::zeroed()); O]; PIXELS], 0);
        for &Segment { offset, len } in self.segments {
            self.upcoming.request((len / 32).clamp(2, 32));
            // The first vector holds what is left over by whole ones.
            let mut at = len % V::LEN;
            // SAFETY: `run` checked that every segment fills a vector and lies within the input at
            // every pixel, and each filter was cut to the length of all segments.
            unsafe {
                if at > 0 {
                    let edge = Some(V::edge(token, at));
                    add(token, (windows, offset), (filters, term), edge, &mut sums);
                }
                while at < len {
                    add(
                        token,
                        (windows, offset + at),
                        (filters, term + at),
                        None,
                        &mut sums,
                    );
                    at += V::LEN;
                }
            }
            term += len;
        }
        let mut totals = [[T::zeroed(); O]; PIXELS];
        for p in 0..PIXELS {
            for o in 0..O {
                totals[p][o] = sums[p][o].total();
            }
        }
        for (p, totals) in totals.into_iter().enumerate() {
            if p < pixels {
                let out = &mut self.sums[self.targets[first + p] + output..][..outputs];
                for (o, total) in totals.into_iter().enumerate() {
                    if o < outputs {
                        out[o] = total.plus(match self.base {
                            Base::Bias(bias) => bias[output + o],
                            Base::Sums => out[o],
                        });
                    }
                }
            }
        }
        outputs
    }
}

/// Adds the products of a vector of each window and of each filter, in the lanes within `edge`.
///
/// # Safety
///
/// Each slice must hold a vector at the offset that comes with it.
#[inline(always)]
unsafe fn add<T: Accumulator, V: Vector<T>, const O: usize>(
    token: V::Token,
    (windows, offset): ([&[T]; PIXELS], usize),
    (filters, term): ([&[T]; O], usize),
    edge: Option<V>,
    sums: &mut [[V; O]; PIXELS],
) {
    let mut weights = sums[0];
    for o in 0..O {
        // SAFETY: the caller vouches for it.
        weights[o] = V::load(token, unsafe {
            filters[o].get_unchecked(term..term + V::LEN)
        });
        if let Some(edge) = edge {
            weights[o] = weights[o].within(edge);
        }
    }
    for p in 0..PIXELS {
        // SAFETY: as above.
        let mut values = V::load(token, unsafe {
            windows[p].get_unchecked(offset..offset + V::LEN)
        });
        if let Some(edge) = edge {
            values = values.within(edge);
        }
        for o in 0..O {
            sums[p][o] = values.times_plus(weights[o], sums[p][o]);
        }
    }
}
