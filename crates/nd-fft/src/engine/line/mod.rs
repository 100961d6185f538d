//! Transforms of one line at a time.

mod bluestein;
mod complex;
mod fold;
mod real;
mod strided;

use bytemuck::{cast_slice, cast_slice_mut};
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::simd::Level;
use nd_kernel::threads;
use num_complex::Complex;

use self::complex::{Algorithm, Signal};
use self::real::Packing;
use self::strided::Input;
use super::cache::Planned;
use super::{Direction, Kind, Pass, Real, Source, Transform, cost};

/// The elements in a task of a simple loop over a line.
const BLOCK: usize = 1 << 13;
const TASK_NANOS: usize = 10_000;
/// A workspace of up to this many points is on the stack.
const SMALL_WORKSPACE: usize = 32;

pub(super) struct Plan<T: Real> {
    transform: Transform,
    level: Level,
    algorithm: Algorithm<T>,
    scratch_len: usize,
    packing: Option<Packing<T>>,
    nanos: usize,
}

impl<T: Real> Planned for Plan<T> {
    fn new(transform: Transform, level: Level) -> Result<Self, AllocError> {
        let direction = match transform.kind {
            _ if !transform.is_packed() => transform.direction,
            Kind::HalfToReal => Direction::Inverse,
            _ => Direction::Forward,
        };
        let len = transform.complex_len();
        let packing = || Packing::new(transform.len, direction != transform.direction, level);
        let is_odd_real = transform.input_width() == 1 && !transform.is_packed();
        let fold_kind = if is_odd_real {
            Kind::RealToHalf
        } else {
            Kind::Complex
        };
        let algorithm = Algorithm::new(len, fold_kind, direction, level)?;
        Ok(Self {
            transform,
            level,
            scratch_len: algorithm.scratch_len(),
            algorithm,
            packing: transform.is_packed().then(packing),
            nanos: cost::nanos(cost::line_cycles(len, cost::lanes_of::<T>(level))),
        })
    }

    fn bytes(&self) -> usize {
        self.algorithm.bytes() + self.packing.as_ref().map_or(0, Packing::bytes)
    }
}

impl<T: Real> Plan<T> {
    pub(super) fn run(&self, pass: &Pass<T>, may_use_threads: bool) -> Result<(), AllocError> {
        let lines = pass.lines.size();
        let workspace_len = self.workspace_lens(pass).iter().sum();
        if lines == 1 && workspace_len <= SMALL_WORKSPACE {
            let workspace: &mut [_] = match workspace_len {
                0 => &mut [],
                _ => &mut [Complex::new(T::ZERO, T::ZERO); SMALL_WORKSPACE],
            };
            return self.run_line(pass, pass.origins, workspace, may_use_threads);
        }
        // Threads take whole lines if that keeps them all busy, and otherwise share each line.
        let nanos = if may_use_threads {
            lines.saturating_mul(self.nanos)
        } else {
            0
        };
        if let (Algorithm::Short(..), Some(source)) = (&self.algorithm, pass.dense_source()) {
            return self.run_dense(pass, source, nanos);
        }
        let workers = threads::workers(nanos);
        let is_even = lines.is_multiple_of(workers) || lines >= 4 * workers;
        let share_lines =
            workers > 1 && threads::workers(self.nanos / 2) > 1 && !(is_even && pass.steps[1] == 1);
        let per_task = (TASK_NANOS / self.nanos).max(1);
        threads::try_for_each(
            (0..lines).step_by(per_task),
            if share_lines { 0 } else { nanos },
            || Scratch::new(workspace_len),
            |workspace, first| {
                (first..lines.min(first + per_task)).try_for_each(|line| {
                    self.run_line(pass, pass.starts(line), workspace, share_lines)
                })
            },
        )
    }

    /// Gives rustfft many lines in a call.
    fn run_dense(&self, pass: &Pass<T>, source: &[T], nanos: usize) -> Result<(), AllocError> {
        let (len, [from, to]) = (self.transform.len, pass.origins);
        let (points, block) = (pass.lines.size() * len, BLOCK.div_ceil(len) * len);
        let source: &[Complex<T>] = &cast_slice(source)[from..][..points];
        // SAFETY: the range holds just the lines of the pass, and the source is other memory.
        let out = cast_slice_mut(unsafe { pass.target.slice(2 * to, 2 * points) });
        threads::try_for_each(
            source.chunks(block).zip(out.chunks_mut(block)),
            // Setting out on a line is most of the estimate for a very short one, and is saved.
            nanos.min(points * len),
            || Scratch::new(self.scratch_len),
            |scratch, (lines, out)| {
                self.algorithm
                    .run(Signal::Slice(lines), out, pass.scale, scratch, false)
            },
        )
    }

    fn writes_directly(pass: &Pass<T>) -> bool {
        pass.steps[1] == 1 && !matches!(pass.source, Source::InPlace)
    }

    /// The points for the algorithm's scratch, a copy of the output, a copy of a half spectrum,
    /// and the full result of an odd real transform.
    fn workspace_lens(&self, pass: &Pass<T>) -> [usize; 4] {
        let Transform { kind, len, .. } = self.transform;
        let output = (self.transform.output_len() * self.transform.output_width()).div_ceil(2);
        let copies_input =
            kind == Kind::HalfToReal && Input::new(pass, pass.origins[0]).whole().is_none();
        let is_widened = self.packing.is_none() && kind != Kind::Complex;
        [
            self.scratch_len,
            if Self::writes_directly(pass) {
                0
            } else {
                output
            },
            if copies_input {
                self.transform.input_len()
            } else {
                0
            },
            if is_widened { len } else { 0 },
        ]
    }

