//! Reading one member's bytes, with its size and checksum verified.

use std::ops::Range;

use crc32fast::Hasher;
use nd_core::Result;
use nd_core::internal::error;
use rawzip::CompressionMethod;
use zlib_rs::{Inflate, InflateFlush, Status};

use super::directory::{Entry, Zip, zip_error};
use super::records::CENTRAL_CRC_OFFSET;
use crate::source::{CACHED_BYTES, Region, Source};

/// Deflate cannot do better than 258 bytes for two bits.
const MAX_DEFLATE_RATIO: u64 = 1032;

/// The bytes that a member takes in the archive.
pub(super) fn locate(zip: &Zip, entry: &Entry) -> Result<Range<u64>> {
    if entry.is_encrypted {
        return Err(error!(
            Unsupported,
            "the member is encrypted; unzip it first"
        ));
    }
    entry.check_local_header(zip)?;
    let (start, end) = zip
        .get_entry(entry.location)
        .map_err(zip_error)?
        .compressed_data_range();
    if end > zip.directory_offset().min(zip.eocd_offset()) {
        return Err(error!(
            Format,
            "the archive is damaged: the member lies past its end"
        ));
    }
    let (packed, len) = (end - start, entry.len());
    let is_possible = match entry.method {
        CompressionMethod::STORE => len == packed,
        CompressionMethod::DEFLATE => len / MAX_DEFLATE_RATIO <= packed,
        method => {
            return Err(error!(
                Unsupported,
                "the member is compressed with method {method}; repack it with deflate"
            ));
        }
    };
    if !is_possible {
        return Err(error!(
            Format,
            "the archive is damaged: the member declares {len} bytes, which its {packed} cannot hold"
        ));
    }
    Ok(start..end)
}

/// A member's bytes after decompression.
pub(super) enum Member<'a> {
    Stored(Region<'a>),
    Deflated(Box<Inflater<'a>>),
}

impl<'a> Member<'a> {
    pub(super) fn open(zip: &'a Zip, entry: &Entry) -> Result<Self> {
        let region = Region::new(&**zip.get_ref(), locate(zip, entry)?);
        Ok(match entry.method {
            CompressionMethod::STORE => Self::Stored(region.with_checksum()),
            _ => Self::Deflated(Box::new(Inflater::new(region, entry.len()))),
        })
    }

    pub(super) fn source(&mut self) -> &mut dyn Source {
        match self {
            Self::Stored(region) => region,
            Self::Deflated(inflater) => &mut **inflater,
        }
    }

    /// Reads whatever is left, and compares the checksum with the directory's.
    pub(super) fn verify(self, zip: &Zip, entry: &Entry) -> Result<()> {
        let actual = match self {
            Self::Stored(mut region) => region.finish_checksum()?,
            Self::Deflated(inflater) => inflater.finish_checksum()?,
        };
        // Read anew, since writing through a map changes it.
        let mut expected = [0; 4];
        let offset = entry.central_header + CENTRAL_CRC_OFFSET;
        Region::new(&**zip.get_ref(), offset..offset + 4).fill(&mut expected)?;
        match u32::from_le_bytes(expected) {
            expected if expected == actual => Ok(()),
            expected => Err(error!(
                Format,
                "checksum mismatch: the data is damaged (CRC-32 {actual:08x}, not {expected:08x})"
            )),
        }
    }
}

pub(super) struct Inflater<'a> {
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
