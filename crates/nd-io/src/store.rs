//! Bytes that can be read at any offset, from any thread.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Mutex, PoisonError};

pub(crate) trait Store: Send + Sync {
    /// Like [`Read::read`], at `offset`.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
}

impl Store for File {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        cfg_select! {
            unix => std::os::unix::fs::FileExt::read_at(self, buffer, offset),
            windows => std::os::windows::fs::FileExt::seek_read(self, buffer, offset),
            _ => {{
                // The handles of a file share one position.
                static TURN: Mutex<()> = Mutex::new(());
                let (_turn, mut file) = (TURN.lock(), self);
                file.seek(SeekFrom::Start(offset))?;
                file.read(buffer)
            }}
        }
    }
}

pub(crate) trait ReadSeek: Read + Seek + Send {}

impl<R: Read + Seek + Send> ReadSeek for R {}

/// The `len` bytes that a reader has from `start` on.
pub(crate) struct SharedReader {
    reader: Mutex<Box<dyn ReadSeek>>,
    pub(crate) start: u64,
    pub(crate) len: u64,
}

impl SharedReader {
    /// All of `reader` from its present position.
    pub(crate) fn new(mut reader: Box<dyn ReadSeek>) -> io::Result<Self> {
        let start = reader.stream_position()?;
        Ok(Self {
            start,
            len: reader.seek(SeekFrom::End(0))?.saturating_sub(start),
            reader: Mutex::new(reader),
        })
    }
}

impl Store for SharedReader {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut reader = self.reader.lock().unwrap_or_else(PoisonError::into_inner);
        reader.seek(SeekFrom::Start(self.start + offset.min(self.len)))?;
        reader.read(buffer)
    }
}
