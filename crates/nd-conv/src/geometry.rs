//! Lengths and padding: the one place that turns options and shapes into sizes.
//!
//! A transposed convolution is described as the forward one that it equals: a stride of 1 over an
//! input dilated by the stride, with the kernel reversed.

use std::ops::{Range, RangeInclusive};

use nd_core::Result;
use nd_core::internal::{Dims, ensure, error};

use crate::options::{Channels, Pad};

/// The longest that a dilated and padded axis may be. The margin lets a tile overshoot its end.
const LONGEST: i128 = isize::MAX as i128 / 64;

/// Output `o` has tap `j` at `o · stride + j · dilation - before` of the dilated input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Axis {
    pub input: usize,
    pub kernel: usize,
    pub stride: usize,
    pub dilation: usize,
    pub input_dilation: usize,
    pub before: isize,
    pub after: isize,
    pub output: usize,
}

/// The sizes of a convolution, with three spatial axes whatever its rank.
#[derive(Clone, Debug)]
pub(crate) struct Geometry {
    pub batch: usize,
    pub groups: usize,
    /// The input channels of a group.
    pub inputs: usize,
    /// The output channels of a group.
    pub outputs: usize,
    pub axes: [Axis; 3],
}

impl Geometry {
    pub fn all_inputs(&self) -> usize {
        self.groups * self.inputs
    }

    pub fn all_outputs(&self) -> usize {
        self.groups * self.outputs
    }
}

/// What the caller asks of one axis. All but `input` are at least 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub input: usize,
    pub kernel: usize,
    pub stride: usize,
    pub dilation: usize,
    pub padding: Pad,
}

/// The length of `len` samples that are `step` apart.
fn spread(len: usize, step: usize) -> Result<i128> {
    let spread = (len as i128 - 1)
        .saturating_mul(step as i128)
        .saturating_add(1)
        .max(0);
    ensure!(
        spread <= LONGEST,
        Overflow,
        "{len} values spaced {step} apart are too long to address"
    );
    Ok(spread)
}

impl Request {
    /// With `rounds_up`, a last window may overhang the padding, if it starts before the input ends.
    pub fn forward(self, input_dilation: usize, rounds_up: bool) -> Result<Axis> {
        let (input, kernel) = (
            spread(self.input, input_dilation)?,
            spread(self.kernel, self.dilation)?,
        );
        let stride = self.stride as i128;
        let (before, after) = match self.padding {
            Pad::Same if input == 0 => return self.axis(1, 1, (0, 0), 0),
            Pad::Same => {
                let total = ((input - 1) / stride * stride + kernel - input).max(0);
                (total / 2, total - total / 2)
            }
            Pad::Valid => (0, 0),
            Pad::Sides(before, after) => (before as i128, after as i128),
        };
        let padded = input + before + after;
        let overhang = if rounds_up && input > 0 {
            stride - 1
        } else {
            0
        };
        ensure!(
            kernel <= padded + overhang,
            Shape,
            "the kernel spans {kernel} but the padded input only {padded}; use more padding or a smaller kernel"
        );
        let mut output = (padded - kernel).div_euclid(stride) + 1;
        if rounds_up && (padded - kernel) % stride != 0 && output * stride < input + before {
            output += 1;
        }
        ensure!(
            output > 0 && padded > 0,
            Shape,
            "a padding of ({before}, {after}) leaves nothing of an input of {input}"
        );
        self.axis(self.stride, input_dilation, (before, after), output)
    }

    /// `output` is the length that the caller chose, if any.
    pub fn transposed(self, output: Option<isize>) -> Result<Axis> {
        spread(self.input.max(2), self.stride)?;
        let (kernel, stride) = (spread(self.kernel, self.dilation)?, self.stride as i128);
        // Where the last input lands.
        let last = (self.input as i128 - 1) * stride;
        let from = |shortest: i128| -> RangeInclusive<i128> { shortest..=shortest + stride - 1 };
        let (default, allowed) = match self.padding {
            Pad::Same => (last + stride, from(last + 1)),
            Pad::Valid => (last + kernel.max(stride), from(last + kernel)),
            Pad::Sides(before, after) => {
                let len = last + kernel - before as i128 - after as i128;
                (len, from(len))
            }
        };
        let output = output.map_or(default, |output| output as i128);
        let (shortest, longest) = (*allowed.start(), *allowed.end());
        ensure!(
            allowed.contains(&output),
            Shape,
            "`output_shape` asks for a length of {output}, but it must be in {}..={longest}",
            shortest.max(0)
        );
        ensure!(
            output >= self.input.min(1) as i128,
            Shape,
            "the padding leaves an output of length {output}; use less padding"
        );
        let cropped = match self.padding {
            Pad::Same => (last + kernel - output).max(0) / 2,
            Pad::Valid => 0,
            Pad::Sides(before, _) => before as i128,
        };
        let before = kernel - 1 - cropped;
        // A lone sample may be given any spacing, and this one leaves each output a single tap.
        let spacing = if self.input == 1 {
            kernel as usize
        } else {
            self.stride
        };
        self.axis(1, spacing, (before, output + cropped - last - 1), output)
    }

