//! The one thread policy, on the caller's rayon pool.
//!
//! An operation cuts its work into tasks and says roughly how long they take on one core. Short
//! work stays on the calling thread. Results must not depend on the number of threads, so the
//! order of floating-point operations may depend on the shapes but never on [`count`].

use std::convert::Infallible;
use std::error::Error;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;

use crate::helpers::{is_kept_busy, run_on};
use crate::machine::{HANDOVER_NANOS, WAKE_NANOS};
use crate::process::{self, PerProcess, lock};

/// The size of the rayon pool that this thread would use, or 1 if that has no threads.
pub fn count() -> usize {
    match rayon_core::current_thread_index().is_some() || has_global_pool() {
        true => rayon_core::current_num_threads(),
        false => 1,
    }
}

/// Starts rayon's global pool if need be. Left to itself, rayon panics when the system refuses a
/// thread, and in a forked child it counts on threads that are gone.
fn has_global_pool() -> bool {
    static IS_STARTED: PerProcess<OnceLock<bool>> = PerProcess::new(OnceLock::new);
    let start = || {
        // A failed start cannot be repeated, so a trial thread leaves that choice to the program.
        let trial = thread::Builder::new().spawn(|| ());
        trial.is_ok_and(|thread| thread.join().is_ok())
            && match rayon_core::ThreadPoolBuilder::new().build_global() {
                Ok(()) => true,
                // The one error without a cause is that the pool is running already.
                Err(error) => error.source().is_none(),
            }
    };
    !process::is_forked() && *IS_STARTED.get().get_or_init(start)
}

/// How many threads are worth using for work that takes `nanos` on one. Each must get at least as
/// much as it takes to wake it, unless calls follow one another so closely that it stays awake.
#[inline]
pub fn workers(nanos: usize) -> usize {
    // Asking rayon would start its global pool.
    if nanos < 2 * HANDOVER_NANOS {
        return 1;
    }
    match nanos
        / if is_kept_busy(nanos) {
            HANDOVER_NANOS
        } else {
            WAKE_NANOS
        } {
        0 | 1 => 1,
        wanted => wanted.min(count()),
    }
}

/// Runs `body` on every task. Together they take about `nanos` on one thread.
///
/// Threads take tasks one at a time, so each should last some microseconds at least.
///
/// ```
/// let mut values = vec![0; 100_000];
/// nd_kernel::threads::for_each(values.chunks_mut(10_000), 100_000, |chunk| chunk.fill(7));
/// assert!(values.iter().all(|&value| value == 7));
/// ```
pub fn for_each<I>(tasks: I, nanos: usize, body: impl Fn(I::Item) + Sync)
where
    I: Iterator + Send,
{
    let Ok(()) = try_for_each::<_, _, Infallible>(
        tasks,
        nanos,
        || Ok(()),
        |(), task| {
            body(task);
            Ok(())
        },
    );
}

/// Like [`for_each`], with a state from `init` for each thread. Stops at a failure, and returns
/// that of the earliest task.
pub fn try_for_each<I, S, E>(
    tasks: I,
    nanos: usize,
    init: impl Fn() -> Result<S, E> + Sync,
    body: impl Fn(&mut S, I::Item) -> Result<(), E> + Sync,
) -> Result<(), E>
where
    I: Iterator + Send,
    E: Send,
{
    let workers = workers(nanos).min(tasks.size_hint().1.unwrap_or(usize::MAX));
    let queue = Mutex::new(Queue {
        tasks,
        taken: 0,
        failure: None,
    });
    run_on(workers, &|| {
        let (mut state, mut failure) = (None, None);
        while let Some((index, task)) = next(&queue, failure.take()) {
            let state = match &mut state {
                Some(state) => Ok(state),
                None => init().map(|new| state.insert(new)),
            };
            let outcome = state.and_then(|state| body(state, task));
            failure = outcome.err().map(|error| (index, error));
        }
    });
    let queue = queue.into_inner().unwrap_or_else(PoisonError::into_inner);
    queue.failure.map_or(Ok(()), |(_, error)| Err(error))
}

/// Like [`for_each`], collecting the results in the order of the tasks.
pub fn try_map<I, R, E>(
    tasks: I,
    nanos: usize,
    body: impl Fn(I::Item) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E>
where
    I: ExactSizeIterator + Send,
    R: Send,
    E: Send,
{
    let mut results: Vec<_> = (0..tasks.len()).map(|_| None).collect();
    try_for_each(
        tasks.zip(&mut results),
        nanos,
        || Ok(()),
        |(), (task, slot)| {
            *slot = Some(body(task)?);
            Ok(())
        },
    )?;
    Ok(results.into_iter().flatten().collect())
}

struct Queue<I, E> {
    tasks: I,
    taken: usize,
    /// The earliest task that failed, with its error.
    failure: Option<(usize, E)>,
}

/// Reports the `failure` of a thread's last task, if any, and takes another unless one has failed.
#[inline(never)]
fn next<I: Iterator, E>(
    queue: &Mutex<Queue<I, E>>,
    failure: Option<(usize, E)>,
) -> Option<(usize, I::Item)> {
    let mut queue = lock(queue);
    if let Some((index, _)) = failure
        && queue
            .failure
            .as_ref()
            .is_none_or(|(earliest, _)| index < *earliest)
    {
        queue.failure = failure;
    }
    if queue.failure.is_some() {
        return None;
    }
    queue.taken += 1;
    Some((queue.taken - 1, queue.tasks.next()?))
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;
    use crate::testing::with_threads;

    #[test]
    fn short_work_stays_on_the_calling_thread() {
        let caller = thread::current().id();
        for_each(0..1000, 1000, |_| {
            assert_eq!(thread::current().id(), caller)
        });
    }

    #[test]
    fn long_work_uses_the_whole_pool() {
        let all_arrived = Barrier::new(3);
        let ids = with_threads(3, || {
            try_map(0..3, usize::MAX, |_| {
                all_arrived.wait();
                Ok::<_, ()>(thread::current().id())
            })
        });
        let ids: std::collections::HashSet<_> = ids.unwrap().into_iter().collect();
        assert_eq!(ids.len(), 3);
    }

    #[test]
    fn results_keep_their_order_and_the_earliest_failure_wins() {
        with_threads(4, || {
            let doubled = try_map(0..500, usize::MAX, |i| Ok::<_, ()>(2 * i));
            assert_eq!(doubled, Ok((0..1000).step_by(2).collect()));
            let failed = try_map(0..500, usize::MAX, |i| if i < 77 { Ok(i) } else { Err(i) });
            assert_eq!(failed, Err(77));
        });
    }
}
