//! The innermost loop of pooling: all the taps of some neighbouring values, folded in registers.

use std::ops::Range;

use bytemuck::Zeroable;
use nd_kernel::dispatch;
use smallvec::SmallVec;

use super::fold::Fold;
use super::taps::{first_input, taps_within, whole_windows};
use crate::geometry::Axis;

/// The neighbouring values that are folded together: a vector of the commonest type.
pub(super) const SHORT: usize = 8;

/// The vectors that are folded together, which hides the latency and the loop over the taps.
const TOGETHER: usize = 4;

/// Outputs along one axis that have equally many taps on the input, at equal distances.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    /// The first input of the first.
    input: usize,
    taps: usize,
    outputs: usize,
}

/// `outputs` as the run of whole windows and single ones at the edges, counting inputs from `origin`.
pub(super) fn runs(axis: &Axis, outputs: Range<usize>, origin: usize) -> SmallVec<[Run; 8]> {
    let whole = whole_windows(axis, &outputs);
    let (mut runs, mut output) = (SmallVec::new(), outputs.start);
    while output < outputs.end {
        let taps = taps_within(axis, output, 0..axis.input as isize);
        let count = if whole.contains(&output) {
            whole.len()
        } else {
            1
        };
        runs.push(Run {
            input: first_input(axis, output, &taps).saturating_sub(origin),
            taps: taps.len(),
            outputs: count,
        });
        output += count;
    }
    runs
}

/// Folds along one axis. What stands at each index of it is `len` neighbouring values.
///
/// Pairs are distances in the source and in the target. Up to [`SHORT`] values after a result may be
/// overwritten, if the target has them; results are stored in order.
pub(super) struct Pass<'a, T> {
    pub source: &'a [T],
    pub target: &'a mut [T],
    pub axis: &'a Axis,
    pub runs: &'a [Run],
    pub len: usize,
    pub pitches: [usize; 2],
    /// How many such lines there are, and how far apart.
    pub lines: (usize, [usize; 2]),
    /// The taps along another axis that are folded at the same time, and their distance.
    pub across: (usize, usize),
    /// The result for a window of nothing but padding.
    pub identity: T,
}

impl<T: Copy> Pass<'_, T> {
    #[inline(never)]
    pub fn run<F: Fold<Value = T>>(&mut self) {
        dispatch!(F::LEVELS; _ => self.fold_lines::<F>());
    }

    #[inline(always)]
    fn fold_lines<F: Fold<Value = T>>(&mut self) {
        let ([pitch, target_pitch], lines) = (self.pitches, self.lines);
        let advance = self.axis.stride.wrapping_mul(pitch);
        let is_seamless = advance == self.len && target_pitch == self.len;
        // Many short lines are folded side by side, if none can spill into the next.
        let outputs: usize = self.runs.iter().map(|run| run.outputs).sum();
        let end = (outputs - 1) * target_pitch + SHORT;
        let is_short = if is_seamless {
            outputs * self.len < TOGETHER * SHORT
        } else {
            outputs < lines.0
        };
        let is_abreast = is_short && (self.len >= SHORT || end <= lines.1[1]);
        for line in 0..if is_abreast { 1 } else { lines.0 } {
            let mut to = line * lines.1[1];
            for run in self.runs {
                let from = line * lines.1[0] + run.input * pitch;
                let (count, len) = match is_seamless {
                    true => (1, run.outputs * self.len),
                    false => (run.outputs, self.len),
                };
                let along = (count, [advance, target_pitch]);
                let (outer, inner) = if is_abreast {
                    (along, lines)
                } else {
                    ((1, [0; 2]), along)
                };
                let taps = [
                    self.across,
                    (run.taps, self.axis.dilation.wrapping_mul(pitch)),
                ];
                for index in 0..outer.0 {
                    let target = &mut self.target[to + index * outer.1[1]..];
                    if taps[0].0 == 0 || taps[1].0 == 0 {
                        fill(target, len, inner, self.identity);
                    } else {
                        let source = &self.source[from + index * outer.1[0]..];
                        fold_rows::<F>(source, taps, len, inner, target);
                    }
                }
                to += run.outputs * target_pitch;
            }
        }
    }
}

/// The number of taps along an axis, and their distance.
type Taps = (usize, usize);

