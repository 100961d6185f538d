//! An archive's list of members. rawzip parses the records; the checks on them are ours.

use std::collections::{HashMap, HashSet};
use std::io;

use nd_core::internal::{ensure, error};
use nd_core::{Error, Result};
use rawzip::{CompressionMethod, ErrorKind, ZipArchive, ZipArchiveEntryWayfinder, ZipLocator};

use super::records::LOCAL_NAME_OFFSET;
use crate::errors::truncated;
use crate::format::{self, Format};
use crate::source::{Region, Source, Store};

pub(super) type Zip = ZipArchive<Box<Store>>;

/// The end record takes 22 bytes and a comment of up to 64 KiB; tape archivers pad it.
const MAX_TAIL: u64 = 1 << 20;

/// The upper half of code page 437, in which zip tools that predate UTF-8 write names.
const CP437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
                     └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";

/// What the central directory says about a member.
#[derive(Debug)]
pub(super) struct Entry {
    /// The name without `.npy`.
    pub(super) name: String,
    stored_name: Vec<u8>,
    pub(super) location: ZipArchiveEntryWayfinder,
    pub(super) method: CompressionMethod,
    pub(super) is_encrypted: bool,
    pub(super) has_descriptor: bool,
    pub(super) local_header: u64,
    pub(super) central_header: u64,
}

impl Entry {
    /// The size after decompression, as declared.
    pub(super) fn len(&self) -> u64 {
        self.location.uncompressed_size_hint()
    }

    pub(super) fn has_extension(&self) -> bool {
        self.stored_name.ends_with(b".npy")
    }

    /// No checksum covers a name, but the header before the member repeats it.
    pub(super) fn check_local_header(&self, zip: &Zip) -> Result<()> {
        let end = zip.directory_offset().min(zip.eocd_offset());
        let mut region = Region::new(&**zip.get_ref(), self.local_header.min(end)..end);
        let header = region.take(LOCAL_NAME_OFFSET + self.stored_name.len())?;
        let is_same = header.get(LOCAL_NAME_OFFSET..) == Some(&self.stored_name);
        ensure!(
            is_same,
            Format,
            "the archive is damaged: {:?} is not where its directory says",
            self.name
        );
        Ok(())
    }
}

/// Finds the directory of the archive in the first `len` bytes of `store`, and reads it.
pub(super) fn read(store: Box<Store>, len: u64) -> Result<(Zip, Vec<Entry>)> {
    let found = Format::of(&Region::new(&*store, 0..len).take(format::PREFIX)?);
    if found != Format::Zip {
        return Err(found.instead_of("a .npz archive"));
    }
    let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let locator = ZipLocator::new().max_search_space(MAX_TAIL);
    let zip = locator
        .locate_in_reader(store, &mut buffer[..4096], len)
        .map_err(|(_, error)| zip_error(error))?;

    let mut entries = Vec::new();
    let (mut records, mut packed_bytes) = (0_u64, 0_u64);
    let mut directory = zip.entries(&mut buffer);
    while let Some(record) = directory.next_entry().map_err(zip_error)? {
        records += 1;
        packed_bytes = packed_bytes.saturating_add(record.compressed_size_hint());
        let name = decode_name(record.file_path().as_bytes());
        if !is_clutter(&name, record.uncompressed_size_hint()) {
            entries.push(Entry {
                stored_name: record.file_path().as_bytes().into(),
                name,
                location: record.wayfinder(),
                method: record.compression_method(),
                is_encrypted: record.flags().is_encrypted(),
                has_descriptor: record.flags().has_data_descriptor(),
                local_header: record.local_header_offset(),
                central_header: record.central_directory_offset(),
            });
        }
    }
    // Tools without Zip64 let the count wrap around.
    if records != zip.entries_hint() && records % (1 << 16) != zip.entries_hint() {
        return Err(error!(
            Format,
            "the archive is damaged: its directory lists {records} of {} members",
            zip.entries_hint()
        ));
    }
    // Members that share their bytes could unpack to any size.
    if packed_bytes > len {
        return Err(error!(
            Format,
            "the archive is damaged: its members take {packed_bytes} bytes, but it has {len}"
        ));
    }
    let mut entries = keep_last_of_each_name(entries, &zip)?;
    drop_extensions(&mut entries);
    Ok((zip, entries))
}

pub(super) fn zip_error(error: rawzip::Error) -> Error {
    match error.into_kind() {
        ErrorKind::IO(error) if error.kind() != io::ErrorKind::UnexpectedEof => error.into(),
        ErrorKind::IO(_) | ErrorKind::Eof => truncated("a record of the archive"),
        ErrorKind::MissingEndOfCentralDirectory => {
            error!(
                Format,
                "the archive is truncated: the directory at its end is missing"
            )
        }
        other => error!(Format, "the archive is damaged: {other}"),
    }
}

fn decode_name(bytes: &[u8]) -> String {
    let legacy = |&byte: &u8| match byte.checked_sub(0x80) {
        Some(index) => CP437.chars().nth(index.into()),
        None => Some(byte.into()),
    };
    // Many tools write UTF-8 without setting the flag for it.
    String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| bytes.iter().filter_map(legacy).collect())
}

/// Whether a zip tool or a file manager added this entry.
fn is_clutter(name: &str, len: u64) -> bool {
    (name.ends_with(['/', '\\']) && len == 0)
        || (name.starts_with("__MACOSX/") && name.contains("/._"))
        || name.rsplit('/').next() == Some(".DS_Store")
}

/// As in NumPy, a name that was appended again means its last entry.
fn keep_last_of_each_name(entries: Vec<Entry>, zip: &Zip) -> Result<Vec<Entry>> {
    let mut places = HashMap::new();
    let mut unique: Vec<Entry> = Vec::new();
    for entry in entries {
        let place = *places.entry(entry.name.clone()).or_insert(unique.len());
        match unique.get_mut(place) {
            Some(earlier) => std::mem::replace(earlier, entry).check_local_header(zip)?,
            None => unique.push(entry),
        }
    }
    Ok(unique)
}

/// Drops `.npy` from each name, unless another member has the name that this leaves.
fn drop_extensions(entries: &mut [Entry]) {
    // Shortest first, so that `x.npy.npy` learns whether `x.npy` became `x`.
    let mut by_length: Vec<_> = entries.iter_mut().collect();
    by_length.sort_by_key(|entry| entry.name.len());
    let mut taken = HashSet::new();
    for entry in by_length {
        if let Some(stem) = entry
            .name
            .strip_suffix(".npy")
            .filter(|stem| !taken.contains(*stem))
        {
            entry.name.truncate(stem.len());
        }
        taken.insert(entry.name.as_str());
    }
}
