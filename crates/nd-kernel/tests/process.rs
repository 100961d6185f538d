//! Forks, and a system that refuses threads. Each test does its work in a child process.
#![cfg(target_os = "linux")]

use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, process, thread};

use nd_kernel::alloc::Scratch;
use nd_kernel::process::{PerProcess, lock};
use nd_kernel::threads;

/// Whether `check` returns within ten seconds in a forked child.
fn passes_in_child(check: impl FnOnce()) -> bool {
    // SAFETY: the child leaves by `_exit`, and the C library keeps its allocator usable there.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(10);
            libc::_exit(panic::catch_unwind(AssertUnwindSafe(check)).is_err().into());
        }
        let mut status = -1;
        child > 0 && libc::waitpid(child, &mut status, 0) == child && status == 0
    }
}

fn parallel_work() {
    let sums = threads::try_map(1..9, usize::MAX, |task: usize| {
        Scratch::<u8>::new(task << 14).map(|scratch| scratch.len() >> 14)
    });
    assert_eq!(sums.unwrap().iter().sum::<usize>(), 36);
}

#[test]
fn a_child_never_meets_a_lock_of_its_parent() {
    static NUMBER: PerProcess<Mutex<u8>> = PerProcess::new(Mutex::default);
    let mut held = lock(NUMBER.get());
    *held = 7;
    assert!(passes_in_child(|| assert_eq!(*lock(NUMBER.get()), 0)));
    drop(held);
    assert_eq!(*lock(NUMBER.get()), 7);
}

#[test]
fn a_child_of_a_busy_process_works_on_one_thread() {
    parallel_work();
    let is_over = AtomicBool::new(false);
    let all_pass = thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                parallel_work();
            }
        });
        let all_pass = (0..100).all(|_| {
            passes_in_child(|| {
                assert_eq!(threads::count(), 1);
                parallel_work();
            })
        });
        is_over.store(true, Ordering::Relaxed);
        all_pass
    });
    assert!(all_pass);
}

#[test]
fn work_goes_on_when_threads_are_refused() {
    const NAME: &str = "work_goes_on_when_threads_are_refused";
    if env::var_os(NAME).is_some() {
        assert!(thread::Builder::new().spawn(|| ()).is_err());
        assert_eq!(threads::count(), 1);
        return parallel_work();
    }
    // No thread gets a stack of this size. The harness then runs the test on its main thread.
    let output = process::Command::new(env::current_exe().unwrap())
        .args([NAME, "--test-threads=1"])
        .env("RUST_MIN_STACK", (isize::MAX / 2).to_string())
        .env(NAME, "")
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("1 passed"), "{output:?}");
}
