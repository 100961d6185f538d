//! Where the lanes and steps of an array lie in memory.

use std::cmp::Reverse;
use std::ops::Range;

use nd_core::internal::{Dims, Layout};
use nd_kernel::strided::{Axis, Loops, sort_axes};

use super::{Order, Patch};

/// Sorts `axes` so that walking them in row-major order follows memory as closely as it can.
#[inline]
pub fn memory_order(axes: impl Iterator<Item = usize>, strides: &[isize]) -> Dims {
    let mut axes: Dims = axes.collect();
    sort_axes(&mut axes, |axis| Reverse(distance(strides[axis])));
    axes
}

/// How far a stride moves. One that stays put is of no use to an inner loop, so it counts as far.
#[inline]
pub(super) fn distance(stride: isize) -> usize {
    stride.unsigned_abs().wrapping_sub(1)
}

/// The place of every element of an array that is not empty, by lane and step.
#[derive(Clone, Debug)]
pub struct Grid {
    pub(super) origin: usize,
    pub(super) lanes: Loops<1>,
    pub(super) steps: Loops<1>,
}

impl Grid {
    /// Lanes and steps are numbered in row-major order of the listed axes. An axis in neither list
    /// stays at index 0.
    #[inline]
    pub fn new(layout: &Layout, lane_axes: &[usize], step_axes: &[usize]) -> Self {
        let (origin, shape, strides) = (layout.origin(), layout.shape(), layout.strides());
        let axis = |&axis: &usize| Axis {
            len: shape[axis],
            strides: [strides[axis]],
        };
        Self {
            origin,
            lanes: Loops::from_axes(lane_axes.iter().map(axis)),
            steps: Loops::from_axes(step_axes.iter().map(axis)),
        }
    }

    /// Like [`Grid::new`] for steps whose order does not matter: they run forwards through memory.
    #[inline]
    pub fn unordered(layout: &Layout, lane_axes: &[usize], step_axes: &[usize]) -> Self {
        let mut grid = Self::new(layout, lane_axes, step_axes);
        let (shape, strides) = (layout.shape(), layout.strides());
        if step_axes.iter().any(|&axis| strides[axis] < 0) {
            grid.steps = Loops::from_axes(step_axes.iter().map(|&axis| {
                let (len, stride) = (shape[axis], strides[axis]);
                grid.origin -= stride.min(0).unsigned_abs() * (len - 1);
                Axis {
                    len,
                    strides: [stride.abs()],
                }
            }));
        }
        grid
    }

    /// The number of lanes.
    #[inline]
    pub fn lanes(&self) -> usize {
        self.lanes.size()
    }

    /// The number of steps in a lane.
    #[inline]
    pub fn steps(&self) -> usize {
        self.steps.size()
    }

    /// The grid of `count` steps, `every` apart, from `first` on. The steps must be of one axis.
    pub fn select_steps(&self, first: usize, every: usize, count: usize) -> Self {
        assert!(self.steps.outer().is_empty() && first + every * (count - 1) < self.steps());
        let [stride] = self.steps.inner().strides;
        Self {
            origin: self.origin.wrapping_add_signed(stride * first as isize),
            lanes: self.lanes.clone(),
            steps: Loops::from_axes([Axis {
                len: count,
                strides: [stride * every as isize],
            }]),
        }
    }

    /// The places of the elements of `patch`, if its lines follow one another without a gap.
    #[inline]
    pub fn adjacent(&self, patch: &Patch) -> Option<Range<usize>> {
        let (across, along) = self.spans(patch);
        let ((line, pitch), (element, stride)) = (across.evenly_spaced()?, along.evenly_spaced()?);
        let (lines, len) = patch.extent();
        let first = self.origin.wrapping_add_signed(line + element);
        (stride == 1 && (lines == 1 || pitch == len as isize)).then(|| first..first + lines * len)
    }

    /// Cuts `patch` into evenly spaced runs, and calls `visit` with the place of each run's first
    /// element, its stride, and its range among the elements of the patch, line after line.
    #[inline]
    pub fn for_each_run(&self, patch: &Patch, mut visit: impl FnMut(usize, isize, Range<usize>)) {
        let (across, along) = self.spans(patch);
        let len = along.positions.len();
        let ([pitch], [stride]) = (across.loops.inner().strides, along.loops.inner().strides);
        across
            .loops
            .for_each_run(across.positions.clone(), |[line_offset], lines| {
                along
                    .loops
                    .for_each_run(along.positions.clone(), |[offset], run| {
                        let mut first = self.origin.wrapping_add_signed(line_offset + offset);
                        for line in lines.clone() {
                            visit(first, stride, line * len + run.start..line * len + run.end);
                            first = first.wrapping_add_signed(pitch);
                        }
                    });
            });
    }

    /// The positions that number the lines of `patch`, and those along a line.
    #[inline]
    pub(super) fn spans(&self, patch: &Patch) -> (Span<'_>, Span<'_>) {
        let lanes = Span {
            loops: &self.lanes,
            positions: patch.lanes.clone(),
        };
        let steps = Span {
            loops: &self.steps,
            positions: patch.steps.clone(),
        };
        match patch.order {
            Order::Lanes => (lanes, steps),
            Order::Rows => (steps, lanes),
        }
    }
}

/// A range of lanes or of steps.
pub(super) struct Span<'a> {
    loops: &'a Loops<1>,
    pub positions: Range<usize>,
}

impl Span<'_> {
    /// The offset of the first position and the stride to the next, if they are evenly spaced.
    #[inline]
    pub fn evenly_spaced(&self) -> Option<(isize, isize)> {
        let Axis { len, strides } = self.loops.inner();
        let (start, count) = (self.positions.start, self.positions.len());
        let offset = if self.positions.end <= len {
            start as isize * strides[0]
        } else if start % len + count <= len {
            self.loops.offsets(start)[0]
        } else {
            return None;
        };
        Some((offset, if count == 1 { 1 } else { strides[0] }))
    }

    /// Writes the offset of every position to `table`.
    pub fn list_offsets(&self, table: &mut [isize]) {
        let [stride] = self.loops.inner().strides;
        self.loops
            .for_each_run(self.positions.clone(), |[mut offset], place| {
                for slot in &mut table[place] {
                    *slot = offset;
                    offset = offset.wrapping_add(stride);
                }
            });
    }
}
