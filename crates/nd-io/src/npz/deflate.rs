//! Compressing members in blocks, on several threads and in bounded memory.
//!
//! The zip crate runs members side by side, but holds each one's output whole, and never splits one.

use std::ops::Range;

use crc32fast::Hasher;
use nd_core::Result;
use nd_core::internal::error;
use nd_kernel::threads;
use zlib_rs::{Deflate, DeflateConfig, DeflateError, DeflateFlush};

use crate::npy::Encoded;
use crate::outgoing::blocks;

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

pub(super) fn hash(bytes: &[u8]) -> Hasher {
    let mut checksum = Hasher::new();
    checksum.update(bytes);
    checksum
}

/// Part of a deflate stream that ends on a byte, so that the next can be joined to it.
pub(super) struct Block {
    pub(super) bytes: Vec<u8>,
    /// Of the data alone, without the header.
    pub(super) checksum: Hasher,
}

/// An array without data still has a block, for its header.
pub(super) fn ranges(encoded: &Encoded<'_>) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
    let len = encoded.data.len();
    blocks(len.max(1), BLOCK_BYTES).map(move |range| range.start..range.end.min(len))
}

/// The blocks of all `members` in order, compressed in parallel a round at a time.
pub(super) fn in_rounds(members: &[Encoded<'_>]) -> impl Iterator<Item = Result<Block>> {
    let mut tasks = members
        .iter()
        .flat_map(|member| ranges(member).map(move |range| (member, range)));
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
    encoded
        .data
        .with_bytes(range.start - seen..range.end, |bytes| {
            let (window, data) = bytes.split_at(seen);
            let at_level = |level| {
                compress(level, window, [header, data])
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
) -> Result<Vec<u8>, DeflateError> {
    // Setting up takes longer than compressing a small member, so it gets small tables. The last
    // 262 bytes of a window are not searched.
    let len = window.len() + header.len() + data.len();
    let bits = ((len + 262).ilog2() as i32 + 1).clamp(9, 15);
    // A negative window size asks for no zlib wrapper.
    let config = DeflateConfig {
        level,
        window_bits: -bits,
        mem_level: bits - 6,
        ..DeflateConfig::default()
    };
    let mut state = Deflate::new_with_config(config);
    let mut output = vec![0; zlib_rs::compress_bound(header.len() + data.len()) + 64];
    state.set_dictionary(window)?;
    state.compress(header, &mut output, DeflateFlush::NoFlush)?;
    let rest = &mut output[state.total_out() as usize..];
    state.compress(data, rest, DeflateFlush::SyncFlush)?;
    let len = state.total_out() as usize;
    assert!(len < output.len(), "deflate stays within its bound");
    Ok(output[..len].to_vec())
}
