//! Replacing a file so that its path always holds the whole old file or the whole new one.
//!
//! The new bytes go to a draft in the same folder, which is renamed over the old file.

use std::ffi::OsStr;
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use nd_core::internal::ensure;
use nd_core::{Error, Result};
use nd_kernel::threads;
use tempfile::TempPath;

use crate::errors::with_advice;
use crate::{access, descriptor, system};

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

/// Freeing a smaller file takes less time than handing it to another thread.
const SLOW_TO_FREE: u64 = 4 << 20;

/// `path` with `extension` added unless it ends so already, or names an open descriptor.
pub(crate) fn with_extension(path: &Path, extension: &str) -> PathBuf {
    let name = path.file_name().map_or(&[][..], OsStr::as_encoded_bytes);
    let stem = name.strip_suffix(extension.as_bytes());
    let names_a_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    if names_a_folder || stem.is_some_and(|stem| stem.ends_with(b".")) || names_descriptor(path) {
        path.to_owned()
    } else {
        path.with_added_extension(extension)
    }
}

pub(crate) fn names_descriptor(path: &Path) -> bool {
    follow_links(path).is_ok_and(|target| descriptor::is_named_by(&target))
}

/// Replaces the file at `path` with what `write` writes, which is at most `max_len` bytes and
/// not much less. Open descriptors, pipes and devices cannot be replaced, and are written directly.
pub(crate) fn write_path(
    path: &Path,
    max_len: Option<u64>,
    durable: bool,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let mut write = Some(write);
    let once = &mut |writer: &mut dyn Write| write.take().expect("a file is written once")(writer);
    replace(path, max_len, durable, once)
}

fn replace(
    path: &Path,
    max_len: Option<u64>,
    durable: bool,
    write: &mut dyn FnMut(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let target = follow_links(path)?;
    if let Some(mut file) = descriptor::open(&target)? {
        write_stream(&mut file, write)?;
        if durable && file.metadata()?.is_file() {
            file.sync_all()?;
        }
        return Ok(());
    }
    if fs::metadata(path).is_ok_and(|old| !old.is_file()) {
        return write_stream(&mut OpenOptions::new().write(true).open(path)?, write);
    }
    let draft = Draft::create(target, system::create_unnamed)?;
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
        Self::create(follow_links(path)?, system::create_unnamed)
    }

    /// A draft that other processes can open.
    pub(crate) fn named(path: &Path) -> Result<Self> {
        Self::create(std::path::absolute(follow_links(path)?)?, |_, _| None)
    }

    fn create(target: PathBuf, create_unnamed: fn(&Path, u32) -> Option<File>) -> Result<Self> {
        ensure!(
            !descriptor::is_named_by(&target),
            Value,
            "the path names an open descriptor, which cannot be replaced; give a file's own path"
        );
        // A rename ignores the old file's write protection, so ask for the right to write to it.
        let old = match OpenOptions::new().read(true).write(true).open(&target) {
            Ok(old) => Some(old),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error.into()),
        };
        let metadata = old.as_ref().map(File::metadata).transpose()?;
        ensure!(
            metadata.as_ref().is_none_or(|old| old.is_file()),
            Value,
            "the path is a pipe or a device, not a file"
        );
        // Whoever opens a draft keeps the handle, so it is private until it has the old file's rights.
        let (folder, mode) = (folder_of(&target), old.as_ref().map_or(0o666, |_| 0o600));
        let (file, name) = match create_unnamed(folder, mode) {
            Some(file) => (file, None),
            None => create_named(folder, mode).map(|(file, name)| (file, Some(name)))?,
        };
        if let Some(old) = &old {
            access::inherit(&file, old).map_err(|error| {
                let advice =
                    "the old file's permissions or attributes cannot be kept; delete it first";
                with_advice(error, format_args!("{advice}"))
            })?;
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

    /// Leaves a [`named`](Self::named) draft on the disk, and returns its path and its target.
    pub(crate) fn keep(self) -> Result<[PathBuf; 2]> {
        let name = self.name.expect("the draft has a name").keep();
        Ok([name.map_err(|failed| failed.error)?, self.target])
    }

    /// The draft that [`keep`](Self::keep) left.
    pub(crate) fn resume(name: &Path, target: &Path) -> Result<Self> {
        let name = TempPath::try_from_path(name)?;
        Ok(Self {
            file: OpenOptions::new().write(true).open(&name)?,
            name: Some(name),
            target: target.into(),
            old: None,
        })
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
        name.persist(&self.target)
            .map_err(|failed| rename_error(failed.error))?;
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

fn rename_error(error: io::Error) -> Error {
    use io::ErrorKind::{CrossesDevices, PermissionDenied, ResourceBusy};
    let why = match error.kind() {
        ResourceBusy | CrossesDevices => "a file that is mounted by itself, as into a container",
        PermissionDenied if cfg!(unix) => "another user's file in a sticky folder",
        PermissionDenied => "a file that is open",
        _ => return error.into(),
    };
    let advice = format_args!(
        "a save renames a new file over the old one, which is impossible for {why}. The old file \
         is unchanged; save to another path, or open the file and save to that"
    );
    with_advice(error, advice)
}

fn draft_names() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".ndkit-").suffix(".tmp");
    builder
}

fn create_named(folder: &Path, mode: u32) -> Result<(File, TempPath)> {
    let mut options = OpenOptions::new();
    options.read(true).write(true).create_new(true);
    cfg_select! {
        unix => { std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode); }
        _ => { let _ = mode; }
    }
    let draft = draft_names().make_in(folder, |name| options.open(name));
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

/// The path that `path` leads to, which need not exist. A descriptor is not followed to its file.
fn follow_links(path: &Path) -> Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(link) if !descriptor::is_named_by(&path) => path = folder_of(&path).join(link),
            _ => return Ok(path),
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
        let unsupported: fn(&Path, u32) -> Option<File> = |_, _| None;
        for create_unnamed in [system::create_unnamed, unsupported] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("file");
            fs::write(&path, "old").unwrap();
            for (commit, expected) in [(false, "old"), (true, "new")] {
                let draft = Draft::create(path.clone(), create_unnamed).unwrap();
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
    fn a_rename_that_is_impossible_says_why() {
        for kind in [io::ErrorKind::ResourceBusy, io::ErrorKind::CrossesDevices] {
            let message = rename_error(kind.into()).to_string();
            assert!(message.contains("mounted") && message.contains("unchanged"));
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
