//! Everything that happens to a tile between loading and storing.

use nd_kernel::alloc::AllocError;
use nd_kernel::dispatch;
use nd_kernel::simd::Level;
use num_complex::Complex;

use super::kernel::{Kernel, negated};
use super::real;
use crate::engine::cache::Planned;
use crate::engine::prefetch::Lookahead;
use crate::engine::roots::{root, rounded};
use crate::engine::{Direction, FftReal, Kind, Transform, cost};

pub(in crate::engine) struct Plan<T> {
    pub(super) transform: Transform,
    pub(super) level: Level,
    /// The row that each scalar of a line is loaded into, then any rows that are always zero.
    /// This order does the kernel's permutation, and the reversal that makes it an inverse.
    pub(super) rows: Vec<u32>,
    /// The cost of one tile.
    pub(super) cycles: f64,
    kernel: Kernel<T>,
    /// The factors of [`real::unpack`].
    twiddles: Vec<Complex<T>>,
}

impl<T: FftReal> Planned for Plan<T> {
    fn new(transform: Transform, level: Level) -> Result<Self, AllocError> {
        let Transform {
            kind,
            len,
            direction,
        } = transform;
        let kernel = Kernel::new(transform.complex_len(), level);
        let order = (0..len).map(|index| match direction {
            Direction::Forward => index,
            Direction::Inverse => negated(index, len),
        });
        let row = |point: usize, part: usize| 2 * kernel.places[point] + part as u32;
        let rows = match kind {
            Kind::Complex => order.flat_map(|j| [row(j, 0), row(j, 1)]).collect(),
            Kind::HalfToReal => (0..2 * transform.input_len() as u32).collect(),
            _ if transform.is_packed() => order.map(|j| row(j / 2, j % 2)).collect(),
            _ => order
                .map(|j| row(j, 0))
                .chain((0..len).map(|j| row(j, 1)))
                .collect(),
        };
        let twiddles = usize::from(transform.is_packed()) * (len / 4 + 1);
        let twiddle = |k| rounded(root(4 * k + len, 4 * len));
        Ok(Self {
            transform,
            level,
            rows,
            cycles: cost::tile_cycles(transform.complex_len()),
            kernel,
            twiddles: (0..twiddles).map(twiddle).collect(),
        })
    }

    fn bytes(&self) -> usize {
        self.kernel.tile_len() * 6 * (size_of::<T>() + 1)
    }
}

impl<T: FftReal> Plan<T> {
    /// The points that a tile must have room for.
    pub(super) fn tile_len(&self) -> usize {
        let output = self.transform.output_len() * self.transform.output_width();
        let rows = self.rows.len().max(output);
        self.kernel.tile_len().max(rows.div_ceil(2))
    }

    /// The points that the spare tile must have room for.
    pub(super) fn spare_len(&self) -> usize {
        match self.transform.kind {
            Kind::HalfToReal => self.kernel.spare_len().max(self.transform.input_len()),
            _ => self.kernel.spare_len(),
        }
    }

    /// Transforms a tile that was loaded in the order of `rows`, leaving scalar `s` in row `s`.
    pub(super) fn transform_tile(&self, tile: &mut [T], spare: &mut [T], ahead: &mut Lookahead) {
        let Transform {
            kind,
            len,
            direction,
        } = self.transform;
        let (level, is_packed) = (self.level, self.transform.is_packed());
        match kind {
            Kind::Complex => self.kernel.run(tile, spare, ahead),
            Kind::RealToHalf | Kind::RealToFull => {
                self.kernel.run(tile, spare, ahead);
                dispatch!(level, simd => {
                    if is_packed {
                        real::unpack(simd, tile, len / 2, &self.twiddles);
                    } else {
                        real::make_first_real(simd, tile);
                    }
                    if kind == Kind::RealToFull {
                        real::mirror(simd, tile, len);
                    }
                });
            }
            Kind::HalfToReal => {
                let scalars = self.rows.len() * cost::lanes_of::<T>(level);
                spare[..scalars].copy_from_slice(&tile[..scalars]);
                let places = &self.kernel.places;
                dispatch!(level, simd => if is_packed {
                    real::pack(simd, spare, direction, &self.twiddles, places, tile);
                } else {
                    real::expand(simd, spare, direction, places, tile);
                });
                self.kernel.run(tile, spare, ahead);
                if !is_packed {
                    dispatch!(level, simd => real::keep_real_parts(simd, tile, len));
                }
            }
        }
    }
}
