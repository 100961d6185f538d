//! File operations that only some systems have, each with a harmless stand-in for the others.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::Path;

#[cfg(target_os = "linux")]
pub(crate) use linux::{create_unnamed, link, reserve};
#[cfg(not(target_os = "linux"))]
pub(crate) use portable::{create_unnamed, link, reserve};

/// Makes the names in `folder` survive a power cut.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(not(unix)) {
        return Ok(());
    }
    File::open(folder)?
        .sync_all()
        .or_else(|error| match error.kind() {
            // Some network file systems cannot sync a folder.
            io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported => Ok(()),
            _ => Err(error),
        })
}

/// A number that every opening of `file` has for the data at `offset`. Other data rarely has it.
pub(crate) fn fingerprint(file: &File, offset: u64) -> io::Result<u64> {
    let metadata = file.metadata()?;
    #[cfg(unix)]
    let identity = {
        use std::os::unix::fs::MetadataExt;
        (metadata.dev(), metadata.ino())
    };
    #[cfg(not(unix))]
    let identity = (metadata.created().ok(), metadata.len());
    let mut hasher = DefaultHasher::new();
    (identity, offset).hash(&mut hasher);
    Ok(hasher.finish())
}

/// Network file systems report a full disk when a handle is closed, which `File` ignores.
#[cfg(unix)]
pub(crate) fn report_delayed_errors(file: &File) -> io::Result<()> {
    use std::os::fd::IntoRawFd;

    let copy = file.try_clone()?.into_raw_fd();
    // SAFETY: nothing else owns this descriptor, and it is not used again.
    Ok(unsafe { rustix::io::try_close(copy) }?)
}

#[cfg(not(unix))]
pub(crate) fn report_delayed_errors(_: &File) -> io::Result<()> {
    Ok(())
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::fd::AsRawFd;
    use std::path::PathBuf;

    use rustix::fs::{AtFlags, CWD, FallocateFlags, Mode, OFlags};
    use rustix::io::{Errno, retry_on_intr};

    use super::{File, Path, io};

    /// A file in `folder` that has no name until [`link`] gives it one.
    pub(crate) fn create_unnamed(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(mode)).ok()?);
        handle_path(&file).exists().then_some(file)
    }

    pub(crate) fn link(file: &File, name: &Path) -> io::Result<()> {
        let flags = AtFlags::SYMLINK_FOLLOW;
        Ok(rustix::fs::linkat(
            CWD,
            handle_path(file),
            CWD,
            name,
            flags,
        )?)
    }

    fn handle_path(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    /// Claims disk space for `len` bytes. A full disk then fails at once, and writing is faster.
    pub(crate) fn reserve(file: &File, len: u64) -> io::Result<()> {
        // A claim that is too large fills the disk, for every process, before it fails.
        if let Ok(disk) = rustix::fs::fstatvfs(file) {
            let free = disk.f_bfree.saturating_mul(disk.f_frsize);
            if disk.f_blocks > 0 && len > free {
                let message = format!("the file needs {len} bytes, but the disk has {free} free");
                return Err(io::Error::new(io::ErrorKind::StorageFull, message));
            }
        }
        match retry_on_intr(|| rustix::fs::fallocate(file, FallocateFlags::empty(), 0, len)) {
            Err(error @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => Err(error.into()),
            // Not every file system can reserve space.
            _ => Ok(()),
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod portable {
    use super::{File, Path, io};

    pub(crate) fn create_unnamed(_: &Path, _: u32) -> Option<File> {
        None
    }

    pub(crate) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn reserve(_: &File, _: u64) -> io::Result<()> {
        Ok(())
    }
}
