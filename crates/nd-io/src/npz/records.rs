//! The records around the members of a zip archive, as PKWARE's APPNOTE lays them out.
//!
//! Zip libraries tidy names as if they were paths, and a key chain must stay as it is.

use std::io::{self, Write};

use nd_core::Result;
use rawzip::CompressionMethod;

use crate::npy::header::ALIGNMENT;

const LOCAL_HEADER: &[u8] = b"PK\x03\x04";
pub(super) const DESCRIPTOR: &[u8] = b"PK\x07\x08";
const CENTRAL_HEADER: &[u8] = b"PK\x01\x02";
const ZIP64_END: &[u8] = b"PK\x06\x06";
const ZIP64_LOCATOR: &[u8] = b"PK\x06\x07";
const END: &[u8] = b"PK\x05\x06";

/// Where the CRC-32 stands in the header before a member, and in its entry in the directory.
pub(super) const LOCAL_CRC_OFFSET: u64 = 14;
pub(super) const CENTRAL_CRC_OFFSET: u64 = 16;

/// Where the name begins in the header before a member.
pub(super) const LOCAL_NAME_OFFSET: usize = 30;

const ZIP64_FIELD: u16 = 1;
/// Android's padding field, which zip tools pass over. It begins with the alignment.
const ALIGNMENT_FIELD: u16 = 0xD935;

const HAS_DESCRIPTOR: u16 = 1 << 3;
const UTF8_NAME: u16 = 1 << 11;

const VERSION_DEFLATE: u16 = 20;
const VERSION_ZIP64: u16 = 45;
const MADE_ON_UNIX: u16 = 3 << 8;
const REGULAR_FILE: u32 = 0o100_644 << 16;

/// 1980-01-01, the earliest date. With no clock in it, a file depends on its arrays alone.
const TIMESTAMP: u32 = 0x21 << 16;

/// Sizes and offsets from here on use Zip64. Some readers take the old fields for signed, and a
/// deflated member must choose before its size is known.
const LARGE: u64 = 1 << 31;

/// Little-endian fields, one after the other.
#[derive(Default)]
struct Record(Vec<u8>);

impl Record {
    fn new(signature: &[u8]) -> Self {
        Self(signature.into())
    }

    fn bytes(mut self, bytes: &[u8]) -> Self {
        self.0.extend(bytes);
        self
    }

    fn u16(self, value: u16) -> Self {
        self.bytes(&value.to_le_bytes())
    }

    fn u32(self, value: u32) -> Self {
        self.bytes(&value.to_le_bytes())
    }

    fn u64(self, value: u64) -> Self {
        self.bytes(&value.to_le_bytes())
    }

    /// A 32-bit field, or the mark that sends readers to the Zip64 field.
    fn size(self, value: u64, is_large: bool) -> Self {
        self.u32(if is_large { u32::MAX } else { value as u32 })
    }

    /// An extra field.
    fn field(self, id: u16, content: Self) -> Self {
        self.u16(id).u16(content.0.len() as u16).bytes(&content.0)
    }
}

#[derive(Clone)]
struct Entry {
    /// At most 65535 bytes.
    name: String,
    method: CompressionMethod,
    checksum: u32,
    len: u64,
    packed_len: u64,
    offset: u64,
    is_large: bool,
}

impl Entry {
    /// Appends the fields that both of a member's headers have.
    fn describe(&self, record: Record, extra: &Record) -> Record {
        let is_stored = self.method == CompressionMethod::STORE;
        record
            .u16(if self.is_large {
                VERSION_ZIP64
            } else {
                VERSION_DEFLATE
            })
            .u16(if is_stored {
                UTF8_NAME
            } else {
                UTF8_NAME | HAS_DESCRIPTOR
            })
            .u16(self.method.as_u16())
            .u32(TIMESTAMP)
            .u32(self.checksum)
            .size(self.packed_len, self.is_large)
            .size(self.len, self.is_large)
            .u16(self.name.len() as u16)
            .u16(extra.0.len() as u16)
    }

    fn sizes(&self) -> Record {
        Record::default().u64(self.len).u64(self.packed_len)
    }

    fn local_header(&self) -> Record {
        let header = |extra: &Record| {
            self.describe(Record::new(LOCAL_HEADER), extra)
                .bytes(self.name.as_bytes())
                .bytes(&extra.0)
        };
        let mut extra = Record::default();
        if self.is_large {
            extra = extra.field(ZIP64_FIELD, self.sizes());
        }
        if self.method == CompressionMethod::STORE {
            // The field's id, length and alignment take 6 bytes.
            let unpadded = self.offset + header(&extra).0.len() as u64 + 6;
            let padding = (unpadded.next_multiple_of(ALIGNMENT as u64) - unpadded) as usize;
            let content = Record::default()
                .u16(ALIGNMENT as u16)
                .bytes(&[0; ALIGNMENT][..padding]);
            extra = extra.field(ALIGNMENT_FIELD, content);
        }
        header(&extra)
    }

    fn descriptor(&self) -> Record {
        let record = Record::new(DESCRIPTOR).u32(self.checksum);
        if self.is_large {
            record.u64(self.packed_len).u64(self.len)
        } else {
            record.u32(self.packed_len as u32).u32(self.len as u32)
        }
    }

