//! Global state that survives a `fork`.
//!
//! A child inherits every lock and every half-built value, but none of the threads that would
//! finish with them. So no crate has a plain `static` lock or `LazyLock`: it has a [`PerProcess`].

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Grows in the child at each fork, and never changes in the parent.
static GENERATION: AtomicUsize = AtomicUsize::new(0);

/// Starts to notice forks. The first use of a [`PerProcess`] does so too.
pub fn watch_forks() {
    #[cfg(all(unix, not(target_os = "emscripten")))]
    {
        use std::sync::atomic::AtomicBool;

        static IS_WATCHING: AtomicBool = AtomicBool::new(false);
        extern "C" fn in_child() {
            GENERATION.fetch_add(1, Ordering::Relaxed);
        }
        // Two threads may both register. That is harmless, while waiting for a `Once` is not.
        if !IS_WATCHING.load(Ordering::Acquire) {
            // SAFETY: the handler only changes an atomic, which is allowed right after a fork.
            unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
            IS_WATCHING.store(true, Ordering::Release);
        }
    }
}

/// Whether this process was forked from one that had used ndkit.
pub(crate) fn is_forked() -> bool {
    GENERATION.load(Ordering::Relaxed) > 0
}

/// A lazy global of which a forked child makes its own, leaving the parent's untouched.
///
/// Nothing waits for the value: threads that race each make one, and all but one are dropped.
#[derive(Debug)]
pub struct PerProcess<T> {
    /// Null, or a leaked value with the generation that made it.
    current: AtomicPtr<(usize, T)>,
    make: fn() -> T,
    shared: PhantomData<T>,
}

impl<T: Send + Sync> PerProcess<T> {
    /// A global that `make` fills on first use.
    pub const fn new(make: fn() -> T) -> Self {
        Self {
            current: AtomicPtr::new(ptr::null_mut()),
            make,
            shared: PhantomData,
        }
    }

    /// The value of this process.
    #[inline]
    pub fn get(&'static self) -> &'static T {
        loop {
            let current = self.current.load(Ordering::Acquire);
            // SAFETY: a value that has been stored is never freed or lent mutably.
            match unsafe { current.as_ref() } {
                Some((made, value)) if *made == GENERATION.load(Ordering::Relaxed) => return value,
                _ => self.replace(current),
            }
        }
    }

    #[cold]
    fn replace(&self, stale: *mut (usize, T)) {
        watch_forks();
        let generation = GENERATION.load(Ordering::Relaxed);
        let new = Box::into_raw(Box::new((generation, (self.make)())));
        let stored =
            self.current
                .compare_exchange(stale, new, Ordering::Release, Ordering::Relaxed);
        if stored.is_err() {
            // SAFETY: the box was made above, and no other thread has seen it.
            drop(unsafe { Box::from_raw(new) });
        }
    }
}

/// Locks `mutex`. A panic reaches the caller anyway, so a poisoned lock needs no second report.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
