//! A Fourier transform for convolution only.
//!
//! A product of spectra does not care in what order the frequencies are, so this transform leaves
//! them scrambled, and keeps real and imaginary parts apart. Every step is then a loop over whole
//! vectors, in place. It goes depth first, so that most steps and the product stay in the cache.

use std::f64::consts::TAU;

use nd_core::Complex;
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::dispatch;
use nd_kernel::number::Real;
use nd_kernel::simd::{Simd, SimdBase, SimdFloat};
use nd_kernel::transpose::transpose_square;

/// The most lanes in a vector. Closer butterflies are moved apart by transposing squares.
const SIDE: usize = 16;

/// The shortest transform.
pub(crate) const SHORTEST: usize = SIDE * SIDE;

/// The points that go through their last steps together, within the first-level cache.
const LEAF: usize = 4 * SHORTEST;

/// The room after each part of a signal, which keeps the parts in different sets of the cache.
const SKEW: usize = 17 * SIDE;

/// The real and the imaginary parts of some points.
pub(crate) type Parts<'a, T> = [&'a mut [T]; 2];

/// Gets a piece of a spectrum, and the index of its first point.
pub(crate) type Visit<'a, T> = &'a mut dyn FnMut(Parts<T>, usize);

/// Butterflies of `radix` points that lie `distance` apart.
struct Step<T> {
    radix: usize,
    distance: usize,
    /// For every [`SIDE`] butterflies and each output but the first, cosines and then sines. Empty
    /// if all are 1.
    twiddles: Scratch<T>,
}

/// Transforms of one length, a power of two. The first point of a spectrum is the constant one.
pub(crate) struct Fourier<T> {
    len: usize,
    /// The last two work on transposed squares.
    steps: Vec<Step<T>>,
}

/// The elements of a signal of `len` points.
pub(crate) fn size(len: usize) -> usize {
    2 * (len + SKEW)
}

impl<T: Real> Fourier<T> {
    pub fn new(len: usize) -> Result<Self, AllocError> {
        let (mut steps, mut distance) = (Vec::new(), len);
        while distance > SIDE {
            let radix = if distance.ilog2() % 2 == 1 { 2 } else { 4 };
            distance /= radix;
            steps.push(Step::new(radix, distance, 1)?);
        }
        steps.push(Step::new(4, 4 * SIDE, SIDE)?);
        steps.push(Step::new(4, SIDE, SIDE)?);
        Ok(Self { len, steps })
    }

    pub fn parts<'a>(&self, signal: &'a mut [T]) -> Parts<'a, T> {
        let (re, im) = signal.split_at_mut(self.len + SKEW);
        [&mut re[..self.len], &mut im[..self.len]]
    }

    pub fn forward(&self, signal: &mut [T]) {
        walk(&self.steps, self.parts(signal), 0, true, None);
    }

    /// Lets `visit` change the spectrum, and transforms it back, which gives a signal times its
    /// length. Unless it `is_transformed_first`, `signal` is taken for a spectrum.
    pub fn filter(&self, signal: &mut [T], is_transformed_first: bool, visit: Visit<T>) {
        let parts = self.parts(signal);
        walk(&self.steps, parts, 0, is_transformed_first, Some(visit));
    }

    /// Multiplies the piece of a spectrum from point `first` on by the conjugate of `filter`. With
    /// an `input`, adds the product of that instead.
    pub fn correlate(&self, piece: &mut Parts<T>, first: usize, filter: &[T], input: Option<&[T]>) {
        let [re, im] = piece;
        let (len, second) = (re.len(), first + self.len + SKEW);
        let weights = filter[first..][..len].iter().zip(&filter[second..][..len]);
        let points = re.iter_mut().zip(im.iter_mut()).zip(weights);
        let product = |x: (T, T), w: (&T, &T)| (x.0 * *w.0 + x.1 * *w.1, x.1 * *w.0 - x.0 * *w.1);
        dispatch!(UpToAvx2; _ => match input {
            None => for ((re, im), weight) in points {
                (*re, *im) = product((*re, *im), weight);
            },
            Some(input) => {
                let values = input[first..][..len].iter().zip(&input[second..][..len]);
                for (((re, im), weight), (&x_re, &x_im)) in points.zip(values) {
                    let term = product((x_re, x_im), weight);
                    (*re, *im) = (*re + term.0, *im + term.1);
                }
            }
        });
    }
}