    fn central_header(&self) -> Record {
        let mut extra = Record::default();
        if self.is_large {
            extra = extra.field(ZIP64_FIELD, self.sizes().u64(self.offset));
        }
        self.describe(
            Record::new(CENTRAL_HEADER).u16(MADE_ON_UNIX | VERSION_ZIP64),
            &extra,
        )
        // No comment, the first disk, and no internal attributes.
        .bytes(&[0; 6])
        .u32(REGULAR_FILE)
        .size(self.offset, self.is_large)
        .bytes(self.name.as_bytes())
        .bytes(&extra.0)
    }
}

/// Writes an archive from front to back.
pub(super) struct ZipWriter<'a> {
    out: Counted<'a>,
    entries: Vec<Entry>,
    /// [`LARGE`], except in tests.
    large: u64,
}

impl<'a> ZipWriter<'a> {
    pub(super) fn new(writer: &'a mut dyn Write) -> Self {
        Self {
            out: Counted { writer, len: 0 },
            entries: Vec::new(),
            large: LARGE,
        }
    }

    fn entry(&self, name: String, method: CompressionMethod, len: u64) -> Entry {
        let offset = self.out.len;
        Entry {
            name,
            method,
            checksum: 0,
            len,
            packed_len: len,
            offset,
            is_large: len.max(offset) >= self.large,
        }
    }

    /// Adds the `len` bytes that `write` writes, aligned so that they can be mapped.
    pub(super) fn add_stored(
        &mut self,
        name: String,
        len: u64,
        checksum: u32,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        let entry = Entry {
            checksum,
            ..self.entry(name, CompressionMethod::STORE, len)
        };
        self.out.write_all(&entry.local_header().0)?;
        self.entries.push(entry);
        write(&mut self.out)
    }

    /// Adds the deflate stream of `len` bytes that `write` writes. It returns their checksum.
    pub(super) fn add_deflated(
        &mut self,
        name: String,
        len: u64,
        write: impl FnOnce(&mut dyn Write) -> Result<u32>,
    ) -> Result<()> {
        let mut entry = self.entry(name, CompressionMethod::DEFLATE, len);
        self.out.write_all(
            &Entry {
                len: 0,
                packed_len: 0,
                ..entry.clone()
            }
            .local_header()
            .0,
        )?;
        let start = self.out.len;
        entry.checksum = write(&mut self.out)?;
        entry.packed_len = self.out.len - start;
        self.out.write_all(&entry.descriptor().0)?;
        self.entries.push(entry);
        Ok(())
    }

    /// Writes the directory.
    pub(super) fn finish(mut self) -> io::Result<()> {
        let start = self.out.len;
        for entry in &self.entries {
            self.out.write_all(&entry.central_header().0)?;
        }
        let (end, count) = (self.out.len, self.entries.len() as u64);
        let is_large = end >= self.large || count >= u64::from(u16::MAX);
        if is_large {
            // The zeros are the numbers of disks, and 44 is the length of the rest of the record.
            let record = Record::new(ZIP64_END)
                .u64(44)
                .u16(VERSION_ZIP64)
                .u16(VERSION_ZIP64)
                .u64(0);
            self.out
                .write_all(&record.u64(count).u64(count).u64(end - start).u64(start).0)?;
            self.out
                .write_all(&Record::new(ZIP64_LOCATOR).u32(0).u64(end).u32(1).0)?;
        }
        let count = if is_large { u16::MAX } else { count as u16 };
        let record = Record::new(END).u32(0).u16(count).u16(count);
        self.out.write_all(
            &record
                .size(end - start, is_large)
                .size(start, is_large)
                .u16(0)
                .0,
        )
    }
}

struct Counted<'a> {
    writer: &'a mut dyn Write,
    len: u64,
}

impl Write for Counted<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer
            .write(bytes)
            .inspect(|&written| self.len += written as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zip64_records_are_read_back() {
        // A stored block of deflate, which holds "abc".
        const DEFLATED: &[u8] = b"\x01\x03\x00\xFC\xFFabc";
        let (mut bytes, checksum) = (Vec::new(), crc32fast::hash(b"abc"));
        let mut zip = ZipWriter {
            large: 0,
            ..ZipWriter::new(&mut bytes)
        };
        zip.add_deflated("a".into(), 3, |writer| {
            Ok(writer.write_all(DEFLATED).map(|()| checksum)?)
        })
        .unwrap();
        zip.add_stored("b".into(), 3, checksum, |writer| {
            Ok(writer.write_all(b"abc")?)
        })
        .unwrap();
        zip.finish().unwrap();

        let archive = rawzip::ZipArchive::from_slice(&bytes).unwrap();
        assert_eq!(archive.entries_hint(), 2);
        let records = archive.entries().collect::<Result<Vec<_>, _>>().unwrap();
        let [a, b] = [0, 1].map(|index| archive.get_entry(records[index].wayfinder()).unwrap());
        assert_eq!((a.data(), b.data()), (DEFLATED, &b"abc"[..]));
        assert!(
            records
                .iter()
                .all(|record| (record.crc32(), record.uncompressed_size_hint()) == (checksum, 3))
        );
        assert_eq!(b.compressed_data_range().0 % 64, 0);
    }
}