/// A number of rows, and their distances in the source and in the target.
type Rows = (usize, [usize; 2]);

#[cold]
fn fill<T: Copy>(target: &mut [T], len: usize, (count, pitches): Rows, value: T) {
    for row in 0..count {
        target[row * pitches[1]..][..len].fill(value);
    }
}

/// Folds `len` values of each row. The last block in each direction overlaps its neighbour.
#[inline(always)]
fn fold_rows<F: Fold>(
    source: &[F::Value],
    taps: [Taps; 2],
    len: usize,
    (count, pitches): Rows,
    target: &mut [F::Value],
) {
    let (rows, width, spacing) = match (len / SHORT, count) {
        (TOGETHER.., _) => (1, TOGETHER * SHORT, [SHORT; 2]),
        (_, TOGETHER..) => (TOGETHER, SHORT, pitches),
        _ => (1, SHORT, [0; 2]),
    };
    let reach = |(count, step): Taps| (count - 1).saturating_mul(step);
    let room = |len: usize, spacing: usize| {
        len.saturating_sub(reach((TOGETHER, spacing)).saturating_add(SHORT - 1))
    };
    let source_room = room(source.len(), spacing[0])
        .saturating_sub(reach(taps[0]))
        .saturating_sub(reach(taps[1]));
    let target_room = room(target.len(), spacing[1]);
    let mut row = 0;
    while row < count {
        row = row.min(count - rows);
        let mut at = 0;
        while at < len {
            at = at.min(len.saturating_sub(width));
            let (from, to) = (row * pitches[0] + at, row * pitches[1] + at);
            if from < source_room && to < target_room {
                // SAFETY: the rooms leave what the last vector needs at the last tap.
                unsafe { fold_block::<F>(source, [from, to], spacing, taps, target) };
            } else {
                fold_singly::<F>(
                    &source[from..],
                    taps,
                    width.min(len),
                    (rows, pitches),
                    &mut target[to..],
                );
            }
            at += width;
        }
        row += rows;
    }
}

/// Folds [`TOGETHER`] vectors that are `spacing` apart. There must be a tap.
///
/// # Safety
///
/// The target must hold all those vectors, and the source must at every tap.
#[inline(always)]
unsafe fn fold_block<F: Fold>(
    source: &[F::Value],
    [from, to]: [usize; 2],
    spacing: [usize; 2],
    [outer, inner]: [Taps; 2],
    target: &mut [F::Value],
) {
    let mut folded = [[F::Value::zeroed(); SHORT]; TOGETHER];
    for (index, vector) in folded.iter_mut().enumerate() {
        let at = from + index * spacing[0];
        // SAFETY: the caller vouches for the first tap.
        vector.copy_from_slice(unsafe { source.get_unchecked(at..at + SHORT) });
    }
    let (mut row, mut tap) = (0, 1);
    while row < outer.0 {
        while tap < inner.0 {
            for (index, vector) in folded.iter_mut().enumerate() {
                let at = from + row * outer.1 + tap * inner.1 + index * spacing[0];
                // SAFETY: and for the others.
                let values = unsafe { source.get_unchecked(at..at + SHORT) };
                for (slot, &value) in vector.iter_mut().zip(values) {
                    *slot = F::combine(*slot, value);
                }
            }
            tap += 1;
        }
        (row, tap) = (row + 1, 0);
    }
    for (index, vector) in folded.iter().enumerate() {
        let at = to + index * spacing[1];
        // SAFETY: and for the target.
        unsafe { target.get_unchecked_mut(at..at + SHORT) }.copy_from_slice(vector);
    }
}

/// For values so near the end of a slice that a vector would leave it.
#[cold]
#[inline(never)]
fn fold_singly<F: Fold>(
    source: &[F::Value],
    [outer, inner]: [Taps; 2],
    len: usize,
    (count, pitches): Rows,
    target: &mut [F::Value],
) {
    for row in 0..count {
        for column in 0..len {
            let source = &source[row * pitches[0] + column..];
            let taps =
                (0..outer.0).flat_map(|a| (0..inner.0).map(move |b| a * outer.1 + b * inner.1));
            let folded = taps.map(|at| source[at]).reduce(F::combine);
            target[row * pitches[1] + column] = folded.expect("there is a tap");
        }
    }
}
