//! The terms of an output in the order in which they are summed: where each lies in a patch, and
//! where in the packed filters.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, try_with_capacity};

use super::Direct;
use crate::engine::filters::{Filters, Panel, Panels};
use crate::engine::patch::Layout;
use crate::engine::volume;
use crate::engine::weights::{Key, Packer};
use crate::engine::windows::{self, Branch, Windows};
use crate::kernels::tile::Segment;
use crate::kernels::vector::Accumulator;

/// Terms that are added up before they join the total. This bounds the rounding error, and
/// keeps a piece of the filters within the second-level cache.
const BATCH_TERMS: usize = 768;

/// The filters of every branch, cut by input channels.
pub(super) struct Pieces<'a> {
    kernel: Direct,
    filters: &'a Filters<'a>,
    groups: usize,
    panels: Panels,
    windows: &'a [Windows; 3],
    pub branches: Vec<BranchTerms>,
    pub pieces: Vec<Piece>,
    bounds: Vec<usize>,
}

pub(super) struct BranchTerms {
    pub phases: Branch,
    pub pieces: Range<usize>,
    /// Where each tap lies in the filters.
    taps: Vec<Option<isize>>,
}

/// All the taps of one branch for some input channels, packed as `[tap, input, output]` or, for
/// dot products, as `[batch, output, tap, input]`.
pub(super) struct Piece {
    branch: usize,
    inputs: Range<usize>,
    pub batches: Vec<Batch>,
}

/// The terms of one call of a kernel.
#[derive(Default)]
pub(super) struct Batch {
    /// The row of the piece that the first term meets.
    pub first_row: usize,
    /// Where the terms lie in a window, for the kernels on pixels.
    pub segments: Vec<Segment>,
    /// The same, one by one, for the rows kernel.
    pub offsets: Vec<usize>,
}

impl<'a> Pieces<'a> {
    pub fn new(
        kernel: Direct,
        filters: &'a Filters<'a>,
        inputs: usize,
        groups: usize,
        panels: Panels,
        windows: &'a [Windows; 3],
        layout: &Layout,
    ) -> Result<Self, AllocError> {
        let (mut branches, mut pieces, mut bounds) = (Vec::new(), Vec::new(), vec![0]);
        for (branch, phases) in windows::branches(windows)?.into_iter().enumerate() {
            let (taps, places) = locate_taps(filters, windows, layout, phases)?;
            // Very long sums do best with as many batches as terms in a batch.
            let batch_terms = BATCH_TERMS.max(volume([taps.len(), inputs]).isqrt());
            let (batch_terms, piece_inputs) = match kernel {
                // Each lane sums only some of the terms, and no piece may be narrower than a vector.
                Direct::Dots => (4 * batch_terms, inputs / inputs.div_ceil(2 * batch_terms)),
                _ => {
                    let most_inputs = (batch_terms / taps.len() / 16).max(1) * 16;
                    let even = inputs.div_ceil(inputs.div_ceil(most_inputs));
                    (batch_terms, even.next_multiple_of(16))
                }
            };
            let count = if kernel == Direct::Dots {
                inputs / piece_inputs
            } else {
                inputs.div_ceil(piece_inputs)
            };
            let first_piece = pieces.len();
            for index in 0..count {
                let end = if index + 1 == count {
                    inputs
                } else {
                    (index + 1) * piece_inputs
                };
                let inputs = index * piece_inputs..end;
                let batch_taps = batch_terms / inputs.len();
                let batch = |(index, places): (usize, &[usize])| Batch {
                    first_row: index * batch_taps * inputs.len(),
                    ..Batch::new(kernel, places, &inputs, layout.channel_pitch)
                };
                let batches = places.chunks(batch_taps).enumerate().map(batch).collect();
                bounds.push(bounds[pieces.len()] + taps.len() * inputs.len() * panels.width);
                pieces.push(Piece {
                    branch,
                    inputs,
                    batches,
                });
            }
            branches.push(BranchTerms {
                phases,
                pieces: first_piece..pieces.len(),
                taps,
            });
        }
        Ok(Self {
            kernel,
            filters,
            groups,
            panels,
            windows,
            branches,
            pieces,
            bounds,
        })
    }

    /// The packed weights of one panel.
    pub fn panel_len(&self) -> usize {
        self.bounds[self.pieces.len()]
    }
}

/// Where each tap of a branch lies in the filters, and where in a window of the patch.
fn locate_taps(
    filters: &Filters,
    windows: &[Windows; 3],
    layout: &Layout,
    phases: Branch,
) -> Result<(Vec<Option<isize>>, Vec<usize>), AllocError> {
    let count = volume(phases.map(|phase| phase.taps));
    let (mut taps, mut places) = (try_with_capacity(count)?, try_with_capacity(count)?);
    let along = |axis: usize| {
        let located = move |(tap, place)| (tap, layout.axes[axis].locate(place));
        windows[axis].taps(phases[axis]).map(located)
    };
    for (depth, plane) in along(0) {
        for (height, row) in along(1) {
            for (width, column) in along(2) {
                taps.push(Some(filters.tap_offset([depth, height, width])));
                places.push(plane + row + column);
            }
        }
    }
    Ok((taps, places))
}

impl Batch {
    fn new(kernel: Direct, places: &[usize], inputs: &Range<usize>, channel_pitch: usize) -> Self {
        let mut batch = Self::default();
        for place in places {
            if kernel != Direct::Rows {
                Segment::append(&mut batch.segments, place + inputs.start, inputs.len());
            } else {
                batch
                    .offsets
                    .extend(inputs.clone().map(|input| place + input * channel_pitch));
            }
        }
        batch
    }
}

impl<T: Accumulator> Packer<T> for Pieces<'_> {
    fn panels(&self) -> usize {
        self.groups * self.panels.per_group
    }

    fn bounds(&self) -> &[usize] {
        &self.bounds
    }

    fn pack(&self, panel: usize, piece: usize, packed: &mut [T], _: &mut [T]) {
        let Piece {
            branch,
            inputs,
            batches,
        } = &self.pieces[piece];
        let (panel, taps) = (self.panels.nth(panel), &self.branches[*branch].taps);
        if self.kernel != Direct::Dots {
            return self.filters.pack(taps, inputs.clone(), &panel, packed);
        }
        let per_batch = batches
            .get(1)
            .map_or(taps.len(), |next| next.first_row / inputs.len());
        for (batch, taps) in batches.iter().zip(taps.chunks(per_batch)) {
            let rows =
                packed[batch.first_row * panel.width..].chunks_mut(taps.len() * inputs.len());
            for (output, packed) in panel.outputs.clone().zip(rows) {
                let single = Panel {
                    outputs: output..output + 1,
                    width: 1,
                    ..panel
                };
                self.filters.pack(taps, inputs.clone(), &single, packed);
            }
        }
    }

    fn key(&self) -> Key {
        Key::new("direct", &[self.kernel as usize, T::lanes()], self.windows)
    }
}
