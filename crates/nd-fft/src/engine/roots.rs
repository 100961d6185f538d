//! Roots of unity, on whose accuracy that of every transform rests.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use num_complex::Complex;

use super::{Direction, FftReal};

/// `exp(-2πik/n)`. The angle is reduced to an octant in integers, so symmetries hold exactly.
pub(crate) fn root(k: usize, n: usize) -> Complex<f64> {
    let quarters = 4 * (k % n) as u64;
    let n = n as u64;
    let (quadrant, rest) = (quarters / n, quarters % n);
    let sin_cos = |part: u64| (FRAC_PI_2 * (part as f64 / n as f64)).sin_cos();
    let (sin, cos) = match (2 * rest).cmp(&n) {
        std::cmp::Ordering::Less => sin_cos(rest),
        std::cmp::Ordering::Equal => (FRAC_1_SQRT_2, FRAC_1_SQRT_2),
        std::cmp::Ordering::Greater => {
            let (cos, sin) = sin_cos(n - rest);
            (sin, cos)
        }
    };
    match quadrant {
        0 => Complex::new(cos, -sin),
        1 => Complex::new(-sin, -cos),
        2 => Complex::new(-cos, sin),
        _ => Complex::new(sin, cos),
    }
}

/// [`root`] going forward, and its conjugate going back.
pub(super) fn directed_root(k: usize, n: usize, direction: Direction) -> Complex<f64> {
    match direction {
        Direction::Forward => root(k, n),
        Direction::Inverse => root(k, n).conj(),
    }
}

pub(super) fn rounded<T: FftReal>(value: Complex<f64>) -> Complex<T> {
    Complex::new(T::of(value.re), T::of(value.im))
}

/// The `n`-th roots as products from two tables of about `√n` entries, which stay in the cache.
pub(super) struct Roots<T> {
    coarse: Vec<Complex<T>>,
    fine: Vec<Complex<T>>,
    shift: u32,
}

impl<T: FftReal> Roots<T> {
    pub(super) fn new(n: usize, direction: Direction) -> Self {
        // A fine table of some length keeps the loops over it long.
        let shift = n.ilog2().div_ceil(2).max(10);
        let entry = |k| rounded(directed_root(k, n, direction));
        Self {
            coarse: (0..n).step_by(1 << shift).map(entry).collect(),
            fine: (0..n.min(1 << shift)).map(entry).collect(),
            shift,
        }
    }

    #[inline(always)]
    pub(super) fn at(&self, k: usize) -> Complex<T> {
        let (coarse, fine) = self.run_from(k);
        coarse * fine[0]
    }

    /// Some roots from the `k`-th on, as a common factor and the other factor of each.
    #[inline(always)]
    pub(super) fn run_from(&self, k: usize) -> (Complex<T>, &[Complex<T>]) {
        let within = k & ((1 << self.shift) - 1);
        (self.coarse[k >> self.shift], &self.fine[within..])
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.coarse[..]) + size_of_val(&self.fine[..])
    }
}

/// Bluestein's chirp `exp(∓πik²/n)`, as the exponents `k² mod 2n` of a `2n`-th root.
pub(super) fn chirp_exponents(n: usize) -> impl Iterator<Item = usize> {
    (0..n).scan(0, move |square, k| {
        let exponent = *square;
        *square = (exponent + 2 * k + 1) % (2 * n);
        Some(exponent)
    })
}
