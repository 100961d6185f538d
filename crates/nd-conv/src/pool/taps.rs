//! Which taps of a pooling window lie on the input.

use std::ops::Range;

use crate::geometry::Axis;

/// Where the first tap of `output` lies.
fn start(axis: &Axis, output: usize) -> isize {
    (output * axis.stride) as isize - axis.before
}

/// The distance from the first tap to the last.
fn extent(axis: &Axis) -> isize {
    ((axis.kernel - 1) * axis.dilation) as isize
}

/// Those of `count` steps from `start` on that land in `range`.
fn steps_within(start: isize, step: usize, count: usize, range: Range<isize>) -> Range<usize> {
    let steps_to = |position: isize| {
        let distance = (position - start).max(0) as usize;
        // Most ranges hold all the steps, and a division takes as long as folding a short row.
        match distance {
            0 => 0,
            _ if distance >= count.saturating_mul(step) => count,
            _ => distance.div_ceil(step).min(count),
        }
    };
    steps_to(range.start)..steps_to(range.end)
}

/// The taps of `output` that lie in `range`.
pub(super) fn taps_within(axis: &Axis, output: usize, range: Range<isize>) -> Range<usize> {
    steps_within(start(axis, output), axis.dilation, axis.kernel, range)
}

/// The input under the first of `taps`, or 0 if there are none.
pub(super) fn first_input(axis: &Axis, output: usize, taps: &Range<usize>) -> usize {
    match taps.is_empty() {
        true => 0,
        false => (start(axis, output) + (taps.start * axis.dilation) as isize) as usize,
    }
}

/// The inputs under the taps of `output`.
pub(super) fn inputs(axis: &Axis, output: usize) -> impl ExactSizeIterator<Item = usize> {
    let taps = taps_within(axis, output, 0..axis.input as isize);
    taps.map(move |tap| (start(axis, output) + (tap * axis.dilation) as isize) as usize)
}

/// Those of `outputs` whose taps all lie on the input.
pub(super) fn whole_windows(axis: &Axis, outputs: &Range<usize>) -> Range<usize> {
    let starts = 0..axis.input as isize - extent(axis);
    let steps = steps_within(
        start(axis, outputs.start),
        axis.stride,
        outputs.len(),
        starts,
    );
    outputs.start + steps.start..outputs.start + steps.end.max(steps.start)
}

/// The inputs from the first tap of `outputs` to the last.
pub(super) fn reach(axis: &Axis, outputs: &Range<usize>) -> Range<usize> {
    let clamp = |position: isize| position.clamp(0, axis.input as isize) as usize;
    clamp(start(axis, outputs.start))..clamp(start(axis, outputs.end - 1) + extent(axis) + 1)
}
