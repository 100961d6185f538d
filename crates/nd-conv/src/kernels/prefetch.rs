//! Asking for memory early, so that waiting for it overlaps with arithmetic.

use std::ops::Range;

const CACHE_LINE: usize = 64;

/// Hints that the cache line at `address`, which need not be valid, is wanted soon.
#[inline(always)]
pub(crate) fn prefetch(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch neither reads nor faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(address));
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Asks for all of `values` at once, so they should be few.
#[inline(always)]
pub(crate) fn prefetch_all<T>(values: &[T]) {
    let first = values.as_ptr().addr();
    (0..size_of_val(values).div_ceil(CACHE_LINE))
        .for_each(|line| prefetch(first + line * CACHE_LINE));
}

/// Memory that a kernel asks for a little at a time.
#[derive(Default)]
pub(crate) struct Upcoming {
    runs: Vec<Range<usize>>,
    next: usize,
}

impl Upcoming {
    pub fn clear(&mut self) {
        self.runs.clear();
        self.next = 0;
    }

    pub fn push(&mut self, address: usize, bytes: usize) {
        match self.runs.last_mut() {
            Some(last) if last.end == address => last.end += bytes,
            _ => self
                .runs
                .push(address / CACHE_LINE * CACHE_LINE..address + bytes),
        }
    }

    /// Asks for the next `lines` cache lines.
    #[inline(always)]
    pub fn request(&mut self, mut lines: usize) {
        while let Some(run) = self.runs.get_mut(self.next) {
            let count = run.len().div_ceil(CACHE_LINE).min(lines);
            (0..count).for_each(|line| prefetch(run.start + line * CACHE_LINE));
            run.start += count * CACHE_LINE;
            lines -= count;
            if lines == 0 {
                return;
            }
            self.next += 1;
        }
    }
}