    /// Steps that are never taken become 1, so that no product with them can overflow.
    fn axis(
        self,
        stride: usize,
        input_dilation: usize,
        (before, after): (i128, i128),
        output: i128,
    ) -> Result<Axis> {
        let is_addressable = [before, after, output]
            .iter()
            .all(|len| len.abs() <= LONGEST);
        if !is_addressable || (output - 1).saturating_mul(stride as i128) > 4 * LONGEST {
            return Err(error!(
                Overflow,
                "a padding of ({before}, {after}) and an output of {output} are too long to address"
            ));
        }
        Ok(Axis {
            input: self.input,
            kernel: self.kernel,
            stride: if output > 1 { stride } else { 1 },
            dilation: if self.kernel > 1 { self.dilation } else { 1 },
            input_dilation: input_dilation.min(LONGEST as usize),
            before: before as isize,
            after: after as isize,
            output: output as usize,
        })
    }
}

impl Axis {
    /// An axis that the tensors do not have.
    pub const ABSENT: Self = Self::pointwise(1);

    /// The axis that makes only these `outputs`.
    pub fn narrowed(self, outputs: &Range<usize>) -> Self {
        Self {
            before: self.before - (outputs.start * self.stride) as isize,
            after: self.after - ((self.output - outputs.end) * self.stride) as isize,
            output: outputs.len(),
            ..self
        }
    }

    /// An axis on which each output depends on the input at its own index alone.
    pub const fn pointwise(len: usize) -> Self {
        Self {
            input: len,
            kernel: 1,
            stride: 1,
            dilation: 1,
            input_dilation: 1,
            before: 0,
            after: 0,
            output: len,
        }
    }
}

/// Which axes of a tensor of images are which.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Format {
    /// The number of spatial axes, from 1 to 3.
    pub rank: usize,
    pub channels: Channels,
}

impl Format {
    pub fn channel_axis(self) -> usize {
        match self.channels {
            Channels::First => 1,
            Channels::Last => self.rank + 1,
        }
    }

    pub fn first_spatial_axis(self) -> usize {
        match self.channels {
            Channels::First => 2,
            Channels::Last => 1,
        }
    }

    /// The tensor's axes for batch, depth, height, width and channel.
    pub fn axes(self) -> [Option<usize>; 5] {
        let [depth, height, width] = spatial_axes(self.rank, self.first_spatial_axis());
        [Some(0), depth, height, width, Some(self.channel_axis())]
    }

    /// The shape of a result.
    pub fn shape(self, batch: usize, axes: &[Axis; 3], channels: usize) -> Dims {
        let mut shape: Dims = axes[3 - self.rank..]
            .iter()
            .map(|axis| axis.output)
            .collect();
        shape.insert(0, batch);
        shape.insert(self.channel_axis(), channels);
        shape
    }

    /// Such as `NHWC`.
    pub fn name(self) -> String {
        let spatial = &"DHW"[3 - self.rank..];
        match self.channels {
            Channels::First => format!("NC{spatial}"),
            Channels::Last => format!("N{spatial}C"),
        }
    }

    pub fn check_rank(self, shape: &[usize]) -> Result<()> {
        let wanted = self.rank + 2;
        ensure!(
            shape.len() == wanted,
            Shape,
            "the input must have {wanted} axes ({}) but has shape {shape:?}{}",
            self.name(),
            if shape.len() + 1 == wanted {
                "; add the batch or channel axis with expand_dims"
            } else {
                ""
            }
        );
        Ok(())
    }
}

/// The axes for depth, height and width among `rank` spatial axes from `first` on.
pub(crate) fn spatial_axes(rank: usize, first: usize) -> [Option<usize>; 3] {
    [0, 1, 2].map(|axis| Some(first + (axis + rank).checked_sub(3)?))
}
