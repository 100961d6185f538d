//! Writing an archive. It never seeks, so any writer will do.

use std::collections::HashSet;
use std::io::Write;
use std::ops::Range;

use crc32fast::Hasher;
use nd_core::internal::{ensure, error, view_of};
use nd_core::{Container, Result};
use nd_kernel::threads;
use rawzip::CompressionMethod;
use zlib_rs::{Deflate, DeflateConfig, DeflateError, DeflateFlush};

use super::records::ZipWriter;
use crate::errors::in_member;
use crate::npy::Encoded;
use crate::outgoing::{GATHER_BYTES, blocks, split};
use crate::source::BYTES_PER_NANO;

/// Bytes that are compressed as one task. It is fixed, so that a file does not depend on the
/// number of threads.
const BLOCK_BYTES: usize = 256 << 10;

/// How far back deflate looks. Each block sees that much of the one before, so little is lost.
const WINDOW_BYTES: usize = 32 << 10;

/// The level that NumPy uses.
const LEVEL: i32 = 6;

/// On long runs of one value, zlib-rs gives several times zlib's size at that level. A block that
/// shrinks by this ratio is done again at the next, which takes little time on such data.
const LONG_RUN_RATIO: usize = 100;
const LONG_RUN_LEVEL: i32 = 7;

/// Blocks for each thread in a round. Their output is held until the round ends.
const ROUND_BLOCKS: usize = 32;

/// Roughly how long deflate takes to start, and for each byte.
const NANOS_PER_BLOCK: usize = 20_000;
const NANOS_PER_BYTE: usize = 20;

/// More than all the records of a member, or those that end an archive, take without names.
const MAX_RECORD_BYTES: u64 = 256;

struct Member<'a> {
    /// Without `.npy`.
    name: String,
    encoded: Encoded<'a>,
}

/// The members of an archive, checked before any byte is written.
pub(super) struct Plan<'a> {
    members: Vec<Member<'a>>,
    method: CompressionMethod,
}

impl<'a> Plan<'a> {
    pub(super) fn new(arrays: &'a Container, method: CompressionMethod) -> Result<Self> {
        let mut names = HashSet::new();
        let members = arrays.iter().map(|(name, tensor)| {
            let encoded = in_member(&name, || {
                ensure!(
                    names.insert(name.clone()),
                    Key,
                    "two leaves have this key chain; rename one"
                );
                ensure!(
                    !name.contains('\0'),
                    Key,
                    "NumPy cuts a name at its first NUL; rename it"
                );
                ensure!(
                    name.len() + ".npy".len() <= usize::from(u16::MAX),
                    Limit,
                    "the name exceeds the limit of 65535 bytes"
                );
                Encoded::new(view_of(tensor))
            })?;
            Ok(Member { name, encoded })
        });
        Ok(Self {
            members: members.collect::<Result<_>>()?,
            method,
        })
    }

    /// A close upper bound on the size of the archive, if one is known.
    pub(super) fn max_len(&self) -> Option<u64> {
        let lens = self
            .members
            .iter()
            .map(|member| member.encoded.len() + 2 * member.name.len() as u64 + MAX_RECORD_BYTES);
        (self.method == CompressionMethod::STORE)
            .then(|| lens.fold(MAX_RECORD_BYTES, u64::saturating_add))
    }

    pub(super) fn write(&self, writer: &mut dyn Write) -> Result<()> {
        let mut zip = ZipWriter::new(writer);
        let mut deflated = deflate_in_rounds(&self.members);
        for Member { name, encoded } in &self.members {
            let file_name = format!("{name}.npy");
            in_member(name, || match self.method {
                CompressionMethod::STORE => {
                    zip.add_stored(file_name, encoded.len(), checksum(encoded)?, |writer| {
                        encoded.write(writer)
                    })
                }
                _ => zip.add_deflated(file_name, encoded.len(), |writer| {
                    let mut checksum = hash(&encoded.header);
                    for block in deflated.by_ref().take(block_ranges(encoded).len()) {
                        let block = block?;
                        checksum.combine(&block.checksum);
                        writer.write_all(&block.bytes)?;
                    }
                    Ok(checksum.finalize())
                }),
            })?;
        }
        Ok(zip.finish()?)
    }
}

