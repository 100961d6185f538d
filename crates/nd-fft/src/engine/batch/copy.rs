//! Moving points between panels one by one.

use nd_kernel::dispatch;
use nd_kernel::simd::Level;
use num_complex::Complex;

use super::Panel;
use crate::engine::FftReal;

/// Calls `visit` with each of `points` points and `tiles` tiles, line by line if `along_lines`.
#[inline(always)]
pub(super) fn for_each_point(
    points: usize,
    tiles: usize,
    along_lines: bool,
    mut visit: impl FnMut(usize, usize),
) {
    if along_lines && points > 4 {
        for tile in 0..tiles {
            for point in 0..points {
                visit(point, tile);
            }
        }
    } else {
        for point in 0..points {
            for tile in 0..tiles {
                visit(point, tile);
            }
        }
    }
}

/// What happens to each point on its way. Tables may be empty, and then do nothing.
#[derive(Clone, Copy)]
pub(super) struct Changes<'a, T> {
    /// The point that is read for each one written.
    pub(super) sources: &'a [u32],
    pub(super) factors: &'a [Complex<T>],
    /// Multiplies the real and the imaginary parts.
    pub(super) scales: [T; 2],
}

impl<T: FftReal> Changes<'_, T> {
    pub(super) fn scale(scale: T) -> Self {
        Self {
            sources: &[],
            factors: &[],
            scales: [scale; 2],
        }
    }
}

/// Fills all the points of `to`.
#[inline(never)]
pub(super) fn copy<T: FftReal>(level: Level, from: Panel<T>, to: Panel<T>, changes: Changes<T>) {
    dispatch!(level, simd => {
        let (from, to, changes) = (from, to, changes);
        let along_lines = from.is_along_lines() || to.is_along_lines();
        for_each_point(to.points(), to.tiles(), along_lines, #[inline(always)] |point, tile| {
            let source = changes.sources.get(point).map_or(point, |&source| source as usize);
            let mut value = from.load(simd, source, tile);
            if let Some(&factor) = changes.factors.get(point) {
                value = value * factor;
            }
            to.store(point, tile, value.scale_parts(changes.scales));
        });
    });
}
