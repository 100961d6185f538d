//! One convolution from views to a destination: its checks, and the choice of the type to sum in.

use nd_core::internal::{
    Context, Dims, Outcome, Output, Sink, View, ViewMut, ensure, error, promote,
};
use nd_core::{Complex, DType, Result};
use nd_kernel::alloc::try_vec;

use crate::engine::destination::Destination;
use crate::engine::filters::Filters;
use crate::engine::reader::ArrayReader;
use crate::engine::weights::Cache;
use crate::engine::{Problem, lanes_in_panel};
use crate::geometry::{Axis, Format, Geometry, Request, spatial_axes};
use crate::kernels::vector::Accumulator;
use crate::options::{Channels, Settings, per_axis};
use crate::planner::{self, Algorithm, RunShortcut, run_shortcut};

/// What the filters mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Forward,
    Transposed,
    Depthwise,
}

/// Filters and options that have been checked against each other.
pub(crate) struct Layer<'a> {
    kind: Kind,
    format: Format,
    settings: &'a Settings,
    filters: &'a View<'a>,
    /// The filters' axes for depth, height, width, input channel and output channel.
    filter_axes: [Option<usize>; 5],
    bias: Option<&'a View<'a>>,
    groups: usize,
    /// The input and output channels of a group.
    channels: [usize; 2],
}

/// A layer and an input that have been checked against each other.
pub(crate) struct Call<'a> {
    layer: Layer<'a>,
    x: &'a View<'a>,
    geometry: Geometry,
    dtype: DType,
}

impl<'a> Layer<'a> {
    /// `rank` is the number of spatial axes.
    pub fn new(
        kind: Kind,
        rank: usize,
        filters: &'a View<'a>,
        settings: &'a Settings,
    ) -> Result<Self> {
        filters.require_numeric()?;
        let shape = filters.shape();
        let is_first = settings.filter_format == Channels::First;
        let (first_spatial, inputs, outputs) = match (kind, is_first) {
            (Kind::Forward, false) => (0, Some(rank), rank + 1),
            (Kind::Forward, true) => (2, Some(1), 0),
            (Kind::Transposed, false) => (0, Some(rank + 1), rank),
            (Kind::Transposed, true) => (2, Some(0), 1),
            (Kind::Depthwise, false) => (0, None, rank),
            (Kind::Depthwise, true) => (1, None, 0),
        };
        let [depth, height, width] = spatial_axes(rank, first_spatial);
        let mut this = Self {
            kind,
            format: Format {
                rank,
                channels: settings.data_format,
            },
            settings,
            filters,
            filter_axes: [depth, height, width, inputs, Some(outputs)],
            bias: None,
            groups: settings.groups,
            channels: [0; 2],
        };
        let wanted = this.filter_axes.iter().flatten().count();
        ensure!(
            shape.len() == wanted,
            Shape,
            "the filters must have {wanted} axes, {}, but have shape {shape:?}",
            this.filter_legend()
        );
        let is_empty = shape[first_spatial..][..rank].contains(&0);
        ensure!(
            !is_empty,
            Shape,
            "the filters of shape {shape:?}, {}, have an empty kernel",
            this.filter_legend()
        );
        this.split_channels(inputs.map_or(1, |axis| shape[axis]), shape[outputs])?;
        this.check_bias()?;
        settings
            .check(rank)
            .about(format_args!("filters of shape {shape:?}"))?;
        Ok(this)
    }

    /// Such as `[h, w, in/groups, out]`.
    fn filter_legend(&self) -> String {
        let mut names = [""; 5];
        let channels = match self.kind {
            Kind::Forward => ["in/groups", "out"],
            Kind::Transposed => ["in", "out/groups"],
            Kind::Depthwise => ["", "channels"],
        };
        for (axis, name) in self
            .filter_axes
            .iter()
            .zip(["d", "h", "w", channels[0], channels[1]])
        {
            axis.inspect(|&axis| names[axis] = name);
        }
        format!(
            "[{}]",
            names[..self.filter_axes.iter().flatten().count()].join(", ")
        )
    }

