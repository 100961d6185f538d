//! Winograd's transforms along one axis.
//!
//! F(m, r) makes `m` outputs of an `r`-tap filter from `m + r - 1` products, one for each point at
//! which the two polynomials are evaluated. Four points are 0, ±1 and ∞; six are 0, ±A, ±B and ∞.
//! The input transform depends on the points alone, so they serve every `r`.

use nd_kernel::dispatch;
use nd_kernel::number::Real;
use nd_kernel::simd::{Simd, SimdBase, SimdFloat};

// Exact in binary and nearly reciprocal, which rounds several times better than 1 and 2 do.
const A: f64 = 0.625;
const B: f64 = 1.5;

/// One of the three linear maps of F(`outputs`, `taps`).
#[derive(Clone, Copy, Debug)]
pub(crate) enum Transform {
    Input { points: usize },
    Filter { points: usize, taps: usize },
    Output { points: usize, outputs: usize },
}

/// Where the values of a pass lie: `line` apart for successive transforms, and `step` apart within
/// one transform.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spacing {
    pub line: usize,
    pub step: usize,
}

/// Applies a transform `lines` times, each time to `len` neighbouring values side by side.
///
/// `len` is rounded up to whole vectors, so both slices need room for that. Lines are written in
/// order, so one may spill into the next.
pub(crate) struct Pass<'a, T> {
    pub source: &'a [T],
    pub from: Spacing,
    pub target: &'a mut [T],
    pub to: Spacing,
    pub lines: usize,
    pub len: usize,
}

/// The largest magnitude that each lane has met, with NaN above all.
pub(crate) type LanePeaks<T> = [T; 16];

/// What an output transform does beside its map.
#[derive(Default)]
pub(crate) struct Extras<'a, T> {
    /// Raised by the values that are read.
    pub read: Option<&'a mut LanePeaks<T>>,
    /// Added to the results.
    pub bias: Option<&'a [T]>,
    /// Raised by the results that have a bias.
    pub written: Option<&'a mut LanePeaks<T>>,
}

impl<T: Real> Pass<'_, T> {
    #[inline(always)]
    pub fn apply(&mut self, transform: Transform) {
        self.apply_with(&transform, &mut Extras::default());
    }

    #[inline(never)]
    pub fn apply_with(&mut self, transform: &Transform, extras: &mut Extras<T>) {
        dispatch!(simd => self.select(simd, transform, extras));
    }

    #[inline(always)]
    fn select<S: Simd>(&mut self, simd: S, transform: &Transform, extras: &mut Extras<T>) {
        use Transform::{Filter, Input, Output};
        macro_rules! run {
            ($map:ident, $inputs:literal => $outputs:literal, $is_output:literal) => {
                self.run::<S, $inputs, $outputs, $is_output>(
                    simd,
                    extras,
                    #[inline(always)]
                    |values| $map::<S, T, $inputs, $outputs>(simd, values),
                )
            };
        }
        match *transform {
            Input { points: 4 } => run!(input, 4 => 4, false),
            Input { .. } => run!(input, 6 => 6, false),
            Filter { points: 4, taps: 2 } => run!(filter, 2 => 4, false),
            Filter { points: 4, .. } => run!(filter, 3 => 4, false),
            Filter { taps: 2, .. } => run!(filter, 2 => 6, false),
            Filter { taps: 3, .. } => run!(filter, 3 => 6, false),
            Filter { taps: 4, .. } => run!(filter, 4 => 6, false),
            Filter { .. } => run!(filter, 5 => 6, false),
            Output { points, outputs } => match (points, outputs) {
                (4, 2) => run!(output, 4 => 2, true),
                (4, _) => run!(output, 4 => 3, true),
                (_, 2) => run!(output, 6 => 2, true),
                (_, 3) => run!(output, 6 => 3, true),
                (_, 4) => run!(output, 6 => 4, true),
                _ => run!(output, 6 => 5, true),
            },
        }
    }

    #[inline(always)]
    fn run<S: Simd, const I: usize, const O: usize, const IS_OUTPUT: bool>(
        &mut self,
        simd: S,
        extras: &mut Extras<T>,
        map: impl Fn([T::Native<S>; I]) -> [T::Native<S>; O],
    ) {
        let lanes = T::Native::<S>::LEN;
        let len = self.len.next_multiple_of(lanes);
        let (from, to) = (self.from, self.to);
        let zero = T::Native::<S>::splat(simd, T::zeroed());
        let (tracks_reads, bias) = (extras.read.is_some(), extras.bias);
        let (mut read, mut written) = (zero.to_bits(), zero.to_bits());
        for line in 0..self.lines {
            let source = &self.source[line * from.line..][..(I - 1) * from.step + len];
            let target = &mut self.target[line * to.line..][..(O - 1) * to.step + len];
            for at in (0..len).step_by(lanes) {
                let mut values = [zero; I];
                for (i, value) in values.iter_mut().enumerate() {
                    let at = i * from.step + at;
                    // SAFETY: the line was cut to hold `len` values at each of its steps.
                    let vector = unsafe { source.get_unchecked(at..at + lanes) };
                    *value = T::Native::<S>::from_slice(simd, vector);
                }
                let mut results = map(values);
                if IS_OUTPUT && tracks_reads {
                    let mut largest = values[0].abs().to_bits();
                    for value in &values[1..] {
                        largest = largest.max(value.abs().to_bits());
                    }
                    read = read.max(largest);
                }
                if IS_OUTPUT && let Some(bias) = bias {
                    let bias = T::Native::<S>::from_slice(simd, &bias[at..][..lanes]);
                    for result in &mut results {
                        *result += bias;
                        written = written.max(result.abs().to_bits());
                    }
                }
                for (o, result) in results.into_iter().enumerate() {
                    let at = o * to.step + at;
                    // SAFETY: as for the source.
                    result.store_slice(unsafe { target.get_unchecked_mut(at..at + lanes) });
                }
            }
        }
        if IS_OUTPUT {
            raise::<S, T>(simd, &mut extras.read, SimdFloat::from_bits(read));
            raise::<S, T>(simd, &mut extras.written, SimdFloat::from_bits(written));
        }
    }
}

