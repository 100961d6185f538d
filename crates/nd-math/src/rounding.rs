//! Rounding, and stepping from one float to the next.

use nd_core::Result;
use nd_core::internal::kernels::{map_slices, through_f32, zip};
use nd_core::internal::{Outcome, Sink, Values, ValuesMut, View, dtypes, with_dtype};

use crate::parts::{parts, parts_mut};
use crate::plan::{Plan, real_floating, unchanged};

#[derive(Clone, Copy)]
enum Direction {
    Down,
    Up,
    TowardZero,
    Nearest,
}

pub(crate) fn floor(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    dtypes::require_real(x.dtype())?;
    to_whole(x, Direction::Down, sink)
}

pub(crate) fn ceil(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    dtypes::require_real(x.dtype())?;
    to_whole(x, Direction::Up, sink)
}

pub(crate) fn trunc(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    dtypes::require_real(x.dtype())?;
    to_whole(x, Direction::TowardZero, sink)
}

pub(crate) fn round(x: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    to_whole(x, Direction::Nearest, sink)
}

fn to_whole(x: &View<'_>, direction: Direction, sink: Sink<'_>) -> Result<Outcome> {
    x.require_numeric()?;
    if !x.dtype().real().is_float() {
        return unchanged(x, sink);
    }
    Plan::new([x], x.dtype()).run(sink, &|x, out| round_floats(x, out, direction))
}

fn round_floats(x: &[Values<'_>], out: ValuesMut<'_>, direction: Direction) {
    with_dtype!(out.dtype().real(), T in [F32, F64] => {
        let (x, out) = (parts(x[0]), parts_mut(out));
        match direction {
            Direction::Down => map_slices(x, out, T::floor),
            Direction::Up => map_slices(x, out, T::ceil),
            Direction::TowardZero => map_slices(x, out, T::trunc),
            Direction::Nearest => map_slices(x, out, T::round_ties_even),
        }
    }, _ => through_f32(x, out, &|x, out| round_floats(x, out, direction)));
}

pub(crate) fn around(x: &View<'_>, decimals: isize, sink: Sink<'_>) -> Result<Outcome> {
    x.require_numeric()?;
    let places = decimals.unsigned_abs();
    if x.dtype().real().is_float() {
        let scale = 10_f64.powf(places as f64);
        Plan::new([x], x.dtype()).run(sink, &|x, out| round_scaled(x, out, scale, decimals < 0))
    } else if x.dtype().is_integer() && decimals < 0 {
        // Every integer of 64 bits is nearer to zero than to 10^20.
        let unit = 10_i128.pow(places.min(20) as u32);
        Plan::new([x], x.dtype()).costing(5.0).run(sink, &|x, out| {
            with_dtype!(out.dtype(), T in integer => {
                for (slot, &x) in out.typed::<T>().iter_mut().zip(x[0].typed::<T>()) {
                    *slot = nearest_multiple(x.into(), unit) as T;
                }
            }, _ => {});
        })
    } else {
        unchanged(x, sink)
    }
}

/// Rounds to multiples of `scale` if `coarse`, or else of its reciprocal.
fn round_scaled(x: &[Values<'_>], out: ValuesMut<'_>, scale: f64, coarse: bool) {
    with_dtype!(out.dtype().real(), T in [F32, F64] => {
        let (x, out, scale) = (parts::<T>(x[0]), parts_mut(out), scale as T);
        if coarse {
            map_slices(x, out, move |x| {
                let count = (x / scale).round_ties_even();
                if !x.is_finite() { x } else if count == 0.0 { count } else { count * scale }
            });
        } else {
            // A number that is too large to scale has no digits that far behind the point.
            map_slices(x, out, move |x| if (x * scale).is_finite() { (x * scale).round_ties_even() / scale } else { x });
        }
    }, _ => through_f32(x, out, &|x, out| round_scaled(x, out, scale, coarse)));
}

/// A tie goes to the even multiple.
fn nearest_multiple(x: i128, unit: i128) -> i128 {
    let (count, rest) = (x.div_euclid(unit), x.rem_euclid(unit));
    (count + i128::from(2 * rest + (count & 1) > unit)) * unit
}

pub(crate) fn nextafter(x1: &View<'_>, x2: &View<'_>, sink: Sink<'_>) -> Result<Outcome> {
    Plan::new([x1, x2], real_floating(&[x1, x2])?).run(sink, &|x, out| {
        with_dtype!(out.dtype(), T in [F16, BF16, F32, F64] => zip(x, out, |from: T, to: T| {
            let zero: T = bytemuck::Zeroable::zeroed();
            match from.partial_cmp(&to) {
                None => from + to,
                Some(order) if order.is_eq() => to,
                Some(_) if from == zero => T::from_bits(1).copysign(to),
                // Floats of one sign are in the order of their bits.
                Some(order) if order.is_lt() == (from > zero) => T::from_bits(from.to_bits() + 1),
                Some(_) => T::from_bits(from.to_bits() - 1),
            }
        }), _ => {});
    })
}
