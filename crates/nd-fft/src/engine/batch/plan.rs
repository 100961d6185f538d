//! Everything that happens to a panel between the input and the target.

use std::ops::Range;

use nd_kernel::alloc::AllocError;
use nd_kernel::dispatch;
use nd_kernel::simd::Level;
use num_complex::Complex;

use super::chain::Chain;
use super::copy::{Changes, copy};
use super::stage::Route;
use super::{Panel, real};
use crate::engine::cache::Planned;
use crate::engine::prefetch::Lookahead;
use crate::engine::roots::{root, rounded};
use crate::engine::{Direction, FftReal, Kind, Transform, cost};

pub(in crate::engine) struct Plan<T> {
    pub(super) transform: Transform,
    pub(super) level: Level,
    /// The cost of one tile.
    pub(super) cycles: f64,
    chain: Chain<T>,
    /// For an even real length, the factors of [`real::unpack`] or [`real::pack`].
    twiddles: Vec<Complex<T>>,
    /// For an odd real length, the sources of [`real::store_bins`].
    sources: Vec<u32>,
}

/// The lines on one side of a pass.
#[derive(Clone, Copy)]
pub(super) enum Side<'a, T> {
    Real(Panel<'a, T, 1>),
    Complex(Panel<'a, T>),
}

impl<T: FftReal> Side<'_, T> {
    /// See [`Panel::dense_span`].
    pub(super) fn dense_span(&self, next: bool) -> Range<usize> {
        match self {
            Self::Real(panel) => panel.dense_span(next),
            Self::Complex(panel) => panel.dense_span(next),
        }
    }
}

impl<T: FftReal> Planned for Plan<T> {
    fn new(transform: Transform, level: Level) -> Result<Self, AllocError> {
        let (len, is_half) = (transform.len, transform.is_odd_real());
        // A real transform goes one way, and conjugates the bins for the other.
        let direction = match transform.kind {
            Kind::Complex => transform.direction,
            Kind::RealToHalf | Kind::RealToFull => Direction::Forward,
            Kind::HalfToReal => Direction::Inverse,
        };
        let chain = Chain::new(transform.complex_len(), is_half, direction, level);
        let twiddle = |k| match direction {
            Direction::Forward => root(4 * k + len, 4 * len),
            Direction::Inverse => root(4 * k + len, 4 * len).conj(),
        };
        let twiddles = 0..usize::from(transform.is_packed()) * (len / 4 + 1);
        let block = chain.first_len();
        let source = |bin: usize| {
            let is_mirrored = bin % block > block / 2;
            let bin = if is_mirrored { len - bin } else { bin };
            2 * (bin / block * (block / 2 + 1) + bin % block) as u32 + u32::from(is_mirrored)
        };
        Ok(Self {
            transform,
            level,
            cycles: cost::tile_cycles(transform),
            twiddles: twiddles.map(twiddle).map(rounded).collect(),
            sources: (0..usize::from(is_half) * (len / 2 + 1))
                .map(source)
                .collect(),
            chain,
        })
    }

    fn bytes(&self) -> usize {
        2 * (self.transform.len + self.spare_len()) * size_of::<Complex<T>>()
    }
}

impl<T: FftReal> Plan<T> {
    /// The points of the two workspaces of a tile: for the input of the chain, and for its stages.
    pub(super) fn workspace_lens(&self) -> [usize; 2] {
        let (len, block) = (self.transform.complex_len(), self.chain.first_len());
        let blocks = len / block;
        match self.transform.kind {
            Kind::Complex => [0, usize::from(self.chain.has_later_stages()) * len],
            _ if self.transform.is_odd_real() && blocks == 1 => [len, 1],
            _ if self.transform.is_odd_real() => {
                [blocks.div_ceil(2) * block, blocks * (block / 2 + 1)]
            }
            _ => [len, len],
        }
    }

    /// The points that a panel needs beside the workspaces of its tiles.
    pub(super) fn spare_len(&self) -> usize {
        self.chain.spare_len()
    }