/// Takes the points from `first` on through `steps` if `is_forward`, and back if there is a `visit`.
fn walk<T: Real>(
    steps: &[Step<T>],
    [re, im]: Parts<T>,
    first: usize,
    is_forward: bool,
    mut visit: Option<Visit<T>>,
) {
    if re.len() > LEAF {
        let (step, len) = (&steps[0], steps[0].distance);
        if is_forward {
            step.run::<false>(re, im);
        }
        for (index, (re, im)) in re.chunks_mut(len).zip(im.chunks_mut(len)).enumerate() {
            let visit = visit.as_mut().map(|visit| -> Visit<T> { *visit });
            walk(
                &steps[1..],
                [re, im],
                first + index * len,
                is_forward,
                visit,
            );
        }
        if visit.is_some() {
            step.run::<true>(re, im);
        }
        return;
    }
    let (far, near) = steps.split_at(steps.len() - 2);
    if is_forward {
        far.iter().for_each(|step| step.run::<false>(re, im));
        transpose_squares([re, im]);
        near.iter().for_each(|step| step.run::<false>(re, im));
    }
    if let Some(visit) = visit {
        visit([re, im], first);
        near.iter().rev().for_each(|step| step.run::<true>(re, im));
        transpose_squares([re, im]);
        far.iter().rev().for_each(|step| step.run::<true>(re, im));
    }
}

impl<T: Real> Step<T> {
    /// For `together` transforms that are interleaved: 1 or [`SIDE`].
    fn new(radix: usize, distance: usize, together: usize) -> Result<Self, AllocError> {
        let per_group = 2 * SIDE * (radix - 1);
        let groups = if distance == together {
            0
        } else {
            distance / SIDE
        };
        let mut twiddles = Scratch::<T>::new(groups * per_group)?;
        let angle = -TAU * together as f64 / (radix * distance) as f64;
        let root = |point: usize| Complex::cis(angle * (point / together) as f64);
        let fine: [_; SIDE] = std::array::from_fn(root);
        let fine = [fine, fine.map(|w| w * w), fine.map(|w| w * w * w)];
        let fine = fine.map(|roots| (roots.map(|w| w.re), roots.map(|w| w.im)));
        for (index, group) in twiddles.chunks_exact_mut(per_group).enumerate() {
            let w = root(index * SIDE);
            let outputs = group.chunks_exact_mut(2 * SIDE).zip(&fine);
            for ((output, (re, im)), coarse) in outputs.zip([w, w * w, w * w * w]) {
                for lane in 0..SIDE {
                    let twiddle = coarse * Complex::new(re[lane], im[lane]);
                    (output[lane], output[SIDE + lane]) = (T::of(twiddle.re), T::of(twiddle.im));
                }
            }
        }
        Ok(Self {
            radix,
            distance,
            twiddles,
        })
    }

    #[inline(never)]
    fn run<const IS_INVERSE: bool>(&self, re: &mut [T], im: &mut [T]) {
        dispatch!(simd => match (self.radix, self.twiddles.is_empty()) {
            (2, _) => self.butterflies::<_, 2, true, IS_INVERSE>(simd, re, im),
            (_, false) => self.butterflies::<_, 4, true, IS_INVERSE>(simd, re, im),
            (_, true) => self.butterflies::<_, 4, false, IS_INVERSE>(simd, re, im),
        });
    }

    #[inline(always)]
    fn butterflies<S: Simd, const RADIX: usize, const TWIDDLES: bool, const IS_INVERSE: bool>(
        &self,
        simd: S,
        re: &mut [T],
        im: &mut [T],
    ) {
        let (lanes, per_group) = (T::Native::<S>::LEN, 2 * SIDE * (RADIX - 1));
        let groups = if TWIDDLES { self.distance / SIDE } else { 1 };
        let (distance, twiddles) = (groups * SIDE, &self.twiddles[..]);
        assert!(re.len() == im.len() && (!TWIDDLES || twiddles.len() == groups * per_group));
        let zero = T::Native::<S>::splat(simd, T::zeroed());
        let blocks = re.chunks_exact_mut(RADIX * distance);
        for (re, im) in blocks.zip(im.chunks_exact_mut(RADIX * distance)) {
            for group in 0..groups {
                for lane in (0..SIDE / lanes).map(|vector| vector * lanes) {
                    let place = |point: usize| {
                        let at = point * distance + group * SIDE + lane;
                        at..at + lanes
                    };
                    let mut x = [(zero, zero); RADIX];
                    for (point, x) in x.iter_mut().enumerate() {
                        // SAFETY: a block has `RADIX` runs of `groups` whole groups.
                        let (re, im) = unsafe {
                            (
                                re.get_unchecked(place(point)),
                                im.get_unchecked(place(point)),
                            )
                        };
                        x.0 = T::Native::<S>::from_slice(simd, re);
                        x.1 = T::Native::<S>::from_slice(simd, im);
                    }
                    if !IS_INVERSE {
                        x = butterfly::<S, T, RADIX, false>(x);
                    }
                    for (output, x) in x[1..].iter_mut().enumerate().filter(|_| TWIDDLES) {
                        let at = group * per_group + output * 2 * SIDE + lane;
                        // SAFETY: the table was found to have `per_group` values for each group.
                        let values = unsafe { twiddles.get_unchecked(at..at + SIDE + lanes) };
                        let cos = T::Native::<S>::from_slice(simd, &values[..lanes]);
                        let sin = T::Native::<S>::from_slice(simd, &values[SIDE..]);
                        *x = match IS_INVERSE {
                            true => (x.0.mul_add(cos, x.1 * sin), x.1.mul_sub(cos, x.0 * sin)),
                            false => (x.0.mul_sub(cos, x.1 * sin), x.1.mul_add(cos, x.0 * sin)),
                        };
                    }
                    if IS_INVERSE {
                        x = butterfly::<S, T, RADIX, true>(x);
                    }
                    for (point, x) in x.into_iter().enumerate() {
                        // SAFETY: the same places were loaded.
                        unsafe {
                            x.0.store_slice(re.get_unchecked_mut(place(point)));
                            x.1.store_slice(im.get_unchecked_mut(place(point)));
                        }
                    }
                }
            }
        }
    }
}

