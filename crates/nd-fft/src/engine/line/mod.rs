//! Transforms of one line at a time.

mod bluestein;
mod complex;
mod four_step;
mod hermitian;
mod real;
mod strided;

use bytemuck::{cast_slice, cast_slice_mut};
use nd_kernel::alloc::AllocError;
use nd_kernel::simd::Level;
use nd_kernel::{machine, threads};
use num_complex::Complex;

use self::complex::{ComplexFft, Signal};
use self::hermitian::ViaComplex;
use self::real::RealFft;
use self::strided::InputLine;
use super::cache::Planned;
use super::tasks::{BLOCK, for_each_index};
use super::{FftReal, Kind, Pass, PassInput, Transform, cost};

const TASK_NANOS: usize = 10_000;
/// A workspace of up to this many scalars is on the stack.
const SMALL_WORKSPACE: usize = 64;

enum Method<T: FftReal> {
    Complex(ComplexFft<T>),
    Real(RealFft<T>),
    ViaComplex(ViaComplex<T>),
}

pub(super) struct Plan<T: FftReal> {
    transform: Transform,
    level: Level,
    method: Method<T>,
    /// In points.
    scratch_len: usize,
    nanos: usize,
}

impl<T: FftReal> Planned for Plan<T> {
    fn new(transform: Transform, level: Level) -> Result<Self, AllocError> {
        let method = match transform.kind {
            Kind::Complex => Method::Complex(ComplexFft::new(transform, level)?),
            _ if cost::prefers_realfft::<T>(transform, level) => {
                Method::Real(RealFft::new(transform, level))
            }
            _ => Method::ViaComplex(ViaComplex::new(transform, level)?),
        };
        let cycles = cost::line_cycles(transform.complex_len(), cost::lanes_of::<T>(level));
        Ok(Self {
            transform,
            level,
            scratch_len: match &method {
                Method::Complex(fft) => fft.scratch_len(),
                Method::Real(fft) => fft.scratch_len(),
                Method::ViaComplex(fft) => fft.scratch_len(),
            },
            method,
            nanos: machine::nanos(cycles),
        })
    }

    fn bytes(&self) -> usize {
        match &self.method {
            Method::Complex(fft) => fft.bytes(),
            Method::Real(_) => 2 * self.scratch_len * size_of::<Complex<T>>(),
            Method::ViaComplex(fft) => fft.bytes(),
        }
    }
}

impl<T: FftReal> Plan<T> {
    pub(super) fn run(&self, pass: &Pass<T>, may_use_threads: bool) -> Result<(), AllocError> {
        let lines = pass.lines.size();
        let workspace_len = self.workspace_lens(pass).iter().sum();
        if lines == 1 && workspace_len <= SMALL_WORKSPACE {
            let workspace: &mut [_] = match workspace_len {
                0 => &mut [],
                _ => &mut [T::zero(); SMALL_WORKSPACE],
            };
            return self.run_line(pass, pass.origins, workspace, may_use_threads);
        }
        let nanos = usize::from(may_use_threads) * lines.saturating_mul(self.nanos);
        if let (Method::Complex(ComplexFft::Rustfft(..)) | Method::Real(_), Some(input)) =
            (&self.method, pass.dense_input())
        {
            return self.run_dense(pass, input, nanos);
        }
        // Threads take whole lines if that keeps them all busy, and otherwise share each line.
        let workers = threads::workers(nanos);
        let is_even = lines.is_multiple_of(workers) || lines >= 4 * workers;
        let share_lines = workers > 1
            && threads::workers(self.nanos / 2) > 1
            && !(is_even && pass.steps[1] == 1)
            && self.can_share_a_line();
        for_each_index(
            lines,
            (TASK_NANOS / self.nanos).max(1),
            if share_lines { 0 } else { nanos },
            workspace_len,
            &|workspace, line| self.run_line(pass, pass.starts(line), workspace, share_lines),
        )
    }

    /// The libraries have one thread.
    fn can_share_a_line(&self) -> bool {
        match &self.method {
            Method::Complex(fft) | Method::ViaComplex(ViaComplex { fft, .. }) => {
                !matches!(fft, ComplexFft::Rustfft(..))
            }
            Method::Real(_) => false,
        }
    }

