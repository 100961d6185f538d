//! The least that any pass over an input costs.

use std::hint::black_box;

use nd_kernel::{dispatch, threads};

const TASK_BYTES: usize = 2 << 20;
/// Only a hint for the thread policy.
const BYTES_PER_NANOSECOND: usize = 30;

/// Reads `bytes` with all threads and the widest vectors.
pub fn read(bytes: &[u8]) {
    let nanos = bytes.len() / BYTES_PER_NANOSECOND;
    threads::for_each(bytes.chunks(TASK_BYTES), nanos, |task| {
        let (_, words, _) = bytemuck::pod_align_to(task);
        black_box(dispatch!(_ => parity(words)));
    });
}

#[inline(always)]
fn parity(words: &[u64]) -> u64 {
    let mut total = 0;
    for word in words {
        total ^= word;
    }
    total
}
