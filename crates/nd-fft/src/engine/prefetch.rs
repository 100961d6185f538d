//! Asking for memory before it is needed.

use nd_kernel::prefetch::prefetch_all;

/// How many rows ahead a walk down the columns of a matrix asks for memory. The hardware's own
/// prefetching gives up on such long strides.
pub(super) const AHEAD: usize = 8;

/// Starts fetching `count` of `values` from index `first` on, if there are as many.
#[inline(always)]
pub(super) fn prefetch_slice<E>(values: &[E], first: usize, count: usize) {
    if let Some(values) = values.get(first..).and_then(|rest| rest.get(..count)) {
        prefetch_all(values);
    }
}
