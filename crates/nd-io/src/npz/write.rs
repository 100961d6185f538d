//! Writing an archive. It never seeks, so any writer will do.
//!
//! The zip crate writes the records, to memory. The members' bytes go around it, since it would
//! take their checksums and compress them on one thread. So it never meets a failing writer
//! either, to which it would add a directory when it is dropped.

use std::collections::VecDeque;
use std::io::{self, Cursor, Seek, SeekFrom, Write};

use nd_core::Result;
use nd_core::internal::{ensure, view_of};
use nd_kernel::threads;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, System, ZipWriter};

use super::deflate::{self, hash};
use super::locate::zip_error;
use crate::errors::in_member;
use crate::named::{Pair, check_distinct};
use crate::npy::Encoded;
use crate::npy::header::ALIGNMENT;
use crate::outgoing::{GATHER_BYTES, blocks, split};
use crate::source::{BYTES_PER_NANO, CACHED_BYTES};

/// What a record of 65,535 bytes leaves for a name, beside its fixed part and Zip64's fields.
const MAX_NAME_BYTES: usize = 65_535 - 46 - 28;

/// Members from this size on use Zip64. Some readers take the old fields for signed, and a deflated
/// member must choose before its size is known.
const LARGE: u64 = 1 << 31;

/// More than all the records of a member, or those that end an archive, take without names.
const MAX_RECORD_BYTES: u64 = 256;

/// The members of an archive, checked before any byte is written.
pub(super) struct Plan<'a> {
    names: &'a [Pair<'a>],
    members: Vec<Encoded<'a>>,
    method: CompressionMethod,
}

impl<'a> Plan<'a> {
    /// The arrays that `encoded` names are the bytes of whole `.npy` files.
    pub(super) fn new(
        arrays: &'a [Pair<'a>],
        encoded: &[String],
        method: CompressionMethod,
    ) -> Result<Self> {
        check_distinct(arrays)?;
        let members = arrays.iter().map(|(name, tensor)| {
            in_member(name, || {
                ensure!(
                    !name.contains('\0'),
                    Key,
                    "NumPy cuts a name at its first NUL; rename it"
                );
                ensure!(
                    name.len() + ".npy".len() <= MAX_NAME_BYTES,
                    Limit,
                    "the name exceeds the {MAX_NAME_BYTES} bytes that a record of 65535 has for it"
                );
                let mut member = Encoded::new(view_of(tensor))?;
                if encoded.contains(name) {
                    member.header.clear();
                }
                Ok(member)
            })
        });
        Ok(Self {
            members: members.collect::<Result<_>>()?,
            names: arrays,
            method,
        })
    }

    fn iter(&self) -> impl Iterator<Item = (&str, &Encoded<'a>)> {
        let names = self.names.iter().map(|(name, _)| name.as_str());
        names.zip(&self.members)
    }

    /// A close upper bound on the size of the archive, if one is known.
    pub(super) fn max_len(&self) -> Option<u64> {
        let lens = self
            .iter()
            .map(|(name, member)| member.len() + 2 * name.len() as u64 + MAX_RECORD_BYTES);
        (self.method == CompressionMethod::STORE)
            .then(|| lens.fold(MAX_RECORD_BYTES, u64::saturating_add))
    }

    pub(super) fn write(&self, writer: &mut dyn Write) -> Result<()> {
        match self.method {
            CompressionMethod::STORE => self.write_stored(writer),
            _ => self.write_deflated(writer),
        }
    }

    /// These have a fixed date and system, so that a file depends on its arrays alone.
    fn options(&self, member: &Encoded<'_>) -> SimpleFileOptions {
        SimpleFileOptions::DEFAULT
            .system(System::Unix)
            .compression_method(self.method)
            .large_file(member.len() >= LARGE)
    }

    /// Sizes and checksums stand before the data, where readers that cannot seek need them.
    fn write_stored(&self, writer: &mut dyn Write) -> Result<()> {
        let mut zip = ZipWriter::new(Outline::new());
        // zip completes a header when the next member starts, so the output is one member behind.
        let mut behind = self.iter();
        let mut catch_up = |outline: &mut Outline| {
            while let Some(header) = outline.take_complete() {
                let (name, member) = behind.next().expect("every header has a member");
                writer.write_all(&header)?;
                in_member(name, || member.write(writer))?;
            }
            Result::<()>::Ok(())
        };
        for (name, member) in self.iter() {
            let options = self.options(member).with_alignment(ALIGNMENT as u16);
            zip.start_file(format!("{name}.npy"), options)
                .map_err(zip_error)?;
            // SAFETY: the gap is the member's data, and zip is told its length and checksum.
            unsafe {
                let outline = zip.get_mut().expect("the archive is open");
                catch_up(outline)?;
                outline.leave_gap(member.len());
                let checksum = in_member(name, || checksum(member))?;
                zip.set_file_metadata(member.len(), checksum)
                    .map_err(zip_error)?;
            }
        }
        let mut outline = zip.finish().map_err(zip_error)?;
        catch_up(&mut outline)?;
        Ok(writer.write_all(outline.pieces[0].1.get_ref())?)
    }

    fn write_deflated(&self, writer: &mut dyn Write) -> Result<()> {
        let mut zip = ZipWriter::new_stream(Vec::new());
        let mut blocks = deflate::in_rounds(&self.members);
        for (name, member) in self.iter() {
            zip.start_file(format!("{name}.npy"), self.options(member))
                .map_err(zip_error)?;
            let mut checksum = hash(&member.header);
            // SAFETY: the blocks are the member's data, and zip is told its length and checksum.
            // Its own encoder, which is given nothing, ends the stream with an empty last block.
            unsafe {
                let counted = zip.get_mut().expect("the archive is open");
                for block in blocks.by_ref().take(deflate::ranges(member).len()) {
                    let block = in_member(name, || block)?;
                    checksum.combine(&block.checksum);
                    counted.write_all(&block.bytes)?;
                    writer.write_all(counted.get_ref())?;
                    counted.get_mut().clear();
                }
                zip.set_file_metadata(member.len(), checksum.finalize())
                    .map_err(zip_error)?;
            }
        }
        Ok(writer.write_all(zip.finish().map_err(zip_error)?.get_ref())?)
    }
}