    /// Takes the lengths of the filters' two channel axes, one of which holds all groups.
    fn split_channels(&mut self, inputs: usize, outputs: usize) -> Result<()> {
        let (groups, shape) = (self.groups, self.filters.shape());
        if self.kind == Kind::Depthwise {
            ensure!(
                groups == 1 || groups == outputs,
                Value,
                "`groups` is {groups}, but the filters of shape {shape:?} make each of their {outputs} channels a group; leave it unset"
            );
            (self.groups, self.channels) = (outputs, [1, 1]);
            return Ok(());
        }
        let (whole, side) = if self.kind == Kind::Forward {
            (outputs, "output")
        } else {
            (inputs, "input")
        };
        ensure!(
            groups > 0 && whole % groups == 0,
            Shape,
            "{groups} groups do not divide the {whole} {side} channels of the filters (shape {shape:?}, {})",
            self.filter_legend()
        );
        ensure!(
            inputs.max(outputs).checked_mul(groups).is_some(),
            Overflow,
            "{groups} groups of the filters of shape {shape:?} have too many channels to count"
        );
        self.channels = if self.kind == Kind::Forward {
            [inputs, whole / groups]
        } else {
            [whole / groups, outputs]
        };
        Ok(())
    }

    fn check_bias(&mut self) -> Result<()> {
        let Some(bias) = &self.settings.bias else {
            return Ok(());
        };
        let bias = bias.view().about("bias")?;
        bias.require_numeric().about("bias")?;
        let outputs = self.groups * self.channels[1];
        ensure!(
            bias.shape() == [outputs],
            Shape,
            "the bias has shape {:?} but must have [{outputs}], a value for each output channel of the filters (shape {:?}, {})",
            bias.shape(),
            self.filters.shape(),
            self.filter_legend()
        );
        self.bias = Some(bias);
        Ok(())
    }

    fn check_channels(&self, shape: &[usize]) -> Result<()> {
        let (found, expected) = (
            shape[self.format.channel_axis()],
            self.groups * self.channels[0],
        );
        if found == expected {
            return Ok(());
        }
        let (other_axis, other_format) = match self.format.channels {
            Channels::First => (shape.len() - 1, "last"),
            Channels::Last => (1, "first"),
        };
        let hint = if self.kind == Kind::Transposed && found == self.groups * self.channels[1] {
            "; if the filters have their two channel axes the other way round, swap_axes exchanges them without a copy".into()
        } else if shape[other_axis] == expected {
            format!("; is the input channel-{other_format}?")
        } else {
            String::new()
        };
        let groups = match self.settings.groups {
            1 => String::new(),
            groups => format!(", {groups} groups"),
        };
        Err(error!(
            Shape,
            "input has {found} channels ({}, shape {shape:?}) but the filters expect {expected} (shape {:?}, {}{groups}){hint}",
            self.format.name(),
            self.filters.shape(),
            self.filter_legend()
        ))
    }

    /// The spatial part of `output_shape`, if it is set.
    fn chosen_lengths(&self, batch: usize) -> Result<Option<&[isize]>> {
        let Some(shape) = self.settings.output_shape.as_deref() else {
            return Ok(None);
        };
        let (format, channels) = (self.format, self.groups * self.channels[1]);
        if shape.len() == format.rank {
            return Ok(Some(shape));
        }
        let is_full = shape.len() == format.rank + 2
            && [shape[0], shape[format.channel_axis()]].map(usize::try_from)
                == [Ok(batch), Ok(channels)];
        ensure!(
            is_full,
            Shape,
            "`output_shape` {shape:?} must be the {} spatial lengths, or a full {} shape with a batch of {batch} and {channels} channels",
            format.rank,
            format.name()
        );
        Ok(Some(&shape[format.first_spatial_axis()..][..format.rank]))
    }

    pub fn call(self, x: &'a View<'a>) -> Result<Call<'a>> {
        let (format, settings, shape) = (self.format, self.settings, x.shape());
        x.require_numeric()?;
        format.check_rank(shape)?;
        self.check_channels(shape)?;
        let chosen = self.chosen_lengths(shape[0])?;

        let mut axes = [Axis::ABSENT; 3];
        let kernel_axes = self.filter_axes.iter().flatten();
        for (index, (axis, &kernel_axis)) in axes[3 - format.rank..]
            .iter_mut()
            .zip(kernel_axes)
            .enumerate()
        {
            let input_axis = format.first_spatial_axis() + index;
            let request = Request {
                input: shape[input_axis],
                kernel: self.filters.shape()[kernel_axis],
                stride: per_axis(&settings.stride, index),
                dilation: per_axis(&settings.dilation, index),
                padding: settings.padding.along(index),
            };
            *axis = match self.kind {
                Kind::Transposed => request.transposed(chosen.map(|lengths| lengths[index])),
                _ => request.forward(per_axis(&settings.input_dilation, index), false),
            }
            .map_err(|error| {
                let filters = self.filters.shape();
                error.about(format!(
                    "axis {input_axis} of input {shape:?} ({}) with filters {filters:?}",
                    format.name()
                ))
            })?;
        }
        let dtype = match self.bias {
            Some(bias) => promote(&[x, self.filters, bias])?,
            None => promote(&[x, self.filters])?,
        };
        let [inputs, outputs] = self.channels;
        let geometry = Geometry {
            batch: shape[0],
            groups: self.groups,
            inputs,
            outputs,
            axes,
        };
        Ok(Call {
            layer: self,
            x,
            geometry,
            dtype,
        })
    }
}

