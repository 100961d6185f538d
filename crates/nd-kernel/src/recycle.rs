//! A bounded store of freed blocks.
//!
//! Fresh memory costs a page fault and a clearing pass, which take longer than most element-wise
//! operations. A block that was a tensor before is mapped and initialised already.

use std::collections::VecDeque;
use std::sync::Mutex;

use crate::alloc::Block;
use crate::process::{PerProcess, lock};

/// Smaller blocks are cleared faster than the store is searched.
const MIN_BYTES: usize = 4 << 10;
const MAX_BLOCKS: usize = 32;
const DEFAULT_MIB: usize = 160;

static MAX_BYTES: PerProcess<usize> = PerProcess::new(|| {
    let mebibytes = std::env::var("NDKIT_CACHE_MIB")
        .ok()
        .and_then(|text| text.parse().ok());
    mebibytes.unwrap_or(DEFAULT_MIB).saturating_mul(1 << 20)
});

/// The most recently freed block, which is the likeliest to be in a cache, comes first.
static STORE: PerProcess<Mutex<VecDeque<Block>>> = PerProcess::new(Mutex::default);

/// A stored block of at least `size` bytes that wastes at most an eighth.
pub(crate) fn take(size: usize, align: usize) -> Option<Block> {
    if size < MIN_BYTES {
        return None;
    }
    let fits = |block: &Block| {
        block.align() == align
            && block
                .size()
                .checked_sub(size)
                .is_some_and(|spare| spare <= size / 8)
    };
    let mut store = lock(STORE.get());
    let index = store.iter().position(fits)?;
    store.remove(index)
}

/// Stores `block`, all of which is initialised, and frees the oldest blocks to make room.
pub(crate) fn give(block: Block) {
    if block.size() < MIN_BYTES || block.size() > *MAX_BYTES.get() {
        return;
    }
    let mut store = lock(STORE.get());
    store.push_front(block);
    let mut total: usize = store.iter().map(Block::size).sum();
    while total > *MAX_BYTES.get() || store.len() > MAX_BLOCKS {
        total -= store.pop_back().map_or(0, |oldest| oldest.size());
    }
}

/// Frees every stored block.
pub(crate) fn clear() {
    lock(STORE.get()).clear();
}
