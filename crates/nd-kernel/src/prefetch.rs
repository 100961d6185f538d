//! Asking for memory before it is needed. A hint never faults, so an address may be anything.

use crate::machine::CACHE_LINE;

/// Starts fetching the line at `address` into the first-level cache.
#[inline(always)]
pub fn prefetch(address: usize) {
    hint::<true>(address);
}

/// Starts fetching the line at `address` into the second-level cache.
#[inline(always)]
pub fn prefetch_far(address: usize) {
    hint::<false>(address);
}

/// [`prefetch`] for all of `values` at once, so they should be few.
#[inline(always)]
pub fn prefetch_all<T>(values: &[T]) {
    let lines = values.as_ptr_range();
    (lines.start.addr() / CACHE_LINE..lines.end.addr().div_ceil(CACHE_LINE))
        .for_each(|line| prefetch(line * CACHE_LINE));
}

#[inline(always)]
fn hint<const IS_NEAR: bool>(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither reads nor faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        if IS_NEAR {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(address));
        } else {
            _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address));
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
