//! The transformed filters, packed as `[point, term, output]` for some input channels at a time.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, try_vec};
use nd_kernel::number::Real;

use super::{Form, Spectra};
use crate::engine::filters::Panels;
use crate::engine::patch::Layout;
use crate::engine::weights::{Key, Packer};
use crate::engine::windows::{self, Branch, Windows};
use crate::engine::{Problem, skewed, volume};
use crate::kernels::tile::Segment;
use crate::kernels::transform::{Pass, Spacing, Transform};
use crate::kernels::vector::Accumulator;

/// The input channels of a piece: about 64. Its transform then fits in the second-level cache, and
/// short sums keep the rounding error down.
fn piece_inputs(inputs: usize) -> usize {
    inputs
        .div_ceil(((inputs + 31) / 64).max(1))
        .next_multiple_of(16)
        .min(inputs)
}

/// Values that go through both passes of a transform together, within the first-level cache.
const SLICE: usize = 128;

pub(super) struct Pieces<'a, T> {
    problem: &'a Problem<'a, T>,
    windows: &'a [Windows; 3],
    forms: [Form; 2],
    panels: Panels,
    pub branches: Vec<BranchTerms>,
    pub pieces: Vec<Piece>,
    bounds: Vec<usize>,
}

pub(super) struct BranchTerms {
    pub phases: Branch,
    pub pieces: Range<usize>,
    /// Where in the filters lies `[row tap, column tap, depth tap, row filter, column filter]`.
    /// Strides and phases leave some of those absent.
    taps: Vec<Option<isize>>,
}

pub(super) struct Piece {
    branch: usize,
    inputs: Range<usize>,
    /// Where the terms lie among the transformed inputs of a tile.
    pub segments: Vec<Segment>,
    /// The distance between the weights of successive points.
    pub point_pitch: usize,
}

impl<'a, T: Real + Accumulator> Pieces<'a, T> {
    pub fn new(
        problem: &'a Problem<'a, T>,
        windows: &'a [Windows; 3],
        forms: [Form; 2],
        panels: Panels,
        layout: &Layout,
        spectra: &Spectra,
    ) -> Result<Self, AllocError> {
        let [rows, columns] = forms;
        let inputs = problem.geometry.inputs;
        let (mut branches, mut pieces, mut bounds) = (Vec::new(), Vec::new(), vec![0]);
        for (branch, phases) in windows::branches(windows)?.into_iter().enumerate() {
            let taps = locate_taps(problem, windows, forms, phases)?;
            let mut places = Vec::new();
            for (_, place) in windows[0].taps(phases[0]) {
                let plane = layout.axes[0].locate(place) / layout.axes[0].pitch;
                let filters = 0..rows.filters() * columns.filters();
                places.extend(filters.map(|filter| plane * spectra.plane_pitch + filter * inputs));
            }
            let first_piece = pieces.len();
            for first in (0..inputs).step_by(piece_inputs(inputs)) {
                let inputs = first..inputs.min(first + piece_inputs(inputs));
                let mut segments = Vec::new();
                for place in &places {
                    Segment::append(&mut segments, place + first, inputs.len());
                }
                let point_pitch =
                    skewed(size_of::<T>(), places.len() * inputs.len() * panels.width);
                bounds.push(bounds[pieces.len()] + rows.points * columns.points * point_pitch);
                pieces.push(Piece {
                    branch,
                    inputs,
                    segments,
                    point_pitch,
                });
            }
            branches.push(BranchTerms {
                phases,
                pieces: first_piece..pieces.len(),
                taps,
            });
        }
        Ok(Self {
            problem,
            windows,
            forms,
            panels,
            branches,
            pieces,
            bounds,
        })
    }
}

fn locate_taps<T: Real + Accumulator>(
    problem: &Problem<T>,
    windows: &[Windows; 3],
    [rows, columns]: [Form; 2],
    phases: Branch,
) -> Result<Vec<Option<isize>>, AllocError> {
    let shape = [
        rows.taps,
        columns.taps,
        phases[0].taps,
        rows.filters(),
        columns.filters(),
    ];
    let mut taps = try_vec(None, volume(shape))?;
    for (plane, (depth, _)) in windows[0].taps(phases[0]).enumerate() {
        for (height, y) in windows[1].taps(phases[1]) {
            for (width, x) in windows[2].taps(phases[2]) {
                let (across, down) = (columns.split(x), rows.split(y));
                let index = [down.0, across.0, plane, down.1, across.1];
                let slot = index
                    .iter()
                    .zip(shape)
                    .fold(0, |slot, (index, len)| slot * len + index);
                taps[slot] = Some(problem.filters.tap_offset([depth, height, width]));
            }
        }
    }
    Ok(taps)
}

impl<T: Real + Accumulator> Packer<T> for Pieces<'_, T> {
    fn panels(&self) -> usize {
        self.problem.geometry.groups * self.panels.per_group
    }

    fn bounds(&self) -> &[usize] {
        &self.bounds
    }

    fn spare_len(&self) -> usize {
        let [rows, columns] = self.forms;
        let taps = self
            .branches
            .iter()
            .map(|branch| branch.taps.len())
            .max()
            .unwrap_or(0);
        let inputs = piece_inputs(self.problem.geometry.inputs);
        rows.points * columns.taps * SLICE + taps * inputs * self.panels.width
    }

    fn pack(&self, panel: usize, piece: usize, packed: &mut [T], spare: &mut [T]) {
        let [rows, columns] = self.forms;
        let Piece {
            branch,
            inputs,
            point_pitch,
            ..
        } = &self.pieces[piece];
        let (panel, taps) = (self.panels.nth(panel), &self.branches[*branch].taps);
        let (halfway, filters) = spare.split_at_mut(rows.points * columns.taps * SLICE);
        self.problem
            .filters
            .pack(taps, inputs.clone(), &panel, filters);

        let per_tap = taps.len() / (rows.taps * columns.taps) * inputs.len() * panel.width;
        for first in (0..per_tap).step_by(SLICE) {
            let len = SLICE.min(per_tap - first);
            let (mut source, mut step) = (&filters[first..], per_tap);
            if rows.points > 1 {
                Pass {
                    source,
                    from: Spacing {
                        line: per_tap,
                        step: columns.taps * per_tap,
                    },
                    target: &mut *halfway,
                    to: Spacing {
                        line: SLICE,
                        step: columns.taps * SLICE,
                    },
                    lines: columns.taps,
                    len,
                }
                .apply(Transform::Filter {
                    points: rows.points,
                    taps: rows.taps,
                });
                (source, step) = (&*halfway, SLICE);
            }
            Pass {
                source,
                from: Spacing {
                    line: columns.taps * step,
                    step,
                },
                target: &mut packed[first..],
                to: Spacing {
                    line: columns.points * point_pitch,
                    step: *point_pitch,
                },
                lines: rows.points,
                len,
            }
            .apply(Transform::Filter {
                points: columns.points,
                taps: columns.taps,
            });
        }
    }

    fn key(&self) -> Key {
        let parameters = [self.forms[0].points, self.forms[1].points, T::lanes()];
        Key::new("winograd", &parameters, self.windows)
    }
}