    fn run_line(
        &self,
        pass: &Pass<T>,
        [from, to]: [usize; 2],
        mut workspace: &mut [Complex<T>],
        may_use_threads: bool,
    ) -> Result<(), AllocError> {
        let [scratch, copy, bins, full] = self.workspace_lens(pass).map(|len| {
            workspace
                .split_off_mut(..len)
                .expect("the workspace has this size")
        });
        let width = self.transform.output_width();
        let scalars = self.transform.output_len() * width;
        let out = if Self::writes_directly(pass) {
            // SAFETY: the line is this thread's, and the source is other memory.
            unsafe { pass.target.slice(to * width, scalars) }
        } else {
            &mut cast_slice_mut(copy)[..scalars]
        };
        let input = Input::new(pass, from);
        let mut job = Job {
            plan: self,
            input,
            scale: pass.scale,
            scratch,
            may_use_threads,
        };
        match self.transform.kind {
            Kind::Complex => job.transform_scalars(cast_slice_mut(out), pass.scale)?,
            Kind::RealToHalf | Kind::RealToFull => job.real_to_bins(cast_slice_mut(out), full)?,
            Kind::HalfToReal => job.bins_to_real(out, bins, full)?,
        }
        if !Self::writes_directly(pass) {
            strided::scatter(out, width, pass.target, to, pass.steps[1], may_use_threads);
        }
        Ok(())
    }
}

/// The transform of one line.
struct Job<'a, T: Real> {
    plan: &'a Plan<T>,
    input: Input<'a, T>,
    scale: T,
    scratch: &'a mut [Complex<T>],
    may_use_threads: bool,
}

impl<T: Real> Job<'_, T> {
    fn transform(
        &mut self,
        signal: Signal<T>,
        out: &mut [Complex<T>],
        scale: T,
    ) -> Result<(), AllocError> {
        self.plan
            .algorithm
            .run(signal, out, scale, self.scratch, self.may_use_threads)
    }

    /// Transforms the input's scalars, taken in pairs.
    fn transform_scalars(&mut self, out: &mut [Complex<T>], scale: T) -> Result<(), AllocError> {
        let input = self.input;
        let per_point = 2 / self.plan.transform.input_width();
        let read = |first: usize, soon: Option<usize>, points: &mut [Complex<T>]| {
            input.prefetch(soon.map(|soon| soon * per_point), 2 * points.len());
            input.read(first * per_point, cast_slice_mut(points));
        };
        let signal = input.whole().map_or(Signal::Computed(&read), |scalars| {
            Signal::Slice(cast_slice(scalars))
        });
        self.transform(signal, out, scale)
    }

    fn real_to_bins(
        &mut self,
        out: &mut [Complex<T>],
        full: &mut [Complex<T>],
    ) -> Result<(), AllocError> {
        let Transform { kind, len, .. } = self.plan.transform;
        let (input, level, half) = (self.input, self.plan.level, &mut out[..=len / 2]);
        if let Some(packing) = &self.plan.packing {
            self.transform_scalars(&mut half[..len / 2], T::ONE)?;
            packing.untangle(half, self.scale, self.may_use_threads);
        } else if let Algorithm::Fold(fold) = &self.plan.algorithm {
            fold.run_real(input, half, self.scale, full, self.may_use_threads)?;
        } else {
            let widened = |first: usize, soon, points: &mut [Complex<T>]| {
                input.prefetch(soon, points.len());
                real::widen(level, points, |done, reals| input.read(first + done, reals));
            };
            self.transform(Signal::Computed(&widened), full, self.scale)?;
            for_each_block(half, self.may_use_threads, |first, block| {
                block.copy_from_slice(&full[first..][..block.len()]);
            });
        }
        out[0].im = T::ZERO;
        if kind == Kind::RealToFull {
            real::mirror(level, out, self.may_use_threads);
        }
        Ok(())
    }

    fn bins_to_real(
        &mut self,
        out: &mut [T],
        copy: &mut [Complex<T>],
        full: &mut [Complex<T>],
    ) -> Result<(), AllocError> {
        let input = self.input;
        let bins: &[Complex<T>] = match input.whole() {
            Some(scalars) => cast_slice(scalars),
            None => {
                for_each_block(copy, self.may_use_threads, |first, block| {
                    input.read(first, cast_slice_mut(block))
                });
                copy
            }
        };
        if let Some(packing) = &self.plan.packing {
            let tangled = |first, soon, points: &mut [Complex<T>]| {
                real::prefetch_mirrored(bins, bins.len() - 1, soon, points.len());
                packing.tangle(bins, first, points);
            };
            return self.transform(Signal::Computed(&tangled), cast_slice_mut(out), self.scale);
        }
        let (level, len) = (self.plan.level, full.len());
        let unfolded = |first, soon, points: &mut [Complex<T>]| {
            real::prefetch_mirrored(bins, len, soon, points.len());
            real::unfold(level, bins, first, points);
        };
        self.transform(Signal::Computed(&unfolded), full, self.scale)?;
        for_each_block(out, self.may_use_threads, |first, block| {
            block
                .iter_mut()
                .zip(&full[first..])
                .for_each(|(slot, point)| *slot = point.re);
        });
        Ok(())
    }
}

/// Runs a light `body` on blocks of `values`, with the index at which each begins.
fn for_each_block<E: Send>(
    values: &mut [E],
    may_use_threads: bool,
    body: impl Fn(usize, &mut [E]) + Sync,
) {
    if !may_use_threads || values.len() <= BLOCK {
        return body(0, values);
    }
    let nanos = values.len();
    threads::for_each(
        values.chunks_mut(BLOCK).enumerate(),
        nanos,
        |(index, block)| body(index * BLOCK, block),
    );
}
