//! Running a test at every SIMD level and on a chosen number of threads.
//!
//! The choice lives in a thread pool of its own, so tests that run side by side do not see it.

use crate::simd::{CHOSEN, Level};

/// Runs `test` once at each level that this CPU has.
pub fn for_each_level(mut test: impl FnMut(Level) + Send) {
    for level in Level::available() {
        in_pool(level, crate::threads::count(), || test(level));
    }
}

/// Runs `test` in a pool of `threads` threads, at the current SIMD level.
pub fn with_threads<R: Send>(threads: usize, test: impl FnOnce() -> R + Send) -> R {
    in_pool(Level::current(), threads, test)
}

fn in_pool<R: Send>(level: Level, threads: usize, test: impl FnOnce() -> R + Send) -> R {
    rayon_core::ThreadPoolBuilder::new()
        .num_threads(threads)
        .start_handler(move |_| CHOSEN.set(Some(level)))
        .build()
        .expect("a test can start threads")
        .install(test)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_thread_of_the_pool_sees_the_level() {
        let mut visited = 0;
        for_each_level(|level| {
            let names = with_threads(3, || rayon_core::broadcast(|_| Level::current().name()));
            assert_eq!(names, [level.name(); 3]);
            visited += 1;
        });
        assert_eq!(visited, Level::available().len());
    }
}
