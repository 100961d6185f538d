//! Asking for memory before it is needed.

use std::cell::Cell;
use std::ops::Range;

use nd_kernel::machine::CACHE_LINE;
use nd_kernel::prefetch::{prefetch_all, prefetch_far};

/// How many rows ahead a walk down the columns of a matrix asks for memory. The hardware's own
/// prefetching gives up on such long strides.
pub(super) const AHEAD: usize = 8;

/// The addresses that will be read and written next.
///
/// Butterflies leave memory idle. Fetching a little with each overlaps the two.
pub(super) struct Lookahead([(Cell<usize>, usize); 2]);

impl Lookahead {
    pub(super) fn new(ranges: [Range<usize>; 2]) -> Self {
        Self(ranges.map(|range| (Cell::new(range.start), range.end)))
    }

    pub(super) fn is_done(&self) -> bool {
        self.0.iter().all(|(next, end)| next.get() >= *end)
    }

    #[inline(always)]
    pub(super) fn fetch(&self, bytes: usize) {
        let lines = bytes.div_ceil(CACHE_LINE);
        for (next, end) in &self.0 {
            let first = next.get();
            if first < *end {
                (0..lines).for_each(|line| prefetch_far(first + line * CACHE_LINE));
                next.set(first + lines * CACHE_LINE);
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
