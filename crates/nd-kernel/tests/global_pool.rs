//! Sharing the global pool with a program's own jobs. The pool's size makes this a process of its own.

use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use nd_kernel::threads;

#[test]
fn a_stream_of_calls_does_not_hold_up_a_waiting_job() {
    let pool = rayon_core::ThreadPoolBuilder::new().num_threads(2);
    pool.build_global().unwrap();
    let (halves, caller) = (Barrier::new(2), Barrier::new(2));
    // The first half ends at once, so its thread is the only one that is free to help.
    let job = || {
        let slow_half = || {
            halves.wait();
            caller.wait();
            thread::sleep(Duration::from_millis(50));
        };
        rayon_core::join(|| halves.wait(), slow_half);
    };
    thread::scope(|scope| {
        let job = scope.spawn(job);
        caller.wait();
        let start = Instant::now();
        while !job.is_finished() {
            assert!(
                start.elapsed() < Duration::from_secs(30),
                "the job is held up"
            );
            threads::for_each(0..2, usize::MAX, |_| {
                thread::sleep(Duration::from_micros(100))
            });
        }
    });
}
