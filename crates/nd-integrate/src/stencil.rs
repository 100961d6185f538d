//! Computing the terms of a rule, one patch at a time.

use std::mem::replace;
use std::ops::Range;

use nd_core::DType;
use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::dispatch;
use nd_kernel::number::Inexact;
use nd_lanes::{Block, Grid, Order, Patch, PatchReader, Staging, Tiling, Work};

use crate::rule::Rule;

/// A rule with its operands. Step `i` of each tap is one operand of term `i`.
pub(crate) struct Stencil<'a> {
    pub(crate) rule: Rule,
    pub(crate) taps: Vec<PatchReader<'a>>,
    pub(crate) points: Option<Points<'a>>,
}

/// The points at which the taps were sampled.
pub(crate) struct Points<'a> {
    pub(crate) taps: Vec<PatchReader<'a>>,
    /// What they are read as: the working dtype, or integers of 64 bits.
    pub(crate) dtype: DType,
    /// Whether all lanes have the same.
    pub(crate) shared: bool,
}

/// The buffers of one thread for one stencil.
#[derive(Default)]
pub(crate) struct Memory {
    staging: [Staging; 3],
    factors: [Scratch; 3],
    /// The steps for which `factors` are those of shared points.
    known_steps: Range<usize>,
}

/// What a rule needs of the spacing: one width, or three weights.
enum Factors<'a, T> {
    Constant([T; 3]),
    PerLine([&'a [T]; 3]),
    PerElement([Block<'a, T>; 3]),
}

impl<'a, T> Factors<'a, T> {
    /// Factors that depend on the step of `patch` alone.
    fn shared(by_step: [&'a [T]; 3], patch: &Patch) -> Self {
        match patch.order {
            Order::Rows => Self::PerLine(by_step),
            Order::Lanes => {
                Self::PerElement(by_step.map(|line| Block::repeated(line, patch.lanes.len())))
            }
        }
    }
}

impl Stencil<'_> {
    /// Where the first operands lie.
    pub(crate) fn grid(&self) -> &Grid {
        self.taps[0].grid()
    }

    /// The cuts that suit `work` on the terms, which are of `dtype`.
    pub(crate) fn tiling(&self, dtype: DType, work: Work) -> Tiling {
        let in_place = matches!(self.rule, Rule::Sample) && !self.taps[0].converts();
        Tiling::new(self.grid(), dtype.itemsize(), work, !in_place)
    }

    /// Writes the terms of `patch` to `out`, line by line.
    pub(crate) fn write_terms<T: Inexact>(
        &self,
        patch: &Patch,
        memory: &mut Memory,
        out: &mut [T],
    ) -> Result<(), AllocError> {
        let Memory {
            staging,
            factors,
            known_steps,
        } = memory;
        let factors = match (&self.points, self.rule) {
            (Some(points), rule) => points.factors(rule, patch, staging, factors, known_steps)?,
            (None, Rule::Sample) => Factors::Constant([T::zeroed(); 3]),
            (None, Rule::Simpson) => {
                let weights = factors[0].room(patch.steps.len())?;
                if replace(known_steps, patch.steps.clone()) != patch.steps {
                    for (weight, step) in weights.iter_mut().zip(patch.steps.clone()) {
                        *weight = T::of(if step % 2 == 0 { 4.0 } else { 2.0 });
                    }
                }
                Factors::shared([&*weights; 3], patch)
            }
            (None, Rule::Area(dx) | Rule::Slope(dx)) => Factors::Constant([T::of(dx); 3]),
            (None, Rule::Parabola(feature, dx)) => {
                Factors::Constant(feature.weights(dx, dx).map(T::of))
            }
        };
        let [first, others @ ..] = staging;
        let mut taps = [self.taps[0].read::<T>(patch, first)?; 3];
        for ((block, tap), staging) in taps[1..].iter_mut().zip(&self.taps[1..]).zip(others) {
            *block = tap.read(patch, staging)?;
        }
        match self.rule {
            Rule::Sample => unreachable!("samples are read, not computed"),
            Rule::Simpson => apply(
                taps,
                factors,
                out,
                #[inline(always)]
                |y, w| y[0] * w[0],
            ),
            Rule::Area(_) => apply(
                taps,
                factors,
                out,
                #[inline(always)]
                |y, h| ((y[0] + y[1]) * h[0]).map_parts(|part| part * 0.5),
            ),
            Rule::Slope(_) => apply(
                taps,
                factors,
                out,
                #[inline(always)]
                |y, h| (y[1] - y[0]).map_parts(|part| part / h[0].parts()[0]),
            ),
            Rule::Parabola(..) => apply(
                taps,
                factors,
                out,
                #[inline(always)]
                |y, w| w[0] * y[0] + w[1] * y[1] + w[2] * y[2],
            ),
        }
        Ok(())
    }
}

/// Sets each element of `out` to `term` of its taps and factors.
#[inline(never)]
fn apply<T: Inexact>(
    mut taps: [Block<'_, T>; 3],
    factors: Factors<'_, T>,
    out: &mut [T],
    term: impl Fn([T; 3], [T; 3]) -> T,
) {
    if let (Factors::Constant(_), [Some(a), Some(b), Some(c)]) =
        (&factors, taps.map(|tap| tap.flat()))
    {
        taps = [a, b, c].map(|flat| Block::dense(flat, 1, flat.len()));
    }
    let len = taps[0].line_len();
    dispatch!(UpToAvx2; _ => for (line, out) in out.chunks_exact_mut(len).enumerate() {
        let [a, b, c] = lines(&taps, line, len);
        let same = match &factors {
            Factors::Constant(same) => *same,
            Factors::PerLine([u, v, w]) => [u[line], v[line], w[line]],
            Factors::PerElement(blocks) => {
                let [u, v, w] = lines(blocks, line, len);
                for i in 0..len {
                    out[i] = term([a[i], b[i], c[i]], [u[i], v[i], w[i]]);
                }
                continue;
            }
        };
        for i in 0..len {
            out[i] = term([a[i], b[i], c[i]], same);
        }
    });
}

#[inline(always)]
fn lines<'a, T>([a, b, c]: &[Block<'a, T>; 3], line: usize, len: usize) -> [&'a [T]; 3] {
    [
        &a.line(line)[..len],
        &b.line(line)[..len],
        &c.line(line)[..len],
    ]
}

impl Points<'_> {
    fn factors<'b, T: Inexact>(
        &self,
        rule: Rule,
        patch: &Patch,
        staging: &mut [Staging; 3],
        [first, second, third]: &'b mut [Scratch; 3],
        known_steps: &mut Range<usize>,
    ) -> Result<Factors<'b, T>, AllocError> {
        let one_lane = Patch {
            lanes: 0..1,
            steps: patch.steps.clone(),
            order: Order::Lanes,
        };
        let distinct = if self.shared { &one_lane } else { patch };
        let known = self.shared && *known_steps == patch.steps;
        *known_steps = patch.steps.clone();

        let u = first.room::<T>(distinct.size())?;
        if !known {
            self.widths(0, distinct, staging, u)?;
        }
        let factors: [&[T]; 3] = if let Rule::Parabola(feature, _) = rule {
            let (v, w) = (second.room::<T>(u.len())?, third.room::<T>(u.len())?);
            if !known {
                self.widths(1, distinct, staging, v)?;
                for i in 0..u.len() {
                    [u[i], v[i], w[i]] =
                        feature.weights(u[i].parts()[0], v[i].parts()[0]).map(T::of);
                }
            }
            [u, v, w]
        } else {
            [&*u; 3]
        };
        if self.shared {
            return Ok(Factors::shared(factors, patch));
        }
        let (lines, len) = patch.extent();
        Ok(Factors::PerElement(
            factors.map(|all| Block::dense(all, lines, len)),
        ))
    }

    /// Writes the distances from tap `index` to the next.
    fn widths<T: Inexact>(
        &self,
        index: usize,
        patch: &Patch,
        [low, high, _]: &mut [Staging; 3],
        out: &mut [T],
    ) -> Result<(), AllocError> {
        let (from, to) = (&self.taps[index], &self.taps[index + 1]);
        if self.dtype.is_integer() {
            let to_unsigned = u64::from(self.dtype.is_signed_integer()) << 63;
            differences(
                from.read(patch, low)?,
                to.read(patch, high)?,
                out,
                |from: u64, to| {
                    let (from, to) = (from ^ to_unsigned, to ^ to_unsigned);
                    let distance = to.abs_diff(from) as f64;
                    T::of(if to < from { -distance } else { distance })
                },
            );
        } else {
            differences(
                from.read(patch, low)?,
                to.read(patch, high)?,
                out,
                |from: T, to| to - from,
            );
        }
        Ok(())
    }
}

fn differences<P: Copy, T>(
    from: Block<'_, P>,
    to: Block<'_, P>,
    out: &mut [T],
    between: impl Fn(P, P) -> T,
) {
    dispatch!(UpToAvx2; _ => for (line, out) in out.chunks_exact_mut(from.line_len()).enumerate() {
        for ((slot, &from), &to) in out.iter_mut().zip(from.line(line)).zip(to.line(line)) {
            *slot = between(from, to);
        }
    });
}
