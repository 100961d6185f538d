//! Sharing work among threads. Taking `dyn` bodies compiles the thread pool's loop once for all.

use nd_kernel::alloc::{AllocError, Scratch};
use nd_kernel::threads;

use super::FftReal;

/// The elements in a task of a simple loop.
pub(super) const BLOCK: usize = 1 << 13;

type Task<'a, T> = dyn Fn(&mut [T], usize) -> Result<(), AllocError> + Sync + 'a;

/// Calls `body` with a thread's own workspace and each index below `count`. A thread takes
/// `per_task` indices at a time, and all of them together take `nanos` on one core.
pub(super) fn for_each_index<T: FftReal>(
    count: usize,
    per_task: usize,
    nanos: usize,
    workspace_len: usize,
    body: &Task<T>,
) -> Result<(), AllocError> {
    threads::try_for_each(
        (0..count).step_by(per_task),
        nanos,
        || Scratch::new(workspace_len),
        |workspace, first| {
            (first..count.min(first + per_task)).try_for_each(|index| body(workspace, index))
        },
    )
}

/// Runs a light `body` on blocks of `len` of the `values`, with the index at which each begins.
pub(super) fn for_each_block<E: Send>(
    values: &mut [E],
    len: usize,
    may_use_threads: bool,
    body: &(dyn Fn(usize, &mut [E]) + Sync),
) {
    if !may_use_threads || values.len() <= len {
        return body(0, values);
    }
    let nanos = values.len();
    let blocks = values.chunks_mut(len).enumerate();
    threads::for_each(blocks, nanos, |(index, block)| body(index * len, block));
}
