//! Running one closure on several threads of the caller's rayon pool.
//!
//! A sleeping thread takes tens of microseconds to wake, and a virtual machine often wakes it on
//! the core of its waker, where it is of no use. So helpers from the global pool linger for the
//! next call, and a caller waits only for those that did arrive.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock, TryLockError};
use std::time::{Duration, Instant};
use std::{iter, thread};

use rayon_core::Yield;

use crate::process::lock;

/// How long a thread polls, for work or for the others to finish, before it sleeps.
const LINGER: Duration = Duration::from_millis(1);

/// After this long a helper takes no further call. Its thread may have been waiting inside another
/// job of the pool, which cannot go on meanwhile.
const TERM: Duration = Duration::from_millis(20);

type Work<'a> = &'a (dyn Fn() + Sync);

/// One call of [`run_on`].
struct Call {
    /// Helpers hold the read lock while they work. `None` once the caller has moved on.
    work: RwLock<Option<Work<'static>>>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

/// Each call, once for every helper that it still wants.
static SEATS: Mutex<Vec<Arc<Call>>> = Mutex::new(Vec::new());

/// The length of [`SEATS`], to poll without the lock.
static OPEN_SEATS: AtomicUsize = AtomicUsize::new(0);

/// The helpers that have been asked of the global pool and have not gone back to it.
static HELPERS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_HELPER: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on the calling thread and on up to `workers - 1` others. Any one of them must be
/// able to finish it alone.
pub(crate) fn run_on(workers: usize, work: Work<'_>) {
    if workers <= 1 {
        work();
    } else if rayon_core::current_thread_index().is_some() {
        // A thread of a pool steals while it waits, so it takes back what nobody has started.
        rayon_core::in_place_scope(|scope| {
            (1..workers).for_each(|_| scope.spawn(|_| work()));
            work();
        });
    } else {
        run_with_helpers(workers - 1, work);
    }
}

fn run_with_helpers(helpers: usize, work: Work<'_>) {
    // SAFETY: helpers use the reference only under the read lock, and `posted` takes it away under
    // the write lock before this function returns or unwinds.
    let lent = unsafe { std::mem::transmute::<Work<'_>, Work<'static>>(work) };
    let call = Arc::new(Call {
        work: RwLock::new(Some(lent)),
        panic: Mutex::new(None),
    });
    let posted = Posted(&call);
    with_seats(|seats| seats.extend(iter::repeat_n(Arc::clone(&call), helpers)));
    for _ in HELPERS.fetch_max(helpers, Ordering::SeqCst)..helpers {
        rayon_core::spawn(help);
    }
    work();
    drop(posted);
    let panic = lock(&call.panic).take();
    if let Some(payload) = panic {
        panic::resume_unwind(payload);
    }
}

fn with_seats<R>(change: impl FnOnce(&mut Vec<Arc<Call>>) -> R) -> R {
    let mut seats = lock(&SEATS);
    let result = change(&mut seats);
    OPEN_SEATS.store(seats.len(), Ordering::SeqCst);
    result
}

/// Closes a call when it is dropped, and waits for the helpers that are in it.
struct Posted<'a>(&'a Arc<Call>);

impl Drop for Posted<'_> {
    fn drop(&mut self) {
        with_seats(|seats| seats.retain(|call| !Arc::ptr_eq(call, self.0)));
        let (work, start) = (&self.0.work, Instant::now());
        while start.elapsed() < LINGER && matches!(work.try_write(), Err(TryLockError::WouldBlock))
        {
            thread::yield_now();
        }
        *work.write().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

/// Keeps a thread of the global pool at the service of callers, until none has come for a while or
/// its term is over.
fn help() {
    let resign = || _ = HELPERS.fetch_sub(1, Ordering::SeqCst);
    // A helper that finds this job among the pool's own must not count twice.
    if IS_HELPER.replace(true) {
        return resign();
    }
    let start = Instant::now();
    let (mut idle_since, mut is_serving) = (start, true);
    while is_serving {
        if idle_since.elapsed() >= LINGER {
            resign();
            is_serving = false;
            // A call may have counted on this thread a moment ago.
            take_seat().inspect(|call| call.join(|| ()));
        } else if let Some(call) = take_seat() {
            // Resigning before the caller moves on lets its next call ask for a successor.
            call.join(|| {
                is_serving = start.elapsed() < TERM;
                if !is_serving {
                    resign();
                }
            });
            idle_since = Instant::now();
        } else if rayon_core::yield_now() != Some(Yield::Executed) {
            // The pool's other jobs come before polling, and so do the system's other threads.
            thread::yield_now();
        }
    }
    IS_HELPER.set(false);
}

fn take_seat() -> Option<Arc<Call>> {
    (OPEN_SEATS.load(Ordering::SeqCst) > 0).then(|| with_seats(Vec::pop))?
}

impl Call {
    /// Shares in the work, and runs `then` before the caller can move on.
    fn join(&self, then: impl FnOnce()) {
        let work = self.work.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(work) = *work
            && let Err(payload) = panic::catch_unwind(AssertUnwindSafe(work))
        {
            lock(&self.panic).get_or_insert(payload);
        }
        then();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use super::*;

    /// Has a helper run `on_helper` while the caller is still in its own share of the work.
    fn meet(on_helper: impl Fn() + Sync) {
        let (caller, has_arrived) = (thread::current().id(), AtomicBool::new(false));
        run_on(2, &|| {
            if thread::current().id() != caller {
                has_arrived.store(true, Ordering::SeqCst);
                return on_helper();
            }
            let start = Instant::now();
            while !has_arrived.load(Ordering::SeqCst) {
                assert!(start.elapsed() < Duration::from_secs(60), "no helper came");
                thread::yield_now();
            }
        });
    }

    #[test]
    fn a_call_outlasts_its_helper_whether_that_lingered_or_slept() {
        for pause in [0, 0, 1, 5] {
            thread::sleep(LINGER * pause);
            let is_done = AtomicBool::new(false);
            meet(|| {
                thread::sleep(LINGER * pause);
                is_done.store(true, Ordering::SeqCst);
            });
            assert!(is_done.into_inner());
        }
    }

    #[test]
    fn a_helpers_panic_reaches_the_caller() {
        let payload = panic::catch_unwind(|| meet(|| panic::panic_any(7_u8))).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&7_u8));
    }

    #[test]
    fn concurrent_and_nested_calls_all_finish_their_work() {
        let count_to = |end: usize, step: &(dyn Fn() + Sync)| {
            let next = AtomicUsize::new(0);
            run_on(3, &|| {
                while next.fetch_add(1, Ordering::Relaxed) < end {
                    step();
                }
            });
        };
        let steps = AtomicUsize::new(0);
        let step = || _ = steps.fetch_add(1, Ordering::Relaxed);
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..100).for_each(|_| count_to(5, &|| count_to(7, &step))));
            }
        });
        assert_eq!(steps.into_inner(), 4 * 100 * 5 * 7);
    }
}
