//! Evenly spaced numbers. Each is computed from its index, so no error accumulates.

use nd_core::internal::{Outcome, Output, Sink, Values, ViewMut, cast, ensure, error, with_dtype};
use nd_core::{Complex, DType, Element, Result, Scalar};

use crate::{Create, Linspace, Logspace};

/// Numbers are computed in the widest type of their kind and cast, this many at a time.
const BLOCK: usize = 512;

pub(crate) fn arange(
    start: &Scalar,
    stop: &Scalar,
    step: &Scalar,
    options: &Create,
    sink: Sink<'_>,
) -> Result<Outcome> {
    ensure!(step.to::<bool>()?, Value, "the step is 0");
    let too_long = || {
        error!(
            Overflow,
            "from {start} to {stop} by {step} is more numbers than an address can count"
        )
    };
    let is_integer = options.dtype.is_some_and(DType::is_integer);
    let exact = |number: &Scalar| match number {
        Scalar::Bool(_) | Scalar::Int(_) => whole(*number),
        _ => whole(*number).filter(|_| is_integer),
    };
    if let (Some(start), Some(stop), Some(step)) = (exact(start), exact(stop), exact(step)) {
        let count = if stop.cmp(&start) == step.cmp(&0) {
            stop.abs_diff(start).div_ceil(step.unsigned_abs())
        } else {
            0
        };
        let range = Range {
            count: count.try_into().map_err(|_| too_long())?,
            dtype: options.dtype.unwrap_or(DType::I64),
        };
        let term = |i: usize| start.wrapping_add(step.wrapping_mul(i as i128));
        return match range.dtype.is_integer() {
            true => range.write_integers(sink, term),
            false => range.write_checked(sink, |i| term(i) as f64),
        };
    }
    let (start, stop, step) = (start.to::<f64>()?, stop.to::<f64>()?, step.to::<f64>()?);
    ensure!(
        start.is_finite() && stop.is_finite() && !step.is_nan(),
        Value,
        "from {start} to {stop} by {step} is not a finite range"
    );
    // A step so long that the quotient vanishes still yields the start.
    let least = if (step > 0.0) == (stop > start) && stop != start {
        1.0
    } else {
        0.0
    };
    let count = ((stop - start) / step).ceil().max(least);
    if count >= isize::MAX as f64 {
        return Err(too_long());
    }
    let range = Range {
        count: count as usize,
        dtype: options.dtype.unwrap_or(DType::F64),
    };
    range.write_checked(sink, |i| {
        if i == 0 {
            start
        } else {
            start + i as f64 * step
        }
    })
}

pub(crate) fn linspace(
    start: &Scalar,
    stop: &Scalar,
    num: usize,
    options: &Linspace,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let (range, re, im) = options.plan(*start, *stop, num)?;
    if let Some(line) = range.exact_line(*start, *stop, re.steps) {
        return range.write_integers(sink, |i| line.at(i).0);
    }
    match im {
        Some(im) => range.write_checked(sink, |i| Complex::new(re.at(i), im.at(i))),
        None if range.dtype.is_integer() => range.write_checked(sink, |i| re.at(i).floor()),
        None => range.write_checked(sink, |i| re.at(i)),
    }
}

pub(crate) fn logspace(
    start: &Scalar,
    stop: &Scalar,
    num: usize,
    options: &Logspace,
    sink: Sink<'_>,
) -> Result<Outcome> {
    let (range, re, im) = options.exponents.plan(*start, *stop, num)?;
    if let Some(line) = range.exact_line(*start, *stop, re.steps)
        && let Some(base @ 1..) = whole(options.base.into())
    {
        let whole_power = |i| match line.at(i) {
            (exponent, true) => base.checked_pow(exponent.try_into().ok()?),
            _ => None,
        };
        return range.write_integers(sink, |i| {
            whole_power(i).unwrap_or_else(|| options.base.powf(re.at(i)) as i128)
        });
    }
    match im {
        Some(im) => range.write_checked(sink, |i| {
            Complex::from(options.base).powc(Complex::new(re.at(i), im.at(i)))
        }),
        None => range.write_checked(sink, |i| options.base.powf(re.at(i))),
    }
}

/// The value of `number` if that is an integer, and not far beyond what a dtype holds.
fn whole(number: Scalar) -> Option<i128> {
    match number {
        Scalar::Bool(value) => Some(value.into()),
        Scalar::Int(value) => Some(value),
        Scalar::Float(value) if value.fract() == 0.0 && value.abs() < 1e30 => Some(value as i128),
        _ => None,
    }
}

