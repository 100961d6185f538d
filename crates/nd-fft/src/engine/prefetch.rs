//! Asking for memory before it is needed.

use std::ops::Range;

use nd_kernel::machine::CACHE_LINE;
use nd_kernel::prefetch::{prefetch_all, prefetch_far};

/// How many rows ahead a walk down the columns of a matrix asks for memory. The hardware's own
/// prefetching gives up on such long strides.
pub(super) const AHEAD: usize = 8;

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
                    prefetch_far(range.start + line * CACHE_LINE);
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
        prefetch_all(values);
    }
}
