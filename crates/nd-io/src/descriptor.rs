//! Paths that name an open descriptor, such as `/dev/fd/3`, to which `/dev/stdout` also leads.
//!
//! A file that was renamed over theirs would not be the one that the descriptor writes to. Opening
//! them anew would lose the descriptor's position, and whether it appends.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use crate::replace::folder_of;

/// The number that `path` names, and whether it is a descriptor of this process.
fn parse(path: &Path) -> Option<(i32, bool)> {
    let number = path.file_name().filter(|_| cfg!(unix))?.to_str()?;
    let number = number.parse().ok().filter(|&number| number >= 0)?;
    let folder = fs::canonicalize(folder_of(path)).ok()?;
    let is_folder = |own: &&str| fs::canonicalize(own).is_ok_and(|own| own == folder);
    let own = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];
    let is_own = own.iter().any(is_folder);
    (is_own || (folder.starts_with("/proc") && folder.ends_with("fd"))).then_some((number, is_own))
}

pub(crate) fn is_named_by(path: &Path) -> bool {
    parse(path).is_some()
}

/// A handle that writes where the descriptor does, if `path` names one.
pub(crate) fn open(path: &Path) -> io::Result<Option<File>> {
    match parse(path) {
        None => Ok(None),
        #[cfg(unix)]
        Some((number, true)) => {
            use std::io::Write;
            use std::os::fd::BorrowedFd;

            if number == 1 {
                io::stdout().flush()?;
            }
            // SAFETY: the caller named the descriptor, which is only duplicated. That fails if it
            // is not open.
            let borrowed = unsafe { BorrowedFd::borrow_raw(number) };
            Ok(Some(borrowed.try_clone_to_owned()?.into()))
        }
        // The position of another process cannot be shared, but appending overwrites nothing.
        Some(_) => File::options().append(true).open(path).map(Some),
    }
}
