//! Copying selected elements out of a tensor, and into one.

use std::sync::atomic::{AtomicBool, Ordering};

use nd_core::internal::{
    Dims, Layout, Output, Reader, Values, ValuesMut, View, ViewMut, view_mut_of,
};
use nd_core::{Order, Result};

use super::lookups::Lookups;
use super::picked::Picked;
use crate::blocks::{block_len, fill_values};

/// Runs whose positions are worked out at a time.
const BATCH: usize = 512;

/// Fills `out` with the elements of `x` that are `picked` from its layout.
pub(crate) fn gather(x: &View<'_>, picked: &Picked<'_>, out: ViewMut<'_>) -> Result<()> {
    let (runs, source) = (picked.runs(), x.values());
    let nanos = out.size() / runs.len + out.size() / 32 * x.dtype().itemsize();
    fill_values(out, nanos, &|position, mut block| {
        // A block is whole runs, or else a part of one.
        let (len, skipped) = (runs.len.min(block.count()), position % runs.len);
        let (count, mut buffer) = (block.count() / len, [0; BATCH]);
        for done in (0..count).step_by(BATCH) {
            let starts = &mut buffer[..BATCH.min(count - done)];
            runs.starts(position / runs.len + done, starts);
            starts[0] += skipped;
            let slots = block.slice(done * len..(done + starts.len()) * len);
            slots.gather_runs(source, starts, len);
        }
    })
}

/// [`gather`] for a selection that is `lanes`. Returns whether every index is in range.
pub(super) fn gather_lanes(x: &View<'_>, lanes: &Lookups<'_>, out: ViewMut<'_>) -> Result<bool> {
    let (nanos, in_range) = (out.size() / lanes.run / 2, AtomicBool::new(true));
    // Words are far smaller than blocks, so a block is whole words.
    fill_values(out, nanos, &|position, block| {
        if !lanes.gather(x.values(), position / lanes.run, block) {
            in_range.store(false, Ordering::Relaxed);
        }
    })?;
    Ok(in_range.into_inner())
}

/// A destination whose elements are numbered in the order of its memory, without its gaps.
pub(super) struct Numbered<'a> {
    /// Gives the number of the element at each index.
    pub layout: Layout,
    out: ViewMut<'a>,
}

impl<'a> Numbered<'a> {
    pub fn new(out: ViewMut<'a>) -> Result<Self> {
        let order = out.memory_order();
        let mut inverse: Dims = (0..order.len()).collect();
        nd_kernel::strided::sort_axes(&mut inverse, |axis| order[axis]);
        let out = out.permute(&order);
        Ok(Self {
            layout: Layout::dense(out.shape(), Order::C)?.permute(&inverse),
            out,
        })
    }

    /// Stores `values` in the elements that are `picked` from the layout. They have the same shape
    /// and are stored in row-major order, so the last wins where an element is picked twice.
    pub fn scatter(mut self, picked: &Picked<'_>, values: &View<'_>) -> Result<()> {
        let (size, dtype) = (values.size(), self.out.dtype());
        if size == 0 {
            return Ok(());
        }
        let (reader, capacity) = (values.reader(), block_len(dtype).min(size));
        let mut staging = Output::new(&[capacity], dtype)?.zeros()?;
        let mut staging = view_mut_of(&mut staging)?;
        let mut staging = staging.as_values().expect("a new tensor is contiguous");
        if let (Some(lanes), Some(mut memory)) = (picked.lanes(dtype), self.out.as_values()) {
            let (step, all) = (capacity / lanes.run * lanes.run, 0..memory.count());
            for start in (0..size).step_by(step) {
                let block = read(&reader, start, &mut staging, step.min(size - start));
                lanes.scatter(block, start / lanes.run, memory.slice(all.clone()));
            }
            return Ok(());
        }
        let (runs, mut buffer, mut position) = (picked.runs(), [0; BATCH], 0);
        while position < size {
            let skipped = position % runs.len;
            let len = capacity.min(runs.len - skipped);
            let whole_runs = (capacity.min(size - position) / runs.len).clamp(1, BATCH);
            let starts = &mut buffer[..whole_runs];
            runs.starts(position / runs.len, starts);
            starts[0] += skipped;
            let count = starts.len() * len;
            self.store(read(&reader, position, &mut staging, count), starts, len);
            position += count;
        }
        Ok(())
    }

    fn store(&mut self, values: Values<'_>, starts: &[usize], len: usize) {
        if let Some(memory) = self.out.as_values() {
            return memory.scatter_runs(values, starts, len);
        }
        let mut writer = self.out.writer();
        for (run, &start) in starts.iter().enumerate() {
            writer.write_values(start, values.slice(run * len..(run + 1) * len));
        }
    }
}

/// `count` elements from position `start` on, in the dtype of `staging`: lent, or else copied there.
fn read<'a>(
    reader: &Reader<'a>,
    start: usize,
    staging: &'a mut ValuesMut<'_>,
    count: usize,
) -> Values<'a> {
    match reader.direct(start..start + count) {
        Some(direct) if direct.dtype() == staging.dtype() => direct,
        _ => {
            reader.copy_to_values(start, staging.slice(0..count));
            staging.as_values().slice(0..count)
        }
    }
}
