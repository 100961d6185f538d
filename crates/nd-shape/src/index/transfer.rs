//! Copying selected elements out of a tensor, and into one.

use nd_core::internal::{Dims, Layout, Output, Values, View, ViewMut, view_mut_of};
use nd_core::{Order, Result};

use super::picked::Picked;
use crate::blocks::{block_len, fill_values};

/// Runs whose positions are worked out at a time.
const BATCH: usize = 512;

/// Fills `out` with the elements of `x` that are `picked` from its layout.
pub(crate) fn gather(x: &View<'_>, picked: &Picked<'_>, out: ViewMut<'_>) -> Result<()> {
    let (runs, source) = (picked.runs(), x.values());
    let nanos = out.size() / runs.len + out.size() / 16 * x.dtype().itemsize();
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
        inverse.sort_unstable_by_key(|&axis| order[axis]);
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
        let (runs, reader) = (picked.runs(), values.reader());
        let capacity = block_len(dtype).min(size);
        let mut staging = Output::new(&[capacity], dtype)?.zeros()?;
        let mut staging = view_mut_of(&mut staging)?;
        let mut staging = staging.as_values().expect("a new tensor is contiguous");
        let (mut buffer, mut position) = ([0; BATCH], 0);
        while position < size {
            let skipped = position % runs.len;
            let len = capacity.min(runs.len - skipped);
            let whole_runs = (capacity.min(size - position) / runs.len).clamp(1, BATCH);
            let starts = &mut buffer[..whole_runs];
            runs.starts(position / runs.len, starts);
            starts[0] += skipped;
            let count = starts.len() * len;
            let mut block = staging.slice(0..count);
            match reader.direct(position..position + count) {
                Some(direct) if direct.dtype() == dtype => self.store(direct, starts, len),
                _ => {
                    reader.copy_to_values(position, block.slice(0..count));
                    self.store(block.as_values(), starts, len);
                }
            }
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
