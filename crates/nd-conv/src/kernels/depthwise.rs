//! Vectors across channels that do not mix, with the sums of several pixels in registers.

use std::ops::Range;

use nd_kernel::prefetch::prefetch;

use super::chain::{Chain, LONGEST_CHAIN};
use super::vector::{Accumulator, Kernel, Vector};

/// The most pixels in a block: enough sums to hide the latency of a multiply-add.
pub(crate) const BLOCK: usize = 12;

/// How far ahead memory is asked for, unless a block is longer.
const AHEAD_BYTES: usize = 4096;

/// A row of pixels in blocks, and the taps along it that each block has on the input.
#[derive(Default)]
pub(crate) struct Columns {
    /// The distance between the inputs of neighbouring pixels.
    step: usize,
    runs: Vec<Run>,
    /// Each with a bit for those of its places that are not padding.
    chains: Vec<(Chain, u32)>,
    pixels: usize,
    /// The furthest offsets into the input and the weights.
    last: [usize; 2],
}

/// Neighbouring blocks that are alike.
struct Run {
    blocks: usize,
    pixels: usize,
    chains: Range<usize>,
}

impl Columns {
    pub fn reset(&mut self, step: usize) {
        self.runs.clear();
        self.chains.clear();
        (self.step, self.pixels, self.last) = (step, 0, [0; 2]);
    }

    /// Appends `blocks` of so many `pixels`. Each chain comes with the places of the first block
    /// that are not padding, and its `input` is that of the first of those.
    pub fn push(
        &mut self,
        blocks: usize,
        pixels: usize,
        chains: impl Iterator<Item = (Chain, Range<usize>)>,
    ) {
        assert!(blocks > 0 && (1..=BLOCK).contains(&pixels));
        let first = self.chains.len();
        for (mut chain, places) in chains.filter(|(_, places)| !places.is_empty()) {
            assert!((1..=LONGEST_CHAIN).contains(&chain.len) && places.end < pixels + chain.len);
            let steps = (blocks - 1) * pixels + places.len() - 1;
            let input = steps.saturating_mul(self.step).saturating_add(chain.input);
            self.last = [
                self.last[0].max(input),
                self.last[1].max(chain.last_weights()),
            ];
            chain.input = chain
                .input
                .wrapping_sub(places.start.wrapping_mul(self.step));
            self.chains
                .push((chain, (1 << places.end) - (1 << places.start)));
        }
        let chains = first..self.chains.len();
        self.runs.push(Run {
            blocks,
            pixels,
            chains,
        });
        self.pixels += blocks * pixels;
    }
}

/// `sums[p][c] = bias[c] + Σ input[row + p · step + tap + c] · weight[c]` over the taps of `columns`
/// in all `rows`, for as many channels as the bias has, which must fill a vector. The pixels of
/// `sums` are `pitch` apart.
pub(crate) struct Depthwise<'a, T> {
    pub input: &'a [T],
    /// Where each row of taps begins in the input and in the weights.
    pub rows: &'a [[usize; 2]],
    pub columns: &'a Columns,
    pub weights: &'a [T],
    pub bias: &'a [T],
    pub sums: &'a mut [T],
    pub pitch: usize,
}

impl<T: Accumulator> Kernel<T> for Depthwise<'_, T> {
    #[inline(always)]
    fn run<V: Vector<T>>(&mut self, token: V::Token) {
        let (channels, columns) = (self.bias.len(), self.columns);
        let fits = |start: usize, values: &[T]| start.saturating_add(channels) <= values.len();
        assert!(
            channels >= V::LEN && fits((columns.pixels - 1).saturating_mul(self.pitch), self.sums)
        );
        for row in self.rows.iter().filter(|_| !columns.chains.is_empty()) {
            assert!(fits(row[0].saturating_add(columns.last[0]), self.input));
            assert!(fits(row[1].saturating_add(columns.last[1]), self.weights));
        }
        let mut first = 0;
        for run in &columns.runs {
            for block in 0..run.blocks {
                let shift = (block * run.pixels).wrapping_mul(columns.step);
                self.block::<V>(
                    token,
                    first..first + run.pixels,
                    &columns.chains[run.chains.clone()],
                    shift,
                );
                first += run.pixels;
            }
        }
    }
}

impl<T: Accumulator> Depthwise<'_, T> {
    /// Computes `pixels`, whose inputs lie `shift` beyond where `chains` say.
    #[inline(always)]
    fn block<V: Vector<T>>(
        &mut self,
        token: V::Token,
        pixels: Range<usize>,
        chains: &[(Chain, u32)],
        shift: usize,
    ) {
        let Self {
            input,
            rows,
            weights,
            bias,
            pitch,
            ..
        } = *self;
        let (channels, step) = (bias.len(), self.columns.step);
        // Only the last row of taps meets new input. The hardware does not foresee either stream,
        // since they are not met in order.
        let newest = pixels
            .start
            .wrapping_mul(step)
            .wrapping_add(rows.last().map_or(0, |row| row[0]));
        let ahead = |step: usize| step.wrapping_mul(BLOCK).max(AHEAD_BYTES / size_of::<T>());
        let (reads, writes) = (
            input
                .as_ptr()
                .wrapping_add(newest)
                .wrapping_add(ahead(step))
                .addr(),
            self.sums
                .as_ptr()
                .wrapping_add(pixels.start * pitch + ahead(pitch))
                .addr(),
        );
        let block_bytes = BLOCK * V::LEN * size_of::<T>();
        for vector in 0..channels.div_ceil(V::LEN) {
            for line in 0..block_bytes.div_ceil(64) {
                let at = vector * block_bytes + line * 64;
                prefetch(reads.wrapping_add(at));
                prefetch(writes.wrapping_add(at));
            }
            // The last vector overlaps its neighbour rather than leave the pixel.
            let channel = (vector * V::LEN).min(channels - V::LEN);
            let mut sums = [V::load(token, &bias[channel..]); BLOCK];
            for row in rows {
                let (first, tap) = ((row[0] + channel).wrapping_add(shift), row[1] + channel);
                for (chain, places) in chains {
                    // SAFETY: `run` checked all channels of the furthest input and weights of any
                    // chain in this row.
                    unsafe {
                        chain.add(
                            token,
                            (input, first, step),
                            Some(*places),
                            #[inline(always)]
                            |at| V::load(token, weights.get_unchecked(tap + at..tap + at + V::LEN)),
                            &mut sums,
                        );
                    }
                }
            }
            for (p, sum) in sums.into_iter().enumerate() {
                if p < pixels.len() {
                    let at = (pixels.start + p) * pitch + channel;
                    // SAFETY: `run` checked all channels of the last pixel's sums.
                    sum.store(unsafe { self.sums.get_unchecked_mut(at..at + V::LEN) });
                }
            }
        }
    }
}
