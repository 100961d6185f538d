//! An axis as windows on the undilated input.
//!
//! Input dilation, and hence a transposed stride, leaves most taps over inserted zeros. The outputs
//! then fall into phases, each a dense convolution with every so-many-th tap. All phases of one
//! period read the same window of the input, so they can share its copy and its transform.

use std::ops::Range;

use nd_kernel::alloc::{AllocError, try_with_capacity};

use crate::geometry::Axis;

/// Window `q` starts at input `start + q · stride` and yields the `period` outputs from
/// `q · period - skipped` on, as far as they exist.
#[derive(Clone, Debug)]
pub(crate) struct Windows {
    pub count: usize,
    pub start: isize,
    pub stride: usize,
    /// The distance in the input between the taps of a phase.
    pub dilation: usize,
    /// The distance in the filter between the taps of a phase.
    pub tap_step: usize,
    pub period: usize,
    pub skipped: usize,
    pub inputs: usize,
    pub outputs: usize,
    /// The phases that have taps. Outputs of the others are just the bias.
    pub phases: Vec<Phase>,
}

/// One output of every window, and the taps that make it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Phase {
    /// Which of the window's outputs this is.
    pub residue: usize,
    /// Where in the window the first tap lies.
    pub offset: usize,
    pub first_tap: usize,
    pub taps: usize,
}

/// A phase of each axis: one dense convolution.
pub(crate) type Branch = [Phase; 3];

impl Windows {
    /// The inputs under `count` windows, padding included.
    pub fn reach(&self, count: usize) -> usize {
        (count - 1)
            .saturating_mul(self.stride)
            .saturating_add(self.span())
    }

    pub fn new(axis: &Axis) -> Result<Self, AllocError> {
        let spread = axis.input_dilation;
        let common = gcd(axis.stride, spread);
        let (period, stride) = (spread / common, axis.stride / common);
        let tap_step = spread / gcd(axis.dilation, spread);
        let wide = |value: usize| value as i128;
        let before = axis.before as i128;
        // With this shift, all the phases of an undilated kernel begin at the same input.
        let shift = if axis.stride == 1 { -before - 1 } else { 0 };
        let skipped = shift.rem_euclid(wide(period));

        let inverse = inverse_modulo(wide(stride), wide(period));
        let mut starts = try_with_capacity(tap_step.min(axis.kernel))?;
        for first_tap in 0..tap_step.min(axis.kernel) {
            // Output `o` has this tap on a sample if `o · stride - lag` is a multiple of `spread`.
            let lag = before - wide(first_tap * axis.dilation);
            let output = (lag / wide(common) * inverse).rem_euclid(wide(period));
            if lag % wide(common) == 0 && output < wide(axis.output) {
                let residue = (output + skipped) % wide(period);
                let input = ((residue - skipped) * wide(axis.stride) - lag) / wide(spread);
                starts.push([residue as usize, first_tap, input as usize]);
            }
        }
        starts.sort_unstable();
        let start = starts
            .iter()
            .map(|&[.., input]| input as isize)
            .min()
            .unwrap_or(0);
        let phase = |[residue, first_tap, input]: [usize; 3]| Phase {
            residue,
            offset: (input as isize).abs_diff(start),
            first_tap,
            taps: (axis.kernel - first_tap).div_ceil(tap_step),
        };
        Ok(Self {
            count: (axis.output + skipped as usize).div_ceil(period),
            start,
            stride,
            dilation: axis.dilation / (spread / tap_step),
            tap_step,
            period,
            skipped: skipped as usize,
            inputs: axis.input,
            outputs: axis.output,
            phases: starts.into_iter().map(phase).collect(),
        })
    }

    /// Whether every output belongs to a phase with taps.
    pub fn is_complete(&self) -> bool {
        self.phases.len() == self.period.min(self.outputs)
    }

