//! Kernels that work on the bits of integers and bools.

use crate::DType;
use crate::element::with_dtype;
use crate::engine::kernels::{map, map_slices, through_others, zip, zip_slices};
use crate::values::{Values, ValuesMut};

/// One loop serves every width. `combine` must take 0 and 1 to 0 or 1, so that bools stay valid.
fn bytewise(inputs: &[Values<'_>], out: ValuesMut<'_>, combine: impl Fn(u8, u8) -> u8) {
    zip_slices(
        inputs[0].bytes(),
        inputs[1].bytes(),
        out.bytes_for_copying(),
        combine,
    );
}

pub(super) fn and(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    bytewise(inputs, out, |a, b| a & b);
}

pub(super) fn or(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    bytewise(inputs, out, |a, b| a | b);
}

pub(super) fn xor(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    bytewise(inputs, out, |a, b| a ^ b);
}

pub(super) fn invert(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    match out.dtype() {
        DType::Bool => map(inputs, out, |x: bool| !x),
        _ => map_slices(inputs[0].bytes(), out.bytes(), |x| !x),
    }
}

/// A negative count, like one of the width or more, shifts everything out.
#[inline(always)]
fn places(count: impl TryInto<u32>) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}

pub(super) fn shift_left(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(out.dtype(), T in [I8, I16, I32, I64] => zip(inputs, out, |x: T, count: T| x.unbounded_shl(places(count))), _ => {
        through_others(inputs, out, &shift_left);
    });
}

pub(super) fn shift_right(inputs: &[Values<'_>], out: ValuesMut<'_>) {
    with_dtype!(out.dtype(), T in integer => zip(inputs, out, |x: T, count: T| x.unbounded_shr(places(count))), _ => {});
}