impl Linspace {
    /// The result, its real parts and, if an end is complex, its imaginary parts.
    fn plan(
        &self,
        start: Scalar,
        stop: Scalar,
        count: usize,
    ) -> Result<(Range, Line, Option<Line>)> {
        let is_complex = start.dtype().is_complex() || stop.dtype().is_complex();
        let dtype = self.dtype.unwrap_or(if is_complex {
            DType::ComplexF64
        } else {
            DType::F64
        });
        let (start, stop) = (start.to::<Complex<f64>>()?, stop.to::<Complex<f64>>()?);
        let steps = count.saturating_sub(self.endpoint.into()).max(1);
        let imaginary = is_complex.then(|| Line::new(start.im, stop.im, steps));
        Ok((
            Range { count, dtype },
            Line::new(start.re, stop.re, steps),
            imaginary,
        ))
    }
}

/// Points from `start` that reach exactly `stop` after `steps`.
struct Line {
    start: f64,
    stop: f64,
    steps: usize,
    step: f64,
}

impl Line {
    fn new(start: f64, stop: f64, steps: usize) -> Self {
        Self {
            start,
            stop,
            steps,
            step: (stop - start) / steps as f64,
        }
    }

    fn at(&self, i: usize) -> f64 {
        let share = || i as f64 / self.steps as f64;
        match i {
            0 => self.start,
            _ if i == self.steps => self.stop,
            _ if self.step.is_normal() => self.start + i as f64 * self.step,
            // The distance overflows, or the step underflows.
            _ if self.step.is_infinite() => self.start * (1.0 - share()) + self.stop * share(),
            _ => self.start + share() * (self.stop - self.start),
        }
    }
}

/// A [`Line`] between integers, which f64 may not hold. Its step is `quotient + remainder / steps`.
struct ExactLine {
    start: i128,
    quotient: i128,
    remainder: u128,
    steps: u128,
}

impl ExactLine {
    /// Point `i` rounded down, and whether it is an integer.
    fn at(&self, i: usize) -> (i128, bool) {
        let rest = self.remainder * i as u128;
        let below = self.start + self.quotient * i as i128 + (rest / self.steps) as i128;
        (below, rest.is_multiple_of(self.steps))
    }
}

/// A 1-D result whose elements are a monotonic function of their index.
struct Range {
    count: usize,
    dtype: DType,
}

impl Range {
    /// The line from `start` to `stop`, if these and the result are integers.
    fn exact_line(&self, start: Scalar, stop: Scalar, steps: usize) -> Option<ExactLine> {
        let (start, stop) = (whole(start)?, whole(stop)?);
        let distance = stop
            .checked_sub(start)
            .filter(|d| d.unsigned_abs() < 1 << 120)?;
        self.dtype.is_integer().then(|| ExactLine {
            start,
            quotient: distance.div_euclid(steps as i128),
            remainder: distance.rem_euclid(steps as i128) as u128,
            steps: steps as u128,
        })
    }

    fn write_integers(
        &self,
        sink: Sink<'_>,
        term: impl Fn(usize) -> i128 + Sync,
    ) -> Result<Outcome> {
        self.check_ends(&|i| Scalar::Int(term(i)))?;
        // The ends fit the dtype, so the low 64 bits are right for any integer.
        self.write(sink, |i| term(i) as i64)
    }

    fn check_ends(&self, term: &dyn Fn(usize) -> Scalar) -> Result<()> {
        let mut ends = self
            .count
            .checked_sub(1)
            .into_iter()
            .flat_map(|last| [0, last]);
        with_dtype!(self.dtype, T in numeric => ends.try_for_each(|i| term(i).to::<T>().map(drop)), other => {
            Err(error!(DType, "{other} is not a numeric dtype"))
        })
    }

    fn write_checked<W: Element>(
        &self,
        sink: Sink<'_>,
        term: impl Fn(usize) -> W + Sync,
    ) -> Result<Outcome> {
        self.check_ends(&|i| term(i).into())?;
        self.write(sink, term)
    }

    fn write<W: Element>(
        &self,
        sink: Sink<'_>,
        term: impl Fn(usize) -> W + Sync,
    ) -> Result<Outcome> {
        sink.write(Output::new(&[self.count], self.dtype)?, |out| {
            fill(out, &|start, wide: &mut [W]| {
                wide.iter_mut()
                    .zip(start..)
                    .for_each(|(slot, i)| *slot = term(i));
            })
        })
    }
}

fn fill<W: Element>(out: ViewMut<'_>, terms: &(dyn Fn(usize, &mut [W]) + Sync)) -> Result<()> {
    let nanos = out.size();
    out.fill_values(32 * BLOCK, nanos, &|| Ok(()), &|(), start, mut values| {
        let (mut wide, count) = ([W::zeroed(); BLOCK], values.count());
        for done in (0..count).step_by(BLOCK) {
            let wide = &mut wide[..BLOCK.min(count - done)];
            terms(start + done, wide);
            cast(Values::of(wide), values.slice(done..done + wide.len()));
        }
        Ok(())
    })
}
