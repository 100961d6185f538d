//! Finding an archive among other data.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

use nd_core::internal::error;
use nd_core::{Error, Result};
use zip::ZipArchive;
use zip::read::ZipArchiveMetadata;
use zip::result::ZipError;

use crate::errors::truncated;
use crate::format::{self, Format};
use crate::source::{Region, Source};
use crate::store::Store;

/// How much may follow an archive. Tape archivers pad it.
const MAX_TAIL: u64 = 1 << 20;

/// zip looks for the end record in the last 64 KiB of what it is shown.
const TAIL_STEP: usize = 60 << 10;

/// What the zip crate is shown of a store: `lead` bytes, the store up to `end`,
/// and then `suffix`.
///
/// The offsets in an archive count from its own start, or from that of the file that it was
/// appended to. zip allows for data before an archive, but not for data that has been cut off, for
/// which the lead stands in.
#[derive(Clone, Copy)]
pub(super) struct Window<'a> {
    store: &'a dyn Store,
    lead: u64,
    end: u64,
    suffix: &'a [u8],
    position: u64,
}

impl<'a> Window<'a> {
    pub(super) fn new(store: &'a dyn Store, lead: u64, end: u64) -> Self {
        Self {
            store,
            lead,
            end,
            suffix: &[],
            position: 0,
        }
    }

    pub(super) fn followed_by(self, suffix: &'a [u8]) -> Self {
        Self { suffix, ..self }
    }

    pub(super) fn parse(self) -> Result<Listing, ZipError> {
        let zip = ZipArchive::new(BufReader::new(self))?;
        Ok(Listing {
            members: zip.metadata(),
            lead: self.lead,
            origin: zip.offset(),
            directory: zip.central_directory_start().saturating_sub(self.lead),
            end: self.end,
        })
    }
}

impl Read for Window<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let got = match self.position.checked_sub(self.lead) {
            // zip's search for the end record may reach into the lead, but nothing should scan it.
            None if self.lead - self.position > MAX_TAIL => 0,
            None => io::repeat(0).take(self.lead - self.position).read(buffer)?,
            Some(offset) if offset < self.end => {
                let len = (self.end - offset).min(buffer.len() as u64) as usize;
                self.store.read_at(&mut buffer[..len], offset)?
            }
            Some(offset) => {
                let done = (offset - self.end).min(self.suffix.len() as u64);
                (&self.suffix[done as usize..]).read(buffer)?
            }
        };
        self.position += got as u64;
        Ok(got)
    }
}

impl Seek for Window<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (base, step) = match to {
            SeekFrom::Start(offset) => (offset, 0),
            SeekFrom::Current(step) => (self.position, step),
            SeekFrom::End(step) => (self.lead + self.end + self.suffix.len() as u64, step),
        };
        let position = base.checked_add_signed(step);
        self.position = position.ok_or(io::ErrorKind::UnexpectedEof)?;
        Ok(self.position)
    }
}

/// An archive's directory, as zip parsed it through a [`Window`] with this `lead` and `end`.
pub(super) struct Listing {
    pub(super) members: Arc<ZipArchiveMetadata>,
    pub(super) lead: u64,
    pub(super) end: u64,
    /// Where in the window the archive's offsets count from.
    pub(super) origin: u64,
    /// Where in the store the directory begins.
    pub(super) directory: u64,
}

impl Listing {
    /// Where in the store the archive begins.
    fn start(&self) -> u64 {
        let entries = (0..self.members.len()).filter_map(|index| self.members.entry(index).ok());
        let starts = entries.map(|entry| entry.header_start().saturating_sub(self.lead));
        starts.fold(self.directory, u64::min)
    }
}

/// The archive with which the first `len` bytes of `store` begin, or else the one at their end.
/// `cut` bytes came before the store in its file.
pub(super) fn find(store: &dyn Store, cut: u64, len: u64) -> Result<Listing> {
    let found = Format::of(&Region::new(store, 0..len).take(format::PREFIX)?);
    let mut listing = match last_before(store, cut, len)? {
        Ok(listing) => listing,
        Err(_) if found != Format::Zip => return Err(found.instead_of("a .npz archive")),
        Err(error) => return Err(error),
    };
    while found == Format::Zip && listing.start() > 0 {
        match last_before(store, cut, listing.start())? {
            Ok(earlier) => listing = earlier,
            // Its offsets count from the start, so it has only dropped its first members.
            Err(_) if listing.origin <= listing.lead => break,
            // It is the content of a member, in an archive that has lost its own directory.
            Err(error) => return Err(error),
        }
    }
    Ok(listing)
}

/// The last archive before `end`, or why there is none. The outer error is a failure to read.
fn last_before(store: &dyn Store, cut: u64, end: u64) -> Result<Result<Listing>> {
    let mut damage = None;
    for tail in (0..end.min(MAX_TAIL + 1)).step_by(TAIL_STEP) {
        // The last lead is beyond any offset outside Zip64, for a cut of unknown size.
        for lead in [0, cut, 1 << 32] {
            match Window::new(store, lead, end - tail).parse() {
                Ok(listing) => return Ok(Ok(listing)),
                Err(ZipError::InvalidArchive(why)) if why == "Could not find EOCD" => break,
                Err(error) => match zip_error(error) {
                    error if error.kind() == nd_core::ErrorKind::Io => return Err(error),
                    error => drop(damage.get_or_insert(error)),
                },
            }
        }
    }
    Ok(Err(damage.unwrap_or_else(|| {
        error!(
            Format,
            "the archive is truncated, or over 1 MiB follows it: the directory at its end is missing"
        )
    })))
}

pub(super) fn zip_error(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) if error.kind() != io::ErrorKind::UnexpectedEof => error.into(),
        ZipError::Io(_) => truncated("a record of the archive"),
        other => error!(Format, "the archive is damaged or truncated: {other}"),
    }
}
