//! The filters as the algorithms see them, and their copy into panels of output channels.

use std::ops::Range;

use nd_kernel::alloc::Scratch;

use super::lanes_in_panel;
use super::reader::{ArrayReader, Run};
use crate::kernels::tile::{PairRows, paired_vectors};
use crate::kernels::vector::Accumulator;

/// Filters indexed as `[depth, height, width, input, output]` within a group.
#[derive(Clone, Copy)]
pub(crate) struct Filters<'a> {
    pub source: ArrayReader<'a>,
    pub group_stride: isize,
    /// Whether the taps are met last to first, as in a transposed convolution.
    pub flipped: bool,
}

/// How the output channels of each group are cut into panels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Panels {
    pub outputs: usize,
    pub per_group: usize,
    /// The width of all panels but the last.
    pub width: usize,
    lanes: usize,
    /// The input channels of a group, if the panels are for the tile kernel.
    tile_inputs: Option<usize>,
}

/// Output channels of one group that are computed together.
#[derive(Clone, Debug)]
pub(crate) struct Panel {
    pub group: usize,
    /// Counted within the group.
    pub outputs: Range<usize>,
    /// The first output, counted over all groups.
    pub first_channel: usize,
    /// The number of outputs, rounded up to whole vectors.
    pub width: usize,
    /// The [`paired_vectors`], if the rows of its weights are paired.
    pub paired: Option<usize>,
}

impl Panel {
    /// The outputs, counted over all groups.
    pub fn channels(&self) -> Range<usize> {
        self.first_channel..self.first_channel + self.outputs.len()
    }
}

impl Panels {
    /// Panels of whole vectors of `T`, for the tile kernel.
    pub fn of_vectors<T: Accumulator>(inputs: usize, outputs: usize) -> Self {
        Self {
            tile_inputs: Some(inputs),
            ..Self::new(outputs, T::lanes(), lanes_in_panel::<T>())
        }
    }

    /// The fewest panels of at most `widest` outputs, about equally wide.
    pub fn new(outputs: usize, lanes: usize, widest: usize) -> Self {
        let width = outputs
            .div_ceil(outputs.div_ceil(widest))
            .next_multiple_of(lanes);
        Self {
            outputs,
            per_group: outputs.div_ceil(width),
            width,
            lanes,
            tile_inputs: None,
        }
    }

    /// The panel at `index`, counted over all groups.
    pub fn nth(&self, index: usize) -> Panel {
        self.get(index / self.per_group, index % self.per_group)
    }

    pub fn get(&self, group: usize, index: usize) -> Panel {
        let outputs = index * self.width..self.outputs.min((index + 1) * self.width);
        Panel {
            group,
            first_channel: group * self.outputs + outputs.start,
            width: outputs.len().next_multiple_of(self.lanes),
            paired: self
                .tile_inputs
                .and_then(|inputs| paired_vectors(inputs, outputs.len(), self.lanes)),
            outputs,
        }
    }
}

impl Filters<'_> {
    /// The distance of a tap from the first in memory.
    pub fn tap_offset(&self, tap: [usize; 3]) -> isize {
        let offset = |axis: usize| {
            let last = self.source.shape[axis] - 1;
            let index = if self.flipped {
                last - tap[axis]
            } else {
                tap[axis]
            };
            index as isize * self.source.strides[axis]
        };
        offset(0) + offset(1) + offset(2)
    }

    /// Where the weights from `input` to `output` of `group` begin.
    pub fn offset(&self, group: usize, input: usize, output: usize) -> isize {
        group as isize * self.group_stride + self.source.offset([0, 0, 0, input, output])
    }

    /// Fills `packed` as `[tap, input, panel.width]`, with zeros for absent taps and outputs,
    /// and pairs the rows if the panel says so.
    pub fn pack<T: Accumulator>(
        &self,
        taps: &[Option<isize>],
        inputs: Range<usize>,
        panel: &Panel,
        packed: &mut [T],
    ) {
        let [.., input_stride, output_stride] = self.source.strides;
        let per_tap = inputs.len() * panel.width;
        let packed = &mut packed[..taps.len() * per_tap];
        if panel.outputs.len() < panel.width || taps.contains(&None) {
            packed.fill(T::zeroed());
        }
        let first = self.offset(panel.group, inputs.start, panel.outputs.start);
        let outputs = Run::new(panel.outputs.len(), output_stride);
        if !self.pack_from_taps_last(taps, first, inputs.len(), panel, packed) {
            for (tap, packed) in taps.iter().zip(packed.chunks_exact_mut(per_tap)) {
                match tap {
                    Some(tap) if per_tap == 1 => packed[0] = self.source.get(first + tap),
                    Some(tap) => {
                        let inputs = Run::new(inputs.len(), input_stride);
                        self.source
                            .copy(first + tap, inputs, outputs, packed, panel.width);
                    }
                    None => {}
                }
            }
        }
        if panel.paired.is_some() {
            T::run(&mut PairRows {
                weights: packed,
                width: panel.width,
            });
        }
    }

    /// In `[out, in, k..]` filters neither channel axis is contiguous, but inputs and taps together
    /// are. Transposes those in pieces, or returns false for another layout or for lack of memory.
    fn pack_from_taps_last<T: Accumulator>(
        &self,
        taps: &[Option<isize>],
        first: isize,
        inputs: usize,
        panel: &Panel,
        packed: &mut [T],
    ) -> bool {
        const PIECE_ROWS: usize = 160;
        let [depth, height, width, ..] = self.source.shape;
        let [.., input_stride, output_stride] = self.source.strides;
        let all_taps = depth * height * width;
        let dense_strides = [height * width, width, 1, all_taps];
        let is_dense = (0..4).all(|axis| {
            self.source.strides[axis] == dense_strides[axis] as isize
                || self.source.shape[axis] == 1
        });
        let (outputs, width) = (panel.outputs.len(), panel.width);
        if !is_dense || !(2..=PIECE_ROWS).contains(&all_taps) || outputs < 8 || output_stride == 1 {
            return false;
        }
        let piece_inputs = (PIECE_ROWS / all_taps).min(inputs);
        let Ok(mut piece) = Scratch::<T>::zeroed(piece_inputs * all_taps * width) else {
            return false;
        };
        for start in (0..inputs).step_by(piece_inputs) {
            let count = piece_inputs.min(inputs - start);
            let offset = first + start as isize * input_stride;
            let rows = Run::new(count * all_taps, 1);
            self.source.copy(
                offset,
                rows,
                Run::new(outputs, output_stride),
                &mut piece,
                width,
            );
            for (slot, tap) in taps.iter().enumerate() {
                let Some(tap) = tap else { continue };
                for input in 0..count {
                    let row = &piece[(input * all_taps + *tap as usize) * width..][..width];
                    packed[(slot * inputs + start + input) * width..][..width].copy_from_slice(row);
                }
            }
        }
        true
    }
}