fn checksum(Encoded { header, data }: &Encoded<'_>) -> Result<u32> {
    let mut checksum = hash(header);
    if data.len() < CACHED_BYTES {
        data.with_bytes(0..data.len(), |bytes| {
            checksum.update(bytes);
            Ok(())
        })?;
        return Ok(checksum.finalize());
    }
    let hash_block = |range| data.with_bytes(range, |bytes| Ok(hash(bytes)));
    for round in blocks(data.len(), 1024 * GATHER_BYTES) {
        let nanos = round.len() / BYTES_PER_NANO;
        for part in threads::try_map(split(round, GATHER_BYTES), nanos, hash_block)? {
            checksum.combine(&part);
        }
    }
    Ok(checksum.finalize())
}

/// An archive's records in memory, with gaps for the data. zip can seek in it to fill in a header.
struct Outline {
    /// The offset and bytes of each stretch between gaps. There is always one.
    pieces: VecDeque<(u64, Cursor<Vec<u8>>)>,
    position: u64,
}

impl Outline {
    fn new() -> Self {
        Self {
            pieces: [Default::default()].into(),
            position: 0,
        }
    }

    fn leave_gap(&mut self, len: u64) {
        self.position += len;
        self.pieces.push_back((self.position, Cursor::default()));
    }

    /// The first piece, if a gap follows it.
    fn take_complete(&mut self) -> Option<Vec<u8>> {
        (self.pieces.len() > 1).then(|| Some(self.pieces.pop_front()?.1.into_inner()))?
    }
}

impl Write for Outline {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut pieces = self.pieces.iter_mut();
        let piece = pieces.rfind(|(start, _)| *start <= self.position);
        let (start, piece) = piece.ok_or(io::ErrorKind::NotSeekable)?;
        piece.set_position(self.position - *start);
        self.position += bytes.len() as u64;
        piece.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Outline {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (start, last) = self.pieces.back().expect("there is always a piece");
        self.position = match to {
            SeekFrom::Start(offset) => offset,
            SeekFrom::Current(0) => self.position,
            SeekFrom::End(0) => start + last.get_ref().len() as u64,
            _ => return Err(io::ErrorKind::NotSeekable.into()),
        };
        Ok(self.position)
    }
}