/// The transform of 2 or 4 points.
#[inline(always)]
fn butterfly<S: Simd, T: Real, const RADIX: usize, const IS_INVERSE: bool>(
    mut x: [(T::Native<S>, T::Native<S>); RADIX],
) -> [(T::Native<S>, T::Native<S>); RADIX] {
    for point in 0..RADIX / 2 {
        let (a, b) = (x[point], x[point + RADIX / 2]);
        (x[point], x[point + RADIX / 2]) = ((a.0 + b.0, a.1 + b.1), (a.0 - b.0, a.1 - b.1));
    }
    if let [a, b, c, d] = &mut x[..] {
        let (behind, ahead) = ((c.0 + d.1, c.1 - d.0), (c.0 - d.1, c.1 + d.0));
        (*a, *c) = ((a.0 + b.0, a.1 + b.1), (a.0 - b.0, a.1 - b.1));
        (*b, *d) = if IS_INVERSE {
            (ahead, behind)
        } else {
            (behind, ahead)
        };
    }
    x
}

/// Transposes each square of [`SIDE`] rows in place.
#[inline(never)]
fn transpose_squares<T: Real>(parts: Parts<T>) {
    dispatch!(simd => for part in parts {
        for square in part.as_chunks_mut().0 {
            transpose_in_place(simd, square);
        }
    });
}

#[inline(always)]
fn transpose_in_place<S: Simd, T: Real>(simd: S, square: &mut [T; SHORTEST]) {
    if const { T::Native::<S>::LEN == 16 } {
        exchange_blocks::<S, T, 16>(simd, square);
    } else if const { T::Native::<S>::LEN == 8 } {
        exchange_blocks::<S, T, 8>(simd, square);
    } else if const { T::Native::<S>::LEN == 4 } {
        exchange_blocks::<S, T, 4>(simd, square);
    } else {
        exchange_blocks::<S, T, 2>(simd, square);
    }
}

/// Exchanges blocks of `N` vectors across the diagonal, and transposes them on the way.
#[inline(always)]
fn exchange_blocks<S: Simd, T: Real, const N: usize>(simd: S, square: &mut [T; SHORTEST]) {
    let zero = T::Native::<S>::splat(simd, T::zeroed());
    for row in 0..SIDE / N {
        for column in row..SIDE / N {
            let corners = [(row * SIDE + column) * N, (column * SIDE + row) * N];
            let mut blocks = [[zero; N]; 2];
            for (block, corner) in blocks.iter_mut().zip(corners) {
                for (i, vector) in block.iter_mut().enumerate() {
                    *vector = T::Native::<S>::from_slice(simd, &square[corner + i * SIDE..][..N]);
                }
            }
            for (i, vector) in transpose_square(blocks[0]).into_iter().enumerate() {
                vector.store_slice(&mut square[corners[1] + i * SIDE..][..N]);
            }
            if row != column {
                for (i, vector) in transpose_square(blocks[1]).into_iter().enumerate() {
                    vector.store_slice(&mut square[corners[0] + i * SIDE..][..N]);
                }
            }
        }
    }
}

/// The sum of the squares of one part of a signal.
pub(crate) fn energy<T: Real>(part: &[T]) -> f64 {
    let mut sums = [T::zeroed(); 4 * SIDE];
    dispatch!(UpToAvx2; _ => for values in part.as_chunks::<{ 4 * SIDE }>().0 {
        for (sum, &value) in sums.iter_mut().zip(values) {
            *sum += value * value;
        }
    });
    sums.into_iter().map(T::widen).sum()
}
