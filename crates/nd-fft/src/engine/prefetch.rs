//! Asking for memory before it is needed.

use std::ops::Range;

pub(super) const CACHE_LINE: usize = 64;
/// How many rows ahead a walk down the columns of a matrix asks for memory. The hardware's own
/// prefetching gives up on such long strides.
pub(super) const AHEAD: usize = 8;

/// Starts fetching the cache line at `address`, which may be anything.
#[inline(always)]
pub(super) fn prefetch<const KEEP_NEAR: bool>(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        if KEEP_NEAR {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(address));
        } else {
            _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address));
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The addresses that will be read and written next.
///
/// Butterflies leave memory idle and transfers leave the arithmetic idle. Fetching a little with
/// each butterfly overlaps the two.
#[derive(Default)]
pub(super) struct Lookahead(pub(super) [Range<usize>; 2]);

impl Lookahead {
    #[inline(always)]
    pub(super) fn fetch(&mut self, bytes: usize) {
        let lines = bytes.div_ceil(CACHE_LINE);
        for range in &mut self.0 {
            if range.start < range.end {
                for line in 0..lines {
                    prefetch::<false>(range.start + line * CACHE_LINE);
                }
                range.start += lines * CACHE_LINE;
            }
        }
    }
}

/// Starts fetching `count` of `values` from index `first` on, if there are as many.
#[inline(always)]
pub(super) fn prefetch_slice<E>(values: &[E], first: usize, count: usize) {
    if let Some(values) = values.get(first..).and_then(|rest| rest.get(..count)) {
        let Range { start, end } = values.as_ptr_range();
        for address in (start.addr() / CACHE_LINE * CACHE_LINE..end.addr()).step_by(CACHE_LINE) {
            prefetch::<true>(address);
        }
    }
}
