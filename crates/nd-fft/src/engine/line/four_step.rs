//! The four-step transform of a long line, which it views as a matrix.
//!
//! The first pass transforms the columns, multiplies entry `(k, j)` by the root `k·j`, and writes
//! the transpose to the output. The second transforms the columns of that in place.
//!
//! The columns of a real signal have symmetric spectra, so only half of each goes on.

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::dispatch;
use nd_kernel::simd::{Level, Simd, SimdBase};
use nd_kernel::strided::{Axis, Loops};
use num_complex::Complex;

use super::complex::Signal;
use super::hermitian::conjugate_backwards;
use super::strided::InputLine;
use crate::engine::batch::{self, Panel, Point, split};
use crate::engine::cache::Planned;
use crate::engine::prefetch::AHEAD;
use crate::engine::roots::{Roots, directed_root, rounded};
use crate::engine::tasks::{BLOCK, for_each_block};
use crate::engine::{Direction, FftReal, Kind, Pass, PassInput, Target, Transform, cost};

pub(super) struct FourStep<T> {
    pub(super) level: Level,
    transforms: [Transform; 2],
    plans: [batch::Plan<T>; 2],
    roots: Roots<T>,
    /// The roots of the first tile. Those of any other differ by one factor for each point.
    first_tile: Scratch<T>,
}

impl<T: FftReal> FourStep<T> {
    /// `kind` is that of the first pass: complex, or real to half for [`run_real`](Self::run_real).
    pub(super) fn new(
        [rows, columns]: [usize; 2],
        kind: Kind,
        direction: Direction,
        level: Level,
    ) -> Result<Self, AllocError> {
        let (len, lanes) = (rows * columns, cost::lanes_of::<T>(level));
        let mut first_tile = Scratch::new(rows * 2 * lanes)?;
        for (k, point) in first_tile.chunks_mut(2 * lanes).enumerate() {
            for lane in 0..lanes {
                let root = rounded(directed_root(k * lane, len, direction));
                (point[2 * lane], point[2 * lane + 1]) = (root.re, root.im);
            }
        }
        let transforms = [(kind, rows), (Kind::Complex, columns)].map(|(kind, len)| Transform {
            kind,
            len,
            direction,
        });
        Ok(Self {
            level,
            transforms,
            plans: [
                Planned::new(transforms[0], level)?,
                Planned::new(transforms[1], level)?,
            ],
            roots: Roots::new(len, direction),
            first_tile,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.transforms[0].len * self.transforms[1].len
    }

    pub(super) fn bytes(&self) -> usize {
        let plans: usize = self.plans.iter().map(Planned::bytes).sum();
        plans + self.roots.bytes() + size_of_val(&self.first_tile[..])
    }

    pub(super) fn run(
        &self,
        signal: Signal<T>,
        out: &mut [Complex<T>],
        scale: T,
        may_use_threads: bool,
    ) -> Result<(), AllocError> {
        let ahead = AHEAD * self.transforms[1].len;
        let fill;
        let input = match signal {
            Signal::Slice(values) => PassInput::Slice(bytemuck::cast_slice(values)),
            Signal::Computed(points) => {
                fill = move |first: usize, step: isize, out: &mut [T]| {
                    assert_eq!(step, 1, "a vector of columns is read a row at a time");
                    points(first, Some(first + ahead), bytemuck::cast_slice_mut(out));
                };
                PassInput::Computed(&fill)
            }
        };
        self.run_passes(input, out, scale, may_use_threads)
    }

    /// Fills `out` with the first bins of a real signal of odd length, by way of `matrix`.
    pub(super) fn run_real(
        &self,
        input: InputLine<T>,
        out: &mut [Complex<T>],
        scale: T,
        matrix: &mut [Complex<T>],
        may_use_threads: bool,
    ) -> Result<(), AllocError> {
        let [rows, columns] = self.transforms.map(|transform| transform.len);
        let fill = |first: usize, step: isize, out: &mut [T]| {
            assert_eq!(step, 1, "a vector of columns is read a row at a time");
            input.prefetch(Some(first + AHEAD * columns), out.len());
            input.read(first, out);
        };
        let input = input
            .whole()
            .map_or(PassInput::Computed(&fill), PassInput::Slice);
        self.run_passes(input, matrix, scale, may_use_threads)?;

        // Each run of `rows` bins lacks its second half, which mirrors a run as far from the end.
        let kept = self.transforms[0].output_len();
        let block_len = BLOCK.next_multiple_of(rows);
        for_each_block(out, block_len, may_use_threads, &|first, bins| {
            for (run, bins) in (first / rows..).zip(bins.chunks_mut(rows)) {
                let (given, mirrored) = bins.split_at_mut(kept.min(bins.len()));
                given.copy_from_slice(&matrix[run * kept..][..given.len()]);
                conjugate_backwards(self.level, &matrix[..(columns - run) * kept], mirrored);
            }
        });
        Ok(())
    }

    fn run_passes(
        &self,
        input: PassInput<T>,
        out: &mut [Complex<T>],
        scale: T,
        may_use_threads: bool,
    ) -> Result<(), AllocError> {
        let [rows, columns] = self.transforms.map(|transform| transform.len);
        let kept = self.transforms[0].output_len();
        // SAFETY: the lines of the first pass are the rows of a dense matrix, and those of the
        // second its columns.
        let target = unsafe { Target::new(bytemuck::cast_slice_mut(out)) };
        let lines = |len, strides| Loops::from_axes([Axis { len, strides }]);
        let first = Pass {
            transform: self.transforms[0],
            input,
            target,
            origins: [0, 0],
            steps: [columns as isize, 1],
            lines: &lines(columns, [1, kept as isize]),
            available: rows,
            scale: T::one(),
        };
        let twiddle = |bins: Panel<T>, column, to: Panel<T>| {
            dispatch!(self.level, simd => self.twiddle(simd, bins, column, to));
        };
        self.plans[0].run(&first, may_use_threads, Some(&twiddle))?;
        let second = Pass {
            transform: self.transforms[1],
            input: PassInput::InPlace,
            steps: [kept as isize; 2],
            lines: &lines(kept, [1, 1]),
            available: columns,
            scale,
            ..first
        };
        self.plans[1].run(&second, may_use_threads, None)
    }

    #[inline(always)]
    fn twiddle<S: Simd>(&self, simd: S, bins: Panel<T>, first_column: usize, to: Panel<T>) {
        let bins = bins.known_split();
        for tile in 0..bins.tiles() {
            let column = first_column + tile * Point::<T, S>::LANES;
            let first_tile = self.first_tile.chunks_exact(Point::<T, S>::SCALARS);
            to.store(0, tile, bins.load(simd, 0, tile));
            for (k, roots) in (0..bins.points()).zip(first_tile).skip(1) {
                let (low, high) = roots.split_at(Point::<T, S>::LANES);
                let roots = split([
                    SimdBase::from_slice(simd, low),
                    SimdBase::from_slice(simd, high),
                ]);
                let roots = roots * self.roots.at(k * column);
                to.store(k, tile, bins.load(simd, k, tile) * roots);
            }
        }
    }
}
