//! Replacing a file so that its path always holds the whole old file or the whole new one.
//!
//! The new bytes go to a draft in the same folder, which is renamed over the old file.

use std::ffi::OsStr;
use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use nd_core::Result;
use nd_core::internal::error;
use nd_kernel::threads;
use tempfile::TempPath;

use crate::errors::with_advice;
use crate::system;

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

/// Freeing a smaller file takes less time than handing it to another thread.
const SLOW_TO_FREE: u64 = 4 << 20;

/// `path` with `extension` added unless it ends so already.
pub(crate) fn with_extension(path: &Path, extension: &str) -> PathBuf {
    let name = path.file_name().map_or(&[][..], OsStr::as_encoded_bytes);
    let stem = name.strip_suffix(extension.as_bytes());
    let names_a_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    if names_a_folder || stem.is_some_and(|stem| stem.ends_with(b".")) {
        path.to_owned()
    } else {
        path.with_added_extension(extension)
    }
}

/// Replaces the file at `path` with what `write` writes, which is at most `max_len` bytes and
/// not much less. Pipes and devices cannot be replaced, and are written directly.
pub(crate) fn write_path(
    path: &Path,
    max_len: Option<u64>,
    durable: bool,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    if fs::metadata(path).is_ok_and(|old| !old.is_file()) {
        return write_stream(&mut OpenOptions::new().write(true).open(path)?, write);
    }
    let draft = Draft::new(path)?;
    let mut file = draft.file();
    if let Some(len) = max_len {
        system::reserve(file, len)?;
    }
    write_stream(&mut file, write)?;
    let len = file.stream_position()?;
    if max_len.is_some_and(|reserved| reserved != len) {
        file.set_len(len)?;
    }
    draft.commit(durable)
}

/// Runs `write` on `writer` through a buffer, and flushes both.
pub(crate) fn write_stream(
    writer: &mut dyn Write,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let mut buffered = BufWriter::with_capacity(64 << 10, writer);
    let outcome = write(&mut buffered).and_then(|()| Ok(buffered.flush()?));
    // Dropping the buffer whole would try a failed write again.
    drop(buffered.into_parts());
    outcome
}

/// A new file that takes the place of another when committed, and vanishes if it is not.
pub(crate) struct Draft {
    file: File,
    /// `None` while the file has no name, which leaves nothing behind if the process is killed.
    name: Option<TempPath>,
    target: PathBuf,
    old: Option<File>,
}

impl Draft {
    pub(crate) fn new(path: &Path) -> Result<Self> {
        Self::create(path, system::create_unnamed)
    }

    fn create(path: &Path, create_unnamed: fn(&Path) -> Option<File>) -> Result<Self> {
        let target = follow_links(path)?;
        // A rename ignores the old file's write protection, so ask for the right to write to it.
        let old = match OpenOptions::new().read(true).write(true).open(&target) {
            Ok(old) => Some(old),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error.into()),
        };
        let metadata = old.as_ref().map(File::metadata).transpose()?;
        if metadata.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(error!(Value, "the path is a pipe or a device, not a file"));
        }
        let folder = folder_of(&target);
        let (file, name) = match create_unnamed(folder) {
            Some(file) => (file, None),
            None => create_named(folder).map(|(file, name)| (file, Some(name)))?,
        };
        if let Some(metadata) = &metadata {
            inherit(&file, metadata)?;
        }
        // Windows does not rename over a file that is open.
        let is_slow = cfg!(unix) && metadata.is_some_and(|old| old.len() >= SLOW_TO_FREE);
        Ok(Self {
            file,
            name,
            target,
            old: old.filter(|_| is_slow),
        })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// Puts the draft in place. With `durable`, it is on the disk before it gets the name.
    pub(crate) fn commit(self, durable: bool) -> Result<()> {
        if durable {
            self.file.sync_all()?;
        } else {
            system::report_delayed_errors(&self.file)?;
        }
        let folder = folder_of(&self.target);
        let name = match self.name {
            Some(name) => name,
            None => draft_names()
                .make_in(folder, |name| system::link(&self.file, name))?
                .into_temp_path(),
        };
        name.persist(&self.target).map_err(|failed| failed.error)?;
        if durable {
            system::sync_folder(folder)?;
        }
        // The last handle to close frees the old file's pages, which the caller need not wait for.
        if let Some(old) = self.old.filter(|_| threads::count() > 1) {
            // If no thread starts, the handle is closed here.
            drop(std::thread::Builder::new().spawn(move || drop(old)));
        }
        Ok(())
    }
}

fn draft_names() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".ndkit-").suffix(".tmp");
    builder
}

fn create_named(folder: &Path) -> Result<(File, TempPath)> {
    // Unlike tempfile's own files, this one gets the permissions of any new file.
    let draft = draft_names().make_in(folder, |name| File::create_new(name));
    let draft = draft.map_err(|error| {
        let folder = folder.display();
        match error.kind() {
            io::ErrorKind::NotFound => with_advice(
                error,
                format_args!("the folder \"{folder}\" must be created first"),
            ),
            _ => with_advice(
                error,
                format_args!("saving creates a temporary file in \"{folder}\""),
            ),
        }
    })?;
    Ok(draft.into_parts())
}

/// Gives `file` the permissions of the old file and, as far as this user may, its owner and group.
fn inherit(file: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
    }
    // File systems without permissions refuse to set even the ones that they report.
    if file.metadata()?.permissions() != old.permissions() {
        file.set_permissions(old.permissions())?;
    }
    Ok(())
}

/// The path that `path` leads to, which need not exist.
fn follow_links(path: &Path) -> Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(link) => path = folder_of(&path).join(link),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("too many levels of symbolic links").into())
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| parent != &Path::new(""));
    parent.unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_draft_changes_nothing_until_it_is_committed() {
        let unsupported: fn(&Path) -> Option<File> = |_| None;
        for create_unnamed in [system::create_unnamed, unsupported] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("file");
            fs::write(&path, "old").unwrap();
            for (commit, expected) in [(false, "old"), (true, "new")] {
                let draft = Draft::create(&path, create_unnamed).unwrap();
                draft.file().write_all(b"new").unwrap();
                assert_eq!(fs::read_to_string(&path).unwrap(), "old");
                if commit {
                    draft.commit(true).unwrap();
                } else {
                    drop(draft);
                }
                assert_eq!(fs::read_to_string(&path).unwrap(), expected);
                assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
            }
        }
    }

    #[test]
    fn the_extension_is_added_only_when_missing() {
        for (path, expected) in [
            ("x", "x.npy"),
            ("x.npy", "x.npy"),
            (".npy", ".npy"),
            ("xnpy", "xnpy.npy"),
            ("lr0.1", "lr0.1.npy"),
            ("folder/", "folder/"),
        ] {
            assert_eq!(with_extension(Path::new(path), "npy"), Path::new(expected));
        }
    }
}