    /// Whether one tap takes one input to one output, as along an axis that the problem lacks.
    pub fn is_absent(&self) -> bool {
        (self.inputs, self.outputs, self.count, self.span()) == (1, 1, 1, 1)
            && (self.start, self.stride, self.period) == (0, 1, 1)
    }

    /// The number of inputs from a window's first tap to its last.
    pub fn span(&self) -> usize {
        let end = |phase: &Phase| phase.offset + (phase.taps - 1) * self.dilation + 1;
        self.phases.iter().map(end).max().unwrap_or(0)
    }

    /// The taps of all phases together.
    pub fn tap_count(&self) -> usize {
        self.phases.iter().map(|phase| phase.taps).sum()
    }

    /// For each tap of `phase`, its index in the filter and its place in the window.
    pub fn taps(&self, phase: Phase) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..phase.taps).map(move |tap| {
            let index = phase.first_tap + tap * self.tap_step;
            (index, phase.offset + tap * self.dilation)
        })
    }

    /// The input at `place` in `window`, unless that is padding.
    pub fn input(&self, window: usize, place: usize) -> Option<usize> {
        let input = self.start + (window * self.stride + place) as isize;
        usize::try_from(input)
            .ok()
            .filter(|&input| input < self.inputs)
    }

    /// The inputs from the first tap of `windows` to the last, without padding.
    pub fn inputs_under(&self, windows: &Range<usize>) -> Range<usize> {
        let clamp =
            |offset: usize| (self.start + offset as isize).clamp(0, self.inputs as isize) as usize;
        clamp(windows.start * self.stride)..clamp((windows.end - 1) * self.stride + self.span())
    }

    /// The first output of `window` or of any later one.
    pub fn first_output(&self, window: usize) -> usize {
        let output = window.saturating_mul(self.period);
        output.saturating_sub(self.skipped).min(self.outputs)
    }

    /// The output of `window` in `phase`, which must exist.
    pub fn output(&self, window: usize, phase: Phase) -> usize {
        window * self.period + phase.residue - self.skipped
    }

    /// Those of `windows` whose output in `phase` exists.
    pub fn active(&self, windows: &Range<usize>, phase: Phase) -> Range<usize> {
        let first = usize::from(phase.residue < self.skipped);
        let end = (self.outputs + self.skipped).saturating_sub(phase.residue);
        windows.start.max(first)..windows.end.min(end.div_ceil(self.period))
    }
}

/// Every combination of one phase from each axis.
pub(crate) fn branches(axes: &[Windows; 3]) -> Result<Vec<Branch>, AllocError> {
    let count = super::volume(axes.iter().map(|axis| axis.phases.len()));
    let mut branches = try_with_capacity(count)?;
    for &depth in &axes[0].phases {
        for &height in &axes[1].phases {
            branches.extend(axes[2].phases.iter().map(|&width| [depth, height, width]));
        }
    }
    Ok(branches)
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The `x` with `value · x ≡ 1`, for a `value` that is coprime to `modulus`.
fn inverse_modulo(value: i128, modulus: i128) -> i128 {
    let (mut remainders, mut factors) = ((modulus, value % modulus), (0, 1));
    while remainders.1 != 0 {
        let quotient = remainders.0 / remainders.1;
        remainders = (remainders.1, remainders.0 - quotient * remainders.1);
        factors = (factors.1, factors.0 - quotient * factors.1);
    }
    factors.0
}

/// The number of windows along each axis.
pub(crate) fn counts([depth, height, width]: &[Windows; 3]) -> [usize; 3] {
    [depth.count, height.count, width.count]
}

/// Along each axis, those windows of a task that make an output in `branch`.
pub(crate) fn active(
    windows: &[Windows; 3],
    task: &[Range<usize>; 6],
    branch: Branch,
) -> [Range<usize>; 3] {
    let along = |axis: usize| windows[axis].active(&task[axis + 1], branch[axis]);
    [along(0), along(1), along(2)]
}
