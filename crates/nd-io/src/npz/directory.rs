//! An archive's list of members. The zip crate parses it; the checks on it are ours.

use std::collections::HashSet;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use nd_core::Result;
use nd_core::internal::{ensure, error};
use zip::read::ZipFileEntry;

use super::locate::{self, Listing, Window, zip_error};
use crate::errors::excerpt;
use crate::source::{Region, Source};
use crate::store::Store;

/// The fixed parts of the header before a member and of its record in the directory, as PKWARE's
/// APPNOTE lays them out: their lengths, and the offsets of the fields that zip does not lend.
const LOCAL_LEN: usize = 30;
const LOCAL_LENGTHS: usize = 26;
pub(super) const LOCAL_METHOD: u64 = 8;
pub(super) const LOCAL_CRC: u64 = 14;
const CENTRAL_LEN: usize = 46;
const CENTRAL_LENGTHS: usize = 28;
const CENTRAL_OFFSET: usize = 42;
pub(super) const CENTRAL_CRC: u64 = 16;

/// A store, and the archive in it.
pub(super) struct Zip {
    pub(super) store: Box<dyn Store>,
    listing: Listing,
}

/// A member.
pub(super) struct Entry {
    /// The name without `.npy`.
    pub(super) name: String,
    pub(super) has_extension: bool,
    /// The size after decompression, as declared.
    pub(super) len: u64,
    pub(super) local_header: u64,
    pub(super) central_header: u64,
    stored_name: Vec<u8>,
    index: usize,
}

/// A record of the directory. zip shows only the last of each name, and no more than are counted.
struct Record {
    start: u64,
    name: Vec<u8>,
    offset: u32,
}

impl Zip {
    /// Finds the archive in the first `len` bytes of `store`, and lists its members. `cut` bytes
    /// came before the store in its file.
    pub(super) fn open(store: Box<dyn Store>, cut: u64, len: u64) -> Result<(Self, Vec<Entry>)> {
        let listing = locate::find(&*store, cut, len)?;
        let mut zip = Self { store, listing };
        let (records, end) = zip.records()?;
        if records.len() > usize::from(u16::MAX) {
            zip.recount(records.len() as u64, end)?;
        }
        let entries = zip.entries(records)?;
        Ok((zip, entries))
    }

