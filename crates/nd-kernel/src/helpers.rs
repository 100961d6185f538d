//! Running one closure on several threads of the caller's rayon pool.
//!
//! A sleeping thread takes tens of microseconds to wake, and a virtual machine often wakes it on
//! the core of its waker, where it is of no use. So helpers from the global pool poll for the
//! next call, and a caller waits only for those that did arrive.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock, TryLockError};
use std::time::{Duration, Instant};
use std::{iter, thread};

use rayon_core::Yield;

use crate::machine::WAKE_NANOS;
use crate::process::lock;

/// How long a thread polls, for work or for the others to finish, before it sleeps.
const POLL_TIME: Duration = Duration::from_millis(1);

/// After this long a helper takes no further call. Its thread may have been waiting inside another
/// job of the pool, which cannot go on meanwhile.
const MAX_HELP_TIME: Duration = Duration::from_millis(20);

type Work<'a> = &'a (dyn Fn() + Sync);

/// One call of [`run_on`].
struct Call {
    /// Helpers hold the read lock while they work. `None` once the caller has moved on.
    work: RwLock<Option<Work<'static>>>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

/// One entry for each helper that a call is still asking for.
static REQUESTS: Mutex<Vec<Arc<Call>>> = Mutex::new(Vec::new());

/// The length of [`REQUESTS`], to poll without the lock.
static OPEN_REQUESTS: AtomicUsize = AtomicUsize::new(0);

/// The helpers that have been asked of the global pool and have not gone back to it.
static HELPERS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_HELPER: Cell<bool> = const { Cell::new(false) };
    /// When this thread last had work to share, and how much it has had since its last pause.
    static STREAK: Cell<Option<(Instant, usize)>> = const { Cell::new(None) };
}

/// Notes that this thread has `nanos` of work, and says whether it has had so much without a pause
/// that helpers are awake, or worth waking for the calls to come.
pub(crate) fn is_kept_busy(nanos: usize) -> bool {
    // WebAssembly may have no clock, and the threads of a caller's own pool do not poll.
    if cfg!(target_family = "wasm") || rayon_core::current_thread_index().is_some() {
        return false;
    }
    let now = Instant::now();
    let streak = STREAK.get().filter(|(last, _)| now - *last < POLL_TIME / 2);
    let earlier = streak.map_or(0, |(_, earlier)| earlier);
    STREAK.set(Some((now, earlier.saturating_add(nanos))));
    earlier >= 16 * WAKE_NANOS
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
    // SAFETY: helpers use the reference only under the read lock, and `open_call` takes it away under
    // the write lock before this function returns or unwinds.
    let lent = unsafe { std::mem::transmute::<Work<'_>, Work<'static>>(work) };
    let call = Arc::new(Call {
        work: RwLock::new(Some(lent)),
        panic: Mutex::new(None),
    });
    let open_call = OpenCall(&call);
    with_requests(|requests| requests.extend(iter::repeat_n(Arc::clone(&call), helpers)));
    for _ in HELPERS.fetch_max(helpers, Ordering::SeqCst)..helpers {
        rayon_core::spawn(help);
    }
    work();
    drop(open_call);
    let panic = lock(&call.panic).take();
    if let Some(payload) = panic {
        panic::resume_unwind(payload);
    }
}

fn with_requests<R>(change: impl FnOnce(&mut Vec<Arc<Call>>) -> R) -> R {
    let mut requests = lock(&REQUESTS);
    let result = change(&mut requests);
    OPEN_REQUESTS.store(requests.len(), Ordering::SeqCst);
    result
}

/// Closes a call when it is dropped, and waits for the helpers that are in it.
struct OpenCall<'a>(&'a Arc<Call>);

impl Drop for OpenCall<'_> {
    fn drop(&mut self) {
        with_requests(|requests| requests.retain(|call| !Arc::ptr_eq(call, self.0)));
        let (work, start) = (&self.0.work, Instant::now());
        while start.elapsed() < POLL_TIME
            && matches!(work.try_write(), Err(TryLockError::WouldBlock))
        {
            thread::yield_now();
        }
        *work.write().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

/// Has a thread of the global pool join calls, until none has come for [`POLL_TIME`] or it has
/// helped for [`MAX_HELP_TIME`].
fn help() {
    let leave = || _ = HELPERS.fetch_sub(1, Ordering::SeqCst);
    // While it polls, a helper runs the pool's jobs, and one of those may be this function again.
    if IS_HELPER.replace(true) {
        return leave();
    }
    let start = Instant::now();
    let (mut idle_since, mut is_helping) = (start, true);
    while is_helping {
        if idle_since.elapsed() >= POLL_TIME {
            leave();
            is_helping = false;
            // A call may have counted on this thread a moment ago.
            take_request().inspect(|call| call.join(|| ()));
        } else if let Some(call) = take_request() {
            // Leaving before the caller moves on lets its next call ask for a successor.
            call.join(|| {
                is_helping = start.elapsed() < MAX_HELP_TIME;
                if !is_helping {
                    leave();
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

fn take_request() -> Option<Arc<Call>> {
    (OPEN_REQUESTS.load(Ordering::SeqCst) > 0).then(|| with_requests(Vec::pop))?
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
    fn a_call_outlasts_its_helper_whether_that_polled_or_slept() {
        for pause in [0, 0, 1, 5] {
            thread::sleep(POLL_TIME * pause);
            let is_done = AtomicBool::new(false);
            meet(|| {
                thread::sleep(POLL_TIME * pause);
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