#[inline(always)]
fn raise<S: Simd, T: Real>(simd: S, peaks: &mut Option<&mut LanePeaks<T>>, to: T::Native<S>) {
    if let Some(peaks) = peaks {
        let peaks = &mut peaks[..T::Native::<S>::LEN];
        // Magnitudes are ordered as their bits are, with NaN on top.
        let bits = T::Native::<S>::from_slice(simd, peaks)
            .to_bits()
            .max(to.to_bits());
        T::Native::<S>::from_bits(bits).store_slice(peaks);
    }
}

/// `factor * value + addend`.
#[inline(always)]
fn scaled<S: Simd, T: Real>(
    factor: f64,
    value: T::Native<S>,
    addend: T::Native<S>,
) -> T::Native<S> {
    value.mul_add(T::of(factor), addend)
}

/// Each result takes the coefficients of the polynomial that is zero at all other finite points.
#[inline(always)]
fn input<S: Simd, T: Real, const I: usize, const O: usize>(
    _: S,
    values: [T::Native<S>; I],
) -> [T::Native<S>; O] {
    let mut results = [values[0]; O];
    match values[..] {
        [d0, d1, d2, d3] => results.copy_from_slice(&[d2 - d0, d2 + d1, d2 - d1, d3 - d1]),
        [d0, d1, d2, d3, d4, d5] => {
            let (even_a, odd_a) = (
                scaled::<S, T>(-B * B, d2, d4),
                scaled::<S, T>(-B * B, d1, d3),
            );
            let (even_b, odd_b) = (
                scaled::<S, T>(-A * A, d2, d4),
                scaled::<S, T>(-A * A, d1, d3),
            );
            let (sum, product) = (A * A + B * B, A * A * B * B);
            results.copy_from_slice(&[
                scaled::<S, T>(product, d0, scaled::<S, T>(-sum, d2, d4)),
                scaled::<S, T>(A, odd_a, even_a),
                scaled::<S, T>(-A, odd_a, even_a),
                scaled::<S, T>(B, odd_b, even_b),
                scaled::<S, T>(-B, odd_b, even_b),
                scaled::<S, T>(product, d1, scaled::<S, T>(-sum, d3, d5)),
            ]);
        }
        _ => {}
    }
    results
}

/// The finite points other than 0 come in pairs `±x`. Returns `x` for a pair, and the value at `x`
/// of its polynomial in [`input`].
#[inline(always)]
const fn pair(points: usize, index: usize) -> (f64, f64) {
    match (points, index) {
        (4, _) => (1.0, 2.0),
        (_, 0) => (A, 2.0 * A * A * (A * A - B * B)),
        _ => (B, 2.0 * B * B * (B * B - A * A)),
    }
}

#[inline(always)]
const fn power(x: f64, exponent: usize) -> f64 {
    [1.0, x, x * x, x * x * x, x * x * x * x][exponent]
}

/// Evaluates the filter's polynomial at each point, divided by that point's polynomial in [`input`].
#[inline(always)]
fn filter<S: Simd, T: Real, const I: usize, const O: usize>(
    _: S,
    taps: [T::Native<S>; I],
) -> [T::Native<S>; O] {
    let mut results = [taps[I - 1]; O];
    results[0] = taps[0] * T::of(if O == 4 { -1.0 } else { 1.0 / (A * A * B * B) });
    for index in 0..O / 2 - 1 {
        let (x, norm) = pair(O, index);
        let mut halves = [taps[0] * T::of(1.0 / norm), taps[1] * T::of(x / norm)];
        for i in 2..I {
            halves[i % 2] = scaled::<S, T>(power(x, i) / norm, taps[i], halves[i % 2]);
        }
        results[2 * index + 1] = halves[0] + halves[1];
        results[2 * index + 2] = halves[0] - halves[1];
    }
    results
}

/// Output `o` sums the products weighted by the `o`th powers of their points.
#[inline(always)]
fn output<S: Simd, T: Real, const I: usize, const O: usize>(
    simd: S,
    products: [T::Native<S>; I],
) -> [T::Native<S>; O] {
    let mut results = [T::Native::<S>::splat(simd, T::zeroed()); O];
    (results[0], results[O - 1]) = (products[0], products[I - 1]);
    for index in 0..I / 2 - 1 {
        let (plus, minus) = (products[2 * index + 1], products[2 * index + 2]);
        let halves = [plus + minus, plus - minus];
        for (o, result) in results.iter_mut().enumerate() {
            *result = scaled::<S, T>(power(pair(I, index).0, o), halves[o % 2], *result);
        }
    }
    results
}