impl Call<'_> {
    pub fn shape(&self) -> Dims {
        let Geometry { batch, axes, .. } = &self.geometry;
        self.layer
            .format
            .shape(*batch, axes, self.geometry.all_outputs())
    }

    pub fn dtype(&self) -> DType {
        self.dtype
    }

    pub fn write(&self, cache: Option<&Cache>, sink: Sink) -> Result<Outcome> {
        let wanted = |algorithm| self.layer.settings.allows(algorithm);
        let output = Output::new(&self.shape(), self.dtype)?;
        sink.write(output, |out| self.execute(out, cache, &wanted).map(drop))
    }

    /// Fills `out`, which is not empty, and returns the algorithm that did it.
    pub fn execute(
        &self,
        out: ViewMut,
        cache: Option<&Cache>,
        wanted: &dyn Fn(Algorithm) -> bool,
    ) -> Result<Algorithm> {
        use DType::*;
        let out = with_five_axes(out, self.layer.format);
        // Sums that wrap in 32 or 64 bits have the low bits of those that wrap in fewer.
        match self.dtype {
            F16 | BF16 | F32 => self.typed::<f32>(out, cache, wanted, Some(run_shortcut)),
            F64 => self.typed::<f64>(out, cache, wanted, Some(run_shortcut)),
            ComplexF32 => self.typed::<Complex<f32>>(out, cache, wanted, None),
            ComplexF64 => self.typed::<Complex<f64>>(out, cache, wanted, None),
            I64 | U64 => self.typed::<i64>(out, cache, wanted, None),
            _ => self.typed::<i32>(out, cache, wanted, None),
        }
    }

    fn typed<T: Accumulator>(
        &self,
        out: ViewMut,
        cache: Option<&Cache>,
        wanted: &dyn Fn(Algorithm) -> bool,
        run_shortcut: Option<RunShortcut<T>>,
    ) -> Result<Algorithm> {
        let (layer, mut geometry) = (&self.layer, self.geometry.clone());
        let mut bias = try_vec(T::zeroed(), geometry.all_outputs() + lanes_in_panel::<T>())?;
        if let Some(values) = layer.bias {
            values
                .reader()
                .copy_to(0, &mut bias[..geometry.all_outputs()]);
        }
        let source = ArrayReader::new(layer.filters, layer.filter_axes, T::DTYPE);
        let flipped = layer.kind == Kind::Transposed;
        let group_stride = match flipped {
            true => source.strides[3] * geometry.inputs as isize,
            false => source.strides[4] * geometry.outputs as isize,
        };
        let mut input = ArrayReader::new(self.x, layer.format.axes(), T::DTYPE);
        let out = merge_pointwise_axes(&mut geometry, &mut input, out);
        let filters = Filters {
            source,
            group_stride,
            flipped,
        };
        let problem = Problem {
            geometry: &geometry,
            input,
            filters,
            bias: &bias,
            cache,
        };
        planner::run(
            &problem,
            Destination::new(out, T::DTYPE),
            wanted,
            run_shortcut,
        )
    }
}

/// The view as `[batch, depth, height, width, channel]`.
pub(crate) fn with_five_axes(mut out: ViewMut, format: Format) -> ViewMut {
    if format.channels == Channels::First {
        out = out.move_axis(1, format.rank + 1);
    }
    (format.rank..3).fold(out, |out, _| out.insert_axis(1))
}

/// A 1 × 1 kernel does not care where rows end, and long rows are copied faster than short ones.
fn merge_pointwise_axes<'a>(
    geometry: &mut Geometry,
    input: &mut ArrayReader,
    out: ViewMut<'a>,
) -> ViewMut<'a> {
    let [depth, height, width] = geometry.axes;
    let is_pointwise = |axis: Axis| axis == Axis::pointwise(axis.input) && axis.input > 1;
    let rows_follow = input.strides[2] == input.strides[3].wrapping_mul(width.input as isize);
    if !(is_pointwise(height) && is_pointwise(width) && rows_follow) {
        return out;
    }
    let len = height.input * width.input;
    let merged = out.reshape(&[geometry.batch, depth.output, 1, len, geometry.all_outputs()]);
    if merged.is_ok() {
        geometry.axes = [depth, Axis::ABSENT, Axis::pointwise(len)];
        [input.shape[2], input.shape[3]] = [1, len];
    }
    merged.unwrap_or_else(|out| out)
}
