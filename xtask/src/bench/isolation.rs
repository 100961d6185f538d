//! Keeps workers out of one another's way, with means that no library can ignore.

pub use platform::{confine, pause, resume};

/// Whether the functions of this module do anything here.
pub const IS_SUPPORTED: bool = cfg!(target_os = "linux");

#[cfg(target_os = "linux")]
mod platform {
    use std::io;
    use std::os::unix::process::CommandExt;
    use std::process::{Child, Command};

    use rustix::process::{Pid, Signal, kill_process, set_parent_process_death_signal};
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    /// Makes the process die with this one, and if `one_core`, holds all its threads to one core.
    pub fn confine(command: &mut Command, one_core: bool) -> io::Result<()> {
        let mut cores = sched_getaffinity(None)?;
        // The last core, because the first tends to serve the interrupts.
        let last = (0..CpuSet::MAX_CPU).rfind(|&core| cores.is_set(core));
        if one_core && let Some(core) = last {
            cores = CpuSet::new();
            cores.set(core);
        }
        let in_child = move || {
            // A paused worker would never notice that its input has closed.
            set_parent_process_death_signal(Some(Signal::KILL))?;
            Ok(sched_setaffinity(None, &cores)?)
        };
        // SAFETY: the closure only makes two system calls; it neither allocates nor locks.
        unsafe { command.pre_exec(in_child) };
        Ok(())
    }

    /// Stops every thread of `child`: idle thread pools spin, some for hundreds of milliseconds.
    pub fn pause(child: &Child) -> io::Result<()> {
        Ok(kill_process(Pid::from_child(child), Signal::STOP)?)
    }

    /// Undoes [`pause`].
    pub fn resume(child: &Child) -> io::Result<()> {
        Ok(kill_process(Pid::from_child(child), Signal::CONT)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    use std::io;
    use std::process::{Child, Command};

    pub fn confine(_: &mut Command, _one_core: bool) -> io::Result<()> {
        Ok(())
    }

    pub fn pause(_: &Child) -> io::Result<()> {
        Ok(())
    }

    pub fn resume(_: &Child) -> io::Result<()> {
        Ok(())
    }
}