fn hash(bytes: &[u8]) -> Hasher {
    let mut checksum = Hasher::new();
    checksum.update(bytes);
    checksum
}

fn checksum(Encoded { header, data }: &Encoded<'_>) -> Result<u32> {
    let hash_block = |range| data.with_bytes(range, |bytes| Ok(hash(bytes)));
    let mut checksum = hash(header);
    for round in blocks(data.len(), 1024 * GATHER_BYTES) {
        let nanos = round.len() / BYTES_PER_NANO;
        for part in threads::try_map(split(round, GATHER_BYTES), nanos, hash_block)? {
            checksum.combine(&part);
        }
    }
    Ok(checksum.finalize())
}

/// Part of a deflate stream that ends on a byte, so that the next can be joined to it.
struct Block {
    bytes: Vec<u8>,
    /// Of the data alone, without the header.
    checksum: Hasher,
}

/// An array without data still has a block, for its header.
fn block_ranges(encoded: &Encoded<'_>) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
    let len = encoded.data.len();
    blocks(len.max(1), BLOCK_BYTES).map(move |range| range.start..range.end.min(len))
}

/// The blocks of all `members` in order, compressed in parallel a round at a time.
fn deflate_in_rounds(members: &[Member<'_>]) -> impl Iterator<Item = Result<Block>> {
    let mut tasks = members
        .iter()
        .flat_map(|member| block_ranges(&member.encoded).map(|range| (&member.encoded, range)));
    let rounds = std::iter::from_fn(move || {
        let mut round = Vec::from_iter(tasks.by_ref().take(ROUND_BLOCKS));
        if round.len() == ROUND_BLOCKS {
            round.extend(tasks.by_ref().take(ROUND_BLOCKS * (threads::count() - 1)));
        }
        let nanos = round
            .iter()
            .map(|(_, range)| NANOS_PER_BLOCK + range.len() * NANOS_PER_BYTE)
            .sum();
        (!round.is_empty()).then(|| {
            threads::try_map(round.into_iter(), nanos, |(encoded, range)| {
                deflate(encoded, range)
            })
        })
    });
    rounds.flat_map(|round| match round {
        Ok(blocks) => blocks.into_iter().map(Ok).collect(),
        Err(error) => vec![Err(error)],
    })
}

fn deflate(encoded: &Encoded<'_>, range: Range<usize>) -> Result<Block> {
    let seen = range.start.min(WINDOW_BYTES);
    let header = if range.start == 0 {
        &encoded.header[..]
    } else {
        &[]
    };
    let flush = if range.end == encoded.data.len() {
        DeflateFlush::Finish
    } else {
        DeflateFlush::SyncFlush
    };
    encoded
        .data
        .with_bytes(range.start - seen..range.end, |bytes| {
            let (window, data) = bytes.split_at(seen);
            let at_level = |level| {
                compress(level, window, [header, data], flush)
                    .map_err(|error| error!(Allocation, "deflate failed: {}", error.as_str()))
            };
            let mut bytes = at_level(LEVEL)?;
            if bytes.len() < data.len() / LONG_RUN_RATIO {
                bytes = at_level(LONG_RUN_LEVEL)?;
            }
            Ok(Block {
                bytes,
                checksum: hash(data),
            })
        })
}

fn compress(
    level: i32,
    window: &[u8],
    [header, data]: [&[u8]; 2],
    flush: DeflateFlush,
) -> Result<Vec<u8>, DeflateError> {
    // A negative window size asks for no zlib wrapper.
    let config = DeflateConfig {
        level,
        window_bits: -15,
        mem_level: 9,
        ..DeflateConfig::default()
    };
    let mut state = Deflate::new_with_config(config);
    let mut output = vec![0; zlib_rs::compress_bound(header.len() + data.len()) + 64];
    state.set_dictionary(window)?;
    state.compress(header, &mut output, DeflateFlush::NoFlush)?;
    state.compress(data, &mut output[state.total_out() as usize..], flush)?;
    let len = state.total_out() as usize;
    assert!(len < output.len(), "deflate stays within its bound");
    Ok(output[..len].to_vec())
}
