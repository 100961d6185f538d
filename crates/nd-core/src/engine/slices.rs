//! Loops over typed slices, compiled for each instruction set.

use nd_kernel::dispatch;

/// Sets each of `out` to `f` of its counterpart in `x`.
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

/// [`map_slices`] for two inputs.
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
