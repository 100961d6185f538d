//! Reading one member's bytes, with its size and checksum verified.
//!
//! The zip crate's reader takes a stored member on one thread, and inflates more slowly.

use std::ops::Range;

use crc32fast::Hasher;
use nd_core::Result;
use nd_core::internal::{ensure, error};
use zip::CompressionMethod;
use zlib_rs::{Inflate, InflateFlush, Status};

use super::directory::{CENTRAL_CRC, Entry, LOCAL_METHOD, Zip};
use crate::source::{CACHED_BYTES, Region, Source};

/// Deflate cannot do better than 258 bytes for two bits.
const MAX_DEFLATE_RATIO: u64 = 1032;

/// How much of a member is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    /// As much as is asked for.
    Start,
    /// All of it, so that the checksum can be verified.
    Whole,
}

enum Member<'a> {
    Stored(Region<'a>),
    Deflated(Box<Inflater<'a>>),
}

impl Zip {
    pub(super) fn is_stored(&self, entry: &Entry) -> bool {
        self.details(entry).compression() == CompressionMethod::STORE
    }

    /// The bytes that a member takes in the store, if it is one that can be read.
    pub(super) fn locate(&self, entry: &Entry) -> Result<Range<u64>> {
        let details = self.details(entry);
        ensure!(
            !details.encrypted(),
            Unsupported,
            "the member is encrypted; unzip it first"
        );
        let range = self.packed(entry)?;
        let (packed, len) = (range.end - range.start, entry.len);
        let is_possible = match details.compression() {
            CompressionMethod::STORE => len == packed,
            CompressionMethod::DEFLATE => len / MAX_DEFLATE_RATIO <= packed,
            method => {
                let number = self.u32_at(entry.local_header + LOCAL_METHOD)? as u16;
                return Err(error!(
                    Unsupported,
                    "the member is compressed with method {number} ({method}); repack it with deflate"
                ));
            }
        };
        ensure!(
            is_possible,
            Format,
            "the archive is damaged: the member declares {len} bytes, which its {packed} cannot hold"
        );
        Ok(range)
    }

    /// Hands a member's bytes, after decompression, to `read`.
    pub(super) fn read<T>(
        &self,
        entry: &Entry,
        extent: Extent,
        read: impl FnOnce(&mut dyn Source) -> Result<T>,
    ) -> Result<T> {
        let mut member = self.open_member(entry)?;
        let value = read(match &mut member {
            Member::Stored(region) => region,
            Member::Deflated(inflater) => &mut **inflater,
        })?;
        if extent == Extent::Whole {
            self.verify(entry, member)?;
        }
        Ok(value)
    }

    fn open_member(&self, entry: &Entry) -> Result<Member<'_>> {
        let region = Region::new(&*self.store, self.locate(entry)?);
        Ok(match self.is_stored(entry) {
            true => Member::Stored(region.with_checksum()),
            false => Member::Deflated(Box::new(Inflater::new(region, entry.len))),
        })
    }

    /// Reads whatever is left, and compares the checksum with the directory's.
    fn verify(&self, entry: &Entry, member: Member<'_>) -> Result<()> {
        let actual = match member {
            Member::Stored(mut region) => region.finish_checksum()?,
            Member::Deflated(inflater) => inflater.finish_checksum()?,
        };
        let mut expected = self.details(entry).crc32();
        if actual != expected {
            // Writing through a map may have changed it since the directory was read.
            expected = self.u32_at(entry.central_header + CENTRAL_CRC)?;
        }
        ensure!(
            actual == expected,
            Format,
            "checksum mismatch: the data is damaged (CRC-32 {actual:08x}, not {expected:08x})"
        );
        Ok(())
    }

    pub(super) fn u32_at(&self, offset: u64) -> Result<u32> {
        let mut bytes = [0; 4];
        Region::new(&*self.store, offset..offset + 4).fill(&mut bytes)?;
        Ok(u32::from_le_bytes(bytes))
    }
}

struct Inflater<'a> {
    packed: Region<'a>,
    state: Inflate,
    input: Vec<u8>,
    unread: Range<usize>,
    /// Bytes still to come, if the declared size is true.
    left: u64,
    checksum: Hasher,
}

impl<'a> Inflater<'a> {
    fn new(packed: Region<'a>, len: u64) -> Self {
        let input_len = packed.remaining().unwrap_or(0).min(64 << 10);
        Self {
            packed,
            state: Inflate::new(false, 15),
            input: vec![0; input_len as usize],
            unread: 0..0,
            left: len,
            checksum: Hasher::new(),
        }
    }

    /// Inflates into `output`, which is not empty. Gives no bytes only at the end of the stream.
    fn inflate(&mut self, output: &mut [u8]) -> Result<usize> {
        let damaged = |why: &str| error!(Format, "the compressed data is damaged: {why}");
        loop {
            if self.unread.is_empty() {
                self.unread = 0..self.packed.fill(&mut self.input)?;
            }
            let (read_before, written_before) = (self.state.total_in(), self.state.total_out());
            let input = &self.input[self.unread.clone()];
            let status = self.state.decompress(input, output, InflateFlush::NoFlush);
            let status = status
                .map_err(|error| damaged(self.state.error_message().unwrap_or(error.as_str())))?;
            let read = (self.state.total_in() - read_before) as usize;
            let written = (self.state.total_out() - written_before) as usize;
            self.unread.start += read;
            if written > 0 || status == Status::StreamEnd {
                self.checksum.update(&output[..written]);
                return Ok(written);
            }
            if read == 0 {
                return Err(damaged("it is truncated"));
            }
        }
    }

    fn finish_checksum(mut self) -> Result<u32> {
        self.skip(self.left, "the member")?;
        if self.inflate(&mut [0])? > 0 {
            return Err(error!(
                Format,
                "the member is damaged: it is longer than it declares"
            ));
        }
        Ok(self.checksum.finalize())
    }
}

impl Source for Inflater<'_> {
    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let len = self.left.min(buffer.len() as u64) as usize;
        let mut filled = 0;
        while filled < len {
            match self.inflate(&mut buffer[filled..len.min(filled + CACHED_BYTES)])? {
                0 => {
                    return Err(error!(
                        Format,
                        "the member is damaged: it is shorter than it declares"
                    ));
                }
                written => filled += written,
            }
        }
        self.left -= len as u64;
        Ok(len)
    }

    fn remaining(&self) -> Option<u64> {
        Some(self.left)
    }
}
