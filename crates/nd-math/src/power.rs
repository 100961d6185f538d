//! Powers and square roots.

use nd_core::internal::kernels::{map, through_f32, through_others};
use nd_core::internal::{
    Number, Outcome, Output, Sink, Values, ValuesMut, View, dtypes, ensure, with_dtype,
};
use nd_core::{DType, Element, Result};
use nd_kernel::number::Wrapping;
use num_traits::PrimInt;

use crate::complex;
use crate::elementary::{COMPLEX_NANOS, FORMULA_NANOS, binary, real_or_complex};
use crate::formula::Pow;
use crate::plan::Plan;

pub(crate) fn sqrt(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    fn kernel(x: &[Values<'_>], out: ValuesMut<'_>) {
        with_dtype!(out.dtype(), T in [F32, F64] => map(x, out, T::sqrt), _ => through_f32(x, out, &kernel));
    }
    real_or_complex(x, &kernel, complex::sqrt, sink)
}

pub(crate) fn pow(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    let dtype = dtypes::countable(&[x1, x2])?;
    let plan = Plan::new([x1, x2], dtype);
    if dtype.is_complex() {
        return plan.costing(2.0 * COMPLEX_NANOS).run(sink, &complex_powers);
    }
    if dtype.is_integer() && !Output::elementwise(&[x1, x2], dtype)?.shape().contains(&0) {
        require_natural(x2)?;
    }
    if dtype.is_integer() {
        let nanos_each = if x2.size() == 1 {
            0.0
        } else {
            4.0 * FORMULA_NANOS
        };
        return plan
            .costing(nanos_each)
            .run(sink, &|x, out| raise_integers(x, out, x2.size() == 1));
    }
    match (x2.size() == 1).then(|| Simple::of(x2)).flatten() {
        Some(exponent) => plan.run(sink, &|x, out| exponent.raise(x, out)),
        None => plan.costing(4.0 * FORMULA_NANOS).run(sink, &binary::<Pow>),
    }
}

fn raise_integers(x: &[Values<'_>], out: ValuesMut<'_>, has_one_exponent: bool) {
    with_dtype!(out.dtype(), T in [I8, I16, I32, I64] => match has_one_exponent {
        true => same_powers::<T>(x, out),
        false => integer_powers::<T>(x, out),
    }, _ => through_others(x, out, &|x, out| raise_integers(x, out, has_one_exponent)));
}

/// An exponent is never negative, so a set sign bit is the top bit of an unsigned one.
fn natural<T: Element>(exponent: T) -> u64 {
    exponent.cast_to::<u64>() & (u64::MAX >> (64 - 8 * size_of::<T>()))
}

/// A common exponent for which an instruction or two give the power.
#[derive(Clone, Copy)]
enum Simple {
    Square,
    Cube,
    Root,
    Reciprocal,
}

impl Simple {
    fn of(exponent: &View<'_>) -> Option<Self> {
        match exponent.scalar_at(exponent.origin())?.to::<f64>().ok()? {
            2.0 => Some(Self::Square),
            3.0 => Some(Self::Cube),
            0.5 => Some(Self::Root),
            -1.0 => Some(Self::Reciprocal),
            _ => None,
        }
    }

    fn raise(self, x: &[Values<'_>], out: ValuesMut<'_>) {
        with_dtype!(out.dtype(), T in [F32, F64] => match self {
            Self::Square => map(x, out, |x: T| x * x),
            // What the square loses in rounding is put back, unless the cube is not a normal number.
            Self::Cube => map(x, out, |x: T| {
                let square = x * x;
                let cube = square * x;
                if cube.is_normal() { square.mul_add(x, x.mul_add(x, -square) * x) } else { cube }
            }),
            // Unlike the square root, the power is positive at -0 and at minus infinity.
            Self::Root => map(x, out, |x: T| if x == T::NEG_INFINITY { T::INFINITY } else { x.sqrt() + 0.0 }),
            Self::Reciprocal => map(x, out, T::recip),
        }, _ => through_f32(&x[..1], out, &|x, out| self.raise(x, out)));
    }
}

/// Fails if an integer exponent is negative, since the power would not be an integer.
fn require_natural(exponents: &View<'_>) -> Result<()> {
    const BLOCK: usize = 256;
    if !exponents.dtype().is_signed_integer() {
        return Ok(());
    }
    let distinct = exponents.without_repeats();
    let (reader, mut buffer) = (distinct.reader(), [0_i64; BLOCK]);
    for start in (0..distinct.size()).step_by(BLOCK) {
        let block = reader.read(start, &mut buffer[..BLOCK.min(distinct.size() - start)]);
        let least = block
            .iter()
            .fold(0, |least: i64, &exponent| least.min(exponent));
        ensure!(
            least >= 0,
            Value,
            "an integer to the power of {least} is not an integer; convert an operand to {} with `astype`",
            DType::F64
        );
    }
    Ok(())
}

fn integer_powers<T: Element + Wrapping + PrimInt>(x: &[Values<'_>], out: ValuesMut<'_>) {
    for ((slot, &base), &exponent) in out
        .typed::<T>()
        .iter_mut()
        .zip(x[0].typed::<T>())
        .zip(x[1].typed::<T>())
    {
        let (mut power, mut square, mut bits) = (T::one(), base, natural(exponent));
        while bits != 0 {
            power = power.times(if bits & 1 == 1 { square } else { T::one() });
            (square, bits) = (square.times(square), bits >> 1);
        }
        *slot = power;
    }
}

/// With one exponent for all, each step of squaring and multiplying is a loop over the block.
fn same_powers<T: Element + Wrapping + PrimInt>(x: &[Values<'_>], out: ValuesMut<'_>) {
    /// So many elements stay in the first-level cache from one step to the next.
    const CHUNK: usize = 1024;
    let exponent = natural(x[1].typed::<T>()[0]);
    let Some(top) = exponent.checked_ilog2() else {
        return out.typed().fill(T::one());
    };
    for (powers, bases) in out
        .typed::<T>()
        .chunks_mut(CHUNK)
        .zip(x[0].typed::<T>().chunks(CHUNK))
    {
        powers.copy_from_slice(bases);
        for bit in (0..top).rev() {
            let odd = exponent >> bit & 1 == 1;
            for (power, &base) in powers.iter_mut().zip(bases) {
                *power = if odd {
                    power.times(*power).times(base)
                } else {
                    power.times(*power)
                };
            }
        }
    }
}

fn complex_powers(x: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(out.dtype(), T in [ComplexF32, ComplexF64] => {
        for ((slot, base), exponent) in out.typed::<T>().iter_mut().zip(x[0].typed::<T>()).zip(x[1].typed::<T>()) {
            *slot = complex::pow(base.cast_to(), exponent.cast_to()).cast_to();
        }
    }, _ => {});
}