    pub(super) fn transform_panel(
        &self,
        from: Side<T>,
        to: Side<T>,
        scale: T,
        scalars: &mut [T],
        ahead: &Lookahead,
    ) {
        let (level, transform, chain) = (self.level, self.transform, &self.chain);
        let lanes = cost::lanes_of::<T>(level);
        let tiles = match from {
            Side::Real(panel) => panel.tiles(),
            Side::Complex(panel) => panel.tiles(),
        };
        let [staged_len, work_len] = self.workspace_lens();
        let (spare, scalars) = scalars.split_at_mut(self.spare_len() * 2 * lanes);
        let (work, staged) = scalars.split_at_mut(work_len * tiles * 2 * lanes);
        let room = |scalars, points| Panel::workspace(scalars, [points, tiles, lanes]);
        match (from, to) {
            (Side::Complex(from), Side::Complex(to)) => {
                let work = if work_len == 0 {
                    to
                } else {
                    room(work, work_len)
                };
                let route = Route {
                    scale,
                    ..Route::new(from, to, ahead)
                };
                chain.run(&route, work, spare);
            }
            (Side::Real(from), Side::Complex(to)) => {
                let rooms = [room(staged, staged_len), room(work, work_len)];
                self.transform_real(from, to, scale, rooms, spare, ahead);
            }
            (Side::Complex(from), Side::Real(to)) => {
                let (staged, work) = (room(staged, staged_len), room(work, work_len));
                let scales = [
                    scale,
                    if transform.direction == Direction::Inverse {
                        scale
                    } else {
                        -scale
                    },
                ];
                dispatch!(level, simd => match transform.is_packed() {
                    true => real::pack(simd, from, &self.twiddles, scales, staged),
                    false => real::expand(simd, from, scales, staged),
                });
                let direct = to.pairs().filter(|_| transform.is_packed());
                let mut signal = staged;
                if staged_len > 1 || direct.is_some() {
                    signal = direct.unwrap_or(work);
                    chain.run(&Route::new(staged, signal, ahead), work, spare);
                }
                if direct.is_none() {
                    dispatch!(level, simd => real::store_parts(simd, signal, to));
                }
            }
            (Side::Real(_), Side::Real(_)) => unreachable!("one side holds bins"),
        }
    }

    fn transform_real(
        &self,
        from: Panel<T, 1>,
        to: Panel<T>,
        scale: T,
        [staged, work]: [Panel<T>; 2],
        spare: &mut [T],
        ahead: &Lookahead,
    ) {
        let (level, chain) = (self.level, &self.chain);
        let Transform {
            kind,
            len,
            direction,
        } = self.transform;
        let scales = [
            scale,
            if direction == Direction::Forward {
                scale
            } else {
                -scale
            },
        ];
        let is_even = self.transform.is_packed();
        let direct = from.pairs().filter(|_| is_even);
        if direct.is_none() {
            let blocks = if is_even { 2 } else { chain.places.len() };
            dispatch!(level, simd => real::load_blocks(simd, from, blocks, staged));
        }
        if is_even {
            let mut bins = direct.unwrap_or(staged);
            if len > 2 {
                chain.run(&Route::new(bins, work, ahead), work, spare);
                bins = work;
            }
            dispatch!(level, simd => real::unpack(simd, bins, &self.twiddles, scales, to));
        } else {
            chain.run_first(&Route::new(staged, staged, ahead), spare);
            let mut bins = staged;
            if chain.has_later_stages() {
                dispatch!(level, simd => real::separate(simd, staged, chain.first_len(), &chain.places, work));
                chain.run_later(&Route::new(work, work, ahead));
                bins = work;
            }
            dispatch!(level, simd => real::store_bins(simd, bins, &self.sources, scales, to));
        }
        if kind == Kind::RealToFull && len > 2 {
            let conjugate = Changes {
                scales: [T::one(), -T::one()],
                ..Changes::scale(T::one())
            };
            let count = (len - 1) / 2;
            copy(
                level,
                to.part(1, count),
                to.reversed().part(0, count),
                conjugate,
            );
        }
    }
}
