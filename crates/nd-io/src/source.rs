//! Where bytes come from: a stream, or a region of a file that threads can read side by side.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use crc32fast::Hasher;
use nd_core::Result;
use nd_core::internal::error;
use nd_kernel::threads;

use crate::errors::{truncated, with_advice};
use crate::store::Store;

/// Bytes that are still in the L2 cache when their checksum is taken.
pub(crate) const CACHED_BYTES: usize = 256 << 10;

/// Spans several huge pages, so that threads seldom wait for each other's page faults.
const MAX_TASK_BYTES: usize = 16 << 20;

/// Roughly how many bytes one core copies in a nanosecond.
pub(crate) const BYTES_PER_NANO: usize = 8;

/// Bytes in order.
pub(crate) trait Source {
    /// Fills `buffer` and returns how many bytes it got, which is fewer only at the end.
    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize>;

    /// How many bytes are left, if that is known without reading them.
    fn remaining(&self) -> Option<u64>;

    /// Fills the whole of `buffer` with `what`, such as "the header".
    fn fill_exact(&mut self, buffer: &mut [u8], what: &str) -> Result<()> {
        if self.fill(buffer)? < buffer.len() {
            return Err(truncated(what));
        }
        Ok(())
    }

    /// Fails if the source is known to end before `bytes` of `what`.
    fn require(&self, bytes: u64, what: &str) -> Result<()> {
        match self.remaining() {
            Some(left) if left < bytes => Err(error!(
                Format,
                "the input is truncated: {what} takes {bytes} bytes, but only {left} follow"
            )),
            _ => Ok(()),
        }
    }

    /// Reads up to `len` bytes into memory that grows as they arrive.
    fn take(&mut self, len: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while bytes.len() < len {
            let start = bytes.len();
            let step = (len - start).min(start.max(4096));
            bytes.resize(start + step, 0);
            let got = self.fill(&mut bytes[start..])?;
            if got < step {
                bytes.truncate(start + got);
                break;
            }
        }
        Ok(bytes)
    }

    /// Passes over `len` bytes of `what`.
    fn skip(&mut self, len: u64, what: &str) -> Result<()> {
        discard(self, len, what)
    }
}

fn discard(source: &mut (impl Source + ?Sized), mut len: u64, what: &str) -> Result<()> {
    let mut buffer = vec![0; len.min(CACHED_BYTES as u64) as usize];
    while len > 0 {
        let step = len.min(buffer.len() as u64);
        source.fill_exact(&mut buffer[..step as usize], what)?;
        len -= step;
    }
    Ok(())
}

/// Any reader. It is never read further than asked, so whatever follows stays in it.
pub(crate) struct Stream<R>(pub(crate) R);

impl<R: Read> Source for Stream<R> {
    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        Ok(fill_with(buffer, |rest, _| self.0.read(rest))?)
    }

    fn remaining(&self) -> Option<u64> {
        None
    }
}

/// Calls `read(rest, bytes_so_far)` until `buffer` is full or the input ends.
fn fill_with(
    buffer: &mut [u8],
    mut read: impl FnMut(&mut [u8], usize) -> io::Result<usize>,
) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match read(&mut buffer[filled..], filled) {
            Ok(0) => break,
            Ok(got) => filled += got,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// A range of a [`Store`]. Large reads go in parallel.
pub(crate) struct Region<'a> {
    store: &'a dyn Store,
    range: Range<u64>,
    checksum: Option<Hasher>,
}

impl<'a> Region<'a> {
    pub(crate) fn new(store: &'a dyn Store, range: Range<u64>) -> Self {
        Self {
            store,
            range,
            checksum: None,
        }
    }

    /// Also takes the CRC-32 of all that is read.
    pub(crate) fn with_checksum(mut self) -> Self {
        self.checksum = Some(Hasher::new());
        self
    }

    /// Reads to the end and returns the CRC-32 of the whole region.
    pub(crate) fn finish_checksum(&mut self) -> Result<u32> {
        self.skip(self.range.end - self.range.start, "the data")?;
        Ok(self.checksum.take().unwrap_or_default().finalize())
    }

    fn read_part(&self, part: &mut [u8], mut offset: u64) -> Result<Option<Hasher>> {
        let mut checksum = self.checksum.as_ref().map(|_| Hasher::new());
        let step = if checksum.is_some() {
            CACHED_BYTES
        } else {
            MAX_TASK_BYTES
        };
        for piece in part.chunks_mut(step) {
            let read = |rest: &mut [u8], done| self.store.read_at(rest, offset + done as u64);
            if fill_with(piece, read)? < piece.len() {
                return Err(error!(Format, "the file was truncated while it was open"));
            }
            if let Some(checksum) = &mut checksum {
                checksum.update(piece);
            }
            offset += piece.len() as u64;
        }
        Ok(checksum)
    }
}

impl Source for Region<'_> {
    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let len = (self.range.end - self.range.start).min(buffer.len() as u64) as usize;
        let nanos = len / BYTES_PER_NANO;
        let step = (len / (4 * threads::workers(nanos))).clamp(CACHED_BYTES, MAX_TASK_BYTES);
        let parts = buffer[..len].chunks_mut(step).enumerate();
        let checksums = threads::try_map(parts, nanos, |(index, part)| {
            self.read_part(part, self.range.start + (index * step) as u64)
        })?;
        if let Some(total) = &mut self.checksum {
            for part in checksums.iter().flatten() {
                total.combine(part);
            }
        }
        self.range.start += len as u64;
        Ok(len)
    }

    fn remaining(&self) -> Option<u64> {
        Some(self.range.end - self.range.start)
    }

    fn skip(&mut self, len: u64, what: &str) -> Result<()> {
        if self.checksum.is_some() {
            return discard(self, len, what);
        }
        self.require(len, what)?;
        self.range.start += len;
        Ok(())
    }
}

/// Opens `path` and hands its bytes to `read`. Pipes and devices are read as streams.
pub(crate) fn read_path<T>(
    path: &Path,
    read: impl FnOnce(&mut dyn Source) -> Result<T>,
) -> Result<T> {
    let file = open(path)?;
    let metadata = file.metadata()?;
    // Files that the kernel makes up as they are read report no length.
    if metadata.is_file() && metadata.len() > 0 {
        read(&mut Region::new(&file, 0..metadata.len()))
    } else {
        read(&mut Stream(file))
    }
}

/// Opens `path` for reading. If it lacks the extension that saving added, the error says so.
pub(crate) fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(|error| {
        let extended =
            ["npy", "npz", "safetensors"].map(|ending| path.with_added_extension(ending));
        match extended.iter().find(|extended| extended.is_file()) {
            Some(extended) if error.kind() == io::ErrorKind::NotFound => with_advice(
                error,
                format_args!("did you mean \"{}\"?", extended.display()),
            ),
            _ => error.into(),
        }
    })
}