    /// What the directory says about `entry`.
    pub(super) fn details(&self, entry: &Entry) -> ZipFileEntry<'_> {
        let details = self.listing.members.entry(entry.index);
        details.expect("the index is from the listing")
    }

    /// The bytes that `entry` takes in the store.
    pub(super) fn packed(&self, entry: &Entry) -> Result<Range<u64>> {
        let start = self.data_start(entry.local_header, &entry.stored_name)?;
        let end = start.saturating_add(self.details(entry).compressed_size());
        ensure!(
            end <= self.listing.directory,
            Format,
            "the archive is damaged: the member lies past its end"
        );
        Ok(start..end)
    }

    /// Where the header at `start` ends. No checksum covers a name, but this header repeats it.
    fn data_start(&self, start: u64, name: &[u8]) -> Result<u64> {
        let end = self.listing.directory;
        let header = Region::new(&*self.store, start.min(end)..end).take(LOCAL_LEN + name.len())?;
        ensure!(
            header.starts_with(b"PK\x03\x04")
                && header.get(LOCAL_LEN..) == Some(name)
                && usize::from(u16_at(&header, LOCAL_LENGTHS)) == name.len(),
            Format,
            "the archive is damaged: {} is not where its directory says",
            excerpt(&String::from_utf8_lossy(name))
        );
        Ok(start + header.len() as u64 + u64::from(u16_at(&header, LOCAL_LENGTHS + 2)))
    }

    /// All records of the directory, and where they end.
    fn records(&self) -> Result<(Vec<Record>, u64)> {
        let (mut records, mut start) = (Vec::new(), self.listing.directory);
        let mut reader = BufReader::new(Window::new(&*self.store, 0, self.listing.end));
        reader.seek(SeekFrom::Start(start))?;
        let mut fixed = [0; CENTRAL_LEN];
        while self.listing.end.saturating_sub(start) >= CENTRAL_LEN as u64 {
            reader.read_exact(&mut fixed)?;
            if !fixed.starts_with(b"PK\x01\x02") {
                break;
            }
            let [name_len, extra, comment] =
                [0, 2, 4].map(|at| u32::from(u16_at(&fixed, CENTRAL_LENGTHS + at)));
            let mut name = vec![0; name_len as usize];
            let read = reader.read_exact(&mut name);
            read.map_err(|error| zip_error(error.into()))?;
            reader.seek_relative((extra + comment).into())?;
            records.push(Record {
                start,
                name,
                offset: u32::from_le(bytemuck::pod_read_unaligned(&fixed[CENTRAL_OFFSET..])),
            });
            start += CENTRAL_LEN as u64 + u64::from(name_len + extra + comment);
        }
        Ok((records, start))
    }

    /// Tools without Zip64 let the count of members wrap around, and zip would read too few. So it
    /// is shown the directory that ends at `end` again, with end records that count them all.
    fn recount(&mut self, count: u64, end: u64) -> Result<()> {
        let old = &self.listing;
        if old.members.len() as u64 == count {
            return Ok(());
        }
        let offset = |at: u64| (at + old.lead).saturating_sub(old.origin).to_le_bytes();
        let suffix = [
            &b"PK\x06\x06\x2C\0\0\0\0\0\0\0\x2D\0\x2D\0\0\0\0\0\0\0\0\0"[..],
            &count.to_le_bytes().repeat(2),
            &(end - old.directory).to_le_bytes(),
            &offset(old.directory),
            b"PK\x06\x07\0\0\0\0",
            &offset(end),
            b"\x01\0\0\0PK\x05\x06\0\0\0\0",
            &[0xFF; 12],
            &[0; 2],
        ]
        .concat();
        let window = Window::new(&*self.store, old.lead, end).followed_by(&suffix);
        self.listing = window.parse().map_err(zip_error)?;
        Ok(())
    }

    /// As in NumPy, a name that was appended again means its last entry.
    fn entries(&self, mut records: Vec<Record>) -> Result<Vec<Entry>> {
        let Listing { members, lead, .. } = &self.listing;
        let damaged = |why: &str| error!(Format, "the archive is damaged: {why}");
        let (mut entries, mut packed_bytes) = (Vec::new(), 0_u64);
        let mut is_listed = vec![false; records.len()];
        for index in 0..members.len() {
            let details = members.entry(index).map_err(zip_error)?;
            let central_header = details.central_header_start().wrapping_sub(*lead);
            let place = records.binary_search_by_key(&central_header, |record| record.start);
            let place = place.map_err(|_| damaged("its directory has a gap"))?;
            is_listed[place] = true;
            packed_bytes = packed_bytes.saturating_add(details.compressed_size());
            let name = details.name().map_err(zip_error)?;
            if !is_clutter(&name, details.size()) {
                entries.push(Entry {
                    has_extension: name.ends_with(".npy"),
                    name: name.into(),
                    len: details.size(),
                    local_header: details.header_start().wrapping_sub(*lead),
                    central_header,
                    stored_name: std::mem::take(&mut records[place].name),
                    index,
                });
            }
        }
        if is_listed.last() == Some(&false) {
            return Err(damaged("its directory has more members than it counts"));
        }
        // Members that share their bytes could unpack to any size.
        if packed_bytes > self.listing.directory {
            return Err(damaged("its members take more bytes than it has"));
        }
        // A name that damage has turned into another must not pass for an older entry of that one.
        for (record, is_listed) in records.iter().zip(is_listed) {
            if !is_listed && record.offset != u32::MAX {
                let start = self.listing.origin + u64::from(record.offset);
                self.data_start(start.wrapping_sub(*lead), &record.name)?;
            }
        }
        drop_extensions(&mut entries)?;
        Ok(entries)
    }
}

fn u16_at(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

/// Whether a zip tool or a file manager added this entry.
fn is_clutter(name: &str, len: u64) -> bool {
    (name.ends_with(['/', '\\']) && len == 0)
        || (name.starts_with("__MACOSX/") && name.contains("/._"))
        || name.rsplit('/').next() == Some(".DS_Store")
}

/// Drops `.npy` from each name, unless another member has the name that this leaves.
fn drop_extensions(entries: &mut [Entry]) -> Result<()> {
    // Shortest first, so that `x.npy.npy` learns whether `x.npy` became `x`.
    let mut by_length: Vec<_> = entries.iter_mut().collect();
    by_length.sort_unstable_by_key(|entry| entry.name.len());
    let mut taken = HashSet::new();
    for entry in by_length {
        let stem = entry.name.strip_suffix(".npy");
        if let Some(stem) = stem.filter(|stem| !taken.contains(*stem)) {
            entry.name.truncate(stem.len());
        }
        ensure!(
            taken.insert(entry.name.as_str()),
            Format,
            "two members are named {}, in different encodings",
            excerpt(&entry.name)
        );
    }
    Ok(())
}