    /// Hands a library blocks of lines that follow one another, with no work for each line.
    fn run_dense(&self, pass: &Pass<T>, input: &[T], nanos: usize) -> Result<(), AllocError> {
        let (transform, lines) = (self.transform, pass.lines.size());
        let widths = [transform.input_width(), transform.output_width()];
        let lens = [transform.input_len(), transform.output_len()];
        let per_block = BLOCK.div_ceil(transform.len);
        let run_block = |scratch: &mut [T], block: usize| {
            let first = block * per_block;
            let [from, to] = [0, 1].map(|side| {
                let scalar = |line| (pass.origins[side] + line * lens[side]) * widths[side];
                scalar(first)..scalar(lines.min(first + per_block))
            });
            // SAFETY: the range holds just the lines of this block, and the input is other memory.
            let out = unsafe { pass.target.slice(to.start, to.len()) };
            let (mut input, scratch) = (&input[from], cast_slice_mut(scratch));
            match &self.method {
                Method::Complex(fft) => {
                    let signal = Signal::Slice(cast_slice(input));
                    fft.run(signal, cast_slice_mut(out), pass.scale, scratch, false)?;
                }
                Method::Real(fft) => {
                    let read = |line: &mut [T]| {
                        line.copy_from_slice(&input[..line.len()]);
                        input = &input[line.len()..];
                    };
                    fft.run(read, out, pass.scale, scratch);
                }
                Method::ViaComplex(_) => unreachable!("it takes a line at a time"),
            }
            Ok(())
        };
        // The estimate for a very short line is mostly the work that is saved here.
        let nanos = nanos
            .min((lines * transform.len).saturating_mul(transform.len.ilog2() as usize + 1) / 4);
        for_each_index(
            lines.div_ceil(per_block),
            1,
            nanos,
            2 * self.scratch_len,
            &run_block,
        )
    }

    fn writes_directly(pass: &Pass<T>) -> bool {
        pass.steps[1] == 1 && !matches!(pass.input, PassInput::InPlace)
    }

    /// The scalars for the method's scratch, for a copy of the input, and for one of the output.
    fn workspace_lens(&self, pass: &Pass<T>) -> [usize; 3] {
        let transform = self.transform;
        let copies_input = transform.kind == Kind::HalfToReal
            && matches!(self.method, Method::ViaComplex(_))
            && InputLine::new(pass, pass.origins[0]).whole().is_none();
        let output = transform.output_len() * transform.output_width();
        [
            2 * self.scratch_len,
            usize::from(copies_input) * 2 * transform.input_len(),
            usize::from(!Self::writes_directly(pass)) * output,
        ]
    }

    fn run_line(
        &self,
        pass: &Pass<T>,
        [from, to]: [usize; 2],
        workspace: &mut [T],
        may_use_threads: bool,
    ) -> Result<(), AllocError> {
        let [scratch_len, input_len, _] = self.workspace_lens(pass);
        let (scratch, copies) = workspace.split_at_mut(scratch_len);
        let (input_copy, output_copy) = copies.split_at_mut(input_len);
        let (Transform { kind, len, .. }, width) = (self.transform, self.transform.output_width());
        let scalars = self.transform.output_len() * width;
        let out = if Self::writes_directly(pass) {
            // SAFETY: the line is this thread's, and the input is other memory.
            unsafe { pass.target.slice(to * width, scalars) }
        } else {
            &mut output_copy[..scalars]
        };
        let computed = match kind {
            Kind::RealToFull => &mut out[..2 * (len / 2 + 1)],
            _ => &mut *out,
        };
        let (input, scale, scratch) = (
            InputLine::new(pass, from),
            pass.scale,
            cast_slice_mut(scratch),
        );
        match &self.method {
            Method::Complex(fft) => {
                fft.run_on(
                    input,
                    cast_slice_mut(computed),
                    scale,
                    scratch,
                    may_use_threads,
                )?;
            }
            Method::Real(fft) => fft.run(|line| input.read(0, line), computed, scale, scratch),
            Method::ViaComplex(fft) if kind == Kind::HalfToReal => {
                let bins = input.whole_or_copied(cast_slice_mut(input_copy), may_use_threads);
                fft.to_real(bins, computed, scale, scratch, may_use_threads)?;
            }
            Method::ViaComplex(fft) => {
                fft.to_half(
                    input,
                    cast_slice_mut(computed),
                    scale,
                    scratch,
                    may_use_threads,
                )?;
            }
        }
        if kind == Kind::RealToFull {
            hermitian::mirror::<T>(self.level, cast_slice_mut(out), may_use_threads);
        }
        if !Self::writes_directly(pass) {
            strided::scatter(out, width, pass.target, to, pass.steps[1], may_use_threads);
        }
        Ok(())
    }
}
