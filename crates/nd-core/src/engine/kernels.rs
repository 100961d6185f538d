//! Building an element-wise [`Kernel`] from a function of single elements.

use nd_kernel::dispatch;

use super::cast::cast;
use super::elementwise::{Kernel, MAX_INPUTS};
use super::staging::Staging;
use crate::values::{Values, ValuesMut};
use crate::{DType, Element};

/// Fills `out` with `f` of the first input, compiled for each instruction set.
#[inline]
pub fn map<A: Element, R: Element>(inputs: &[Values<'_>], out: ValuesMut<'_>, f: impl Fn(A) -> R) {
    map_slices(inputs[0].typed(), out.typed(), f);
}

/// [`map`] for two inputs.
#[inline]
pub fn zip<A: Element, B: Element, R: Element>(
    inputs: &[Values<'_>],
    out: ValuesMut<'_>,
    f: impl Fn(A, B) -> R,
) {
    zip_slices(inputs[0].typed(), inputs[1].typed(), out.typed(), f);
}

/// [`map`] for typed slices.
#[inline]
pub fn map_slices<A: Copy, R>(x: &[A], out: &mut [R], f: impl Fn(A) -> R) {
    // As arguments of a function the slices are known not to overlap.
    #[inline(always)]
    fn each<A: Copy, R>(x: &[A], out: &mut [R], f: impl Fn(A) -> R) {
        for (slot, &x) in out.iter_mut().zip(x) {
            *slot = f(x);
        }
    }
    dispatch!(_ => each(x, out, f));
}

/// [`zip`] for typed slices.
#[inline]
pub fn zip_slices<A: Copy, B: Copy, R>(a: &[A], b: &[B], out: &mut [R], f: impl Fn(A, B) -> R) {
    #[inline(always)]
    fn each<A: Copy, B: Copy, R>(a: &[A], b: &[B], out: &mut [R], f: impl Fn(A, B) -> R) {
        for (slot, (&a, &b)) in out.iter_mut().zip(a.iter().zip(b)) {
            *slot = f(a, b);
        }
    }
    dispatch!(_ => each(a, b, out, f));
}

/// Runs `kernel` on f16 or bf16 inputs as f32, and rounds its results if they are floats.
pub fn through_f32(inputs: &[Values<'_>], mut out: ValuesMut<'_>, kernel: &Kernel<'_>) {
    const CHUNK: usize = 1024;
    assert!(
        inputs[0].dtype().is_float() && inputs[0].dtype().itemsize() == 2,
        "the kernel lacks this dtype"
    );
    let count = out.count();
    let mut stack = [<Staging>::EMPTY; MAX_INPUTS + 1];
    let mut buffers = stack
        .each_mut()
        .map(|staging| staging.zeros(DType::F32, count.min(CHUNK)).typed::<f32>());
    let [wide @ .., results] = &mut buffers;
    for start in (0..count).step_by(CHUNK) {
        let range = start..count.min(start + CHUNK);
        let mut slices = [Values::of::<f32>(&[]); MAX_INPUTS];
        for ((slice, wide), input) in slices.iter_mut().zip(&mut *wide).zip(inputs) {
            let wide = &mut wide[..range.len()];
            cast(input.slice(range.clone()), ValuesMut::of(wide));
            *slice = Values::of(wide);
        }
        if out.dtype().is_float() {
            let results = &mut results[..range.len()];
            kernel(&slices[..inputs.len()], ValuesMut::of(results));
            cast(Values::of(results), out.slice(range));
        } else {
            kernel(&slices[..inputs.len()], out.slice(range));
        }
    }
}
