//! Loops over typed slices, compiled for each instruction set.

use nd_kernel::dispatch;
use nd_kernel::simd::Levels;

/// Only the commonest numbers, of 4 and 8 bytes, are worth the build time of every level.
pub const fn levels_of<T>() -> Levels {
    match size_of::<T>() {
        4 | 8 => Levels::All,
        _ => Levels::UpToAvx2,
    }
}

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
    dispatch!(levels_of::<A>(); _ => each(x, out, f));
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
    dispatch!(levels_of::<A>(); _ => each(a, b, out, f));
}
