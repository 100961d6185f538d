//! Max and average pooling. `RANK` is the number of spatial axes.

mod fold;
mod runs;
mod sweep;
mod taps;

use nd_core::internal::{Context, Outcome, Output, Sink, View, ViewMut, ensure, error};
use nd_core::{Complex, DType, Element, Result, Scalar};

use crate::call::with_five_axes;
use crate::engine::destination::Destination;
use crate::engine::reader::ArrayReader;
use crate::engine::volume;
use crate::geometry::{Axis, Format, Request};
use crate::options::{Pool, per_axis};
use fold::{FloatMax, Fold, Max, Mean};
use sweep::Sweep;

/// The most terms in a row or column of an average that are summed in single precision.
const SINGLE_PRECISION_TERMS: usize = 64;

/// An input and options that have been checked against each other.
struct Pooling<'a> {
    x: &'a View<'a>,
    options: &'a Pool,
    format: Format,
    axes: [Axis; 3],
}

pub(crate) fn max<const RANK: usize>(x: &View, options: &Pool, sink: Sink) -> Result<Outcome> {
    // PyTorch takes such padding even where the taps of a dilated window step over the input.
    let may_be_empty = |axis: &Axis| {
        let modest = 1..=(axis.kernel / 2) as isize;
        axis.input > 0 && axis.before == axis.after && modest.contains(&axis.before)
    };
    Pooling::new(x, RANK, options, &may_be_empty)?.max(sink)
}

pub(crate) fn average<const RANK: usize>(x: &View, options: &Pool, sink: Sink) -> Result<Outcome> {
    Pooling::new(x, RANK, options, &|_| options.count_include_pad)?.average(sink)
}

impl<'a> Pooling<'a> {
    /// `may_be_empty` tells whether an axis may have windows of nothing but padding.
    fn new(
        x: &'a View<'a>,
        rank: usize,
        options: &'a Pool,
        may_be_empty: &dyn Fn(&Axis) -> bool,
    ) -> Result<Self> {
        let (format, shape) = (
            Format {
                rank,
                channels: options.data_format,
            },
            x.shape(),
        );
        x.require_numeric()?;
        format.check_rank(shape)?;
        options
            .check(rank)
            .about(format_args!("input of shape {shape:?}"))?;
        let mut axes = [Axis::ABSENT; 3];
        for (index, axis) in axes[3 - rank..].iter_mut().enumerate() {
            let input_axis = format.first_spatial_axis() + index;
            let request = Request {
                input: shape[input_axis],
                kernel: per_axis(&options.window, index),
                stride: per_axis(options.strides(), index),
                dilation: per_axis(&options.dilation, index),
                padding: options.padding.along(index),
            };
            let resolved = request
                .forward(1, options.ceil_mode)
                .map(cropped)
                .and_then(|axis| {
                    ensure!(
                        may_be_empty(&axis) || !has_empty_window(&axis),
                        Value,
                        "a window holds nothing but padding; use less than its size"
                    );
                    Ok(axis)
                });
            *axis = resolved.map_err(|error| {
                let window = &options.window[..];
                error.about(format!(
                    "axis {input_axis} of input {shape:?} ({}) with window {window:?}",
                    format.name()
                ))
            })?;
        }
        Ok(Self {
            x,
            options,
            format,
            axes,
        })
    }

    fn output(&self, dtype: DType) -> Result<Output> {
        let (batch, channels) = (
            self.x.shape()[0],
            self.x.shape()[self.format.channel_axis()],
        );
        Output::new(&self.format.shape(batch, &self.axes, channels), dtype)
    }

    fn max(&self, sink: Sink) -> Result<Outcome> {
        use DType::*;
        let run = match self.x.dtype() {
            F16 | BF16 | F32 => Self::run::<FloatMax<f32>>,
            F64 => Self::run::<FloatMax<f64>>,
            U32 | I64 => Self::run::<Max<i64>>,
            U64 => Self::run::<Max<u64>>,
            dtype if dtype.is_complex() => {
                return Err(error!(DType, "{dtype} has no order, and so no maximum"));
            }
            _ => Self::run::<Max<i32>>,
        };
        let dtype = self.x.dtype();
        let lowest = match dtype {
            _ if dtype.is_float() => Scalar::Float(f64::NEG_INFINITY),
            _ if dtype.is_signed_integer() => Scalar::Int(-1 << (8 * dtype.itemsize() - 1)),
            _ => Scalar::Int(0),
        };
        sink.write(self.output(dtype)?, |out| run(self, lowest, out))
    }

    fn average(&self, sink: Sink) -> Result<Outcome> {
        let [depth, height, width] = self.axes.map(|axis| axis.kernel);
        let is_short = volume([depth, height]).max(width) <= SINGLE_PRECISION_TERMS;
        let dtype = self.x.dtype();
        let run = match dtype {
            DType::F16 | DType::BF16 | DType::F32 if is_short => Self::run::<Mean<f32>>,
            _ if dtype.is_complex() => Self::run::<Mean<Complex<f64>>>,
            _ => Self::run::<Mean<f64>>,
        };
        let dtype = if dtype.is_float() || dtype.is_complex() {
            dtype
        } else {
            DType::F64
        };
        sink.write(self.output(dtype)?, |out| run(self, Scalar::Int(0), out))
    }

    fn run<F: Fold>(&self, identity: Scalar, out: ViewMut) -> Result<()> {
        let sweep = Sweep::<F> {
            input: ArrayReader::new(self.x, self.format.axes(), F::Value::DTYPE),
            axes: self.axes,
            counts_padding: self.options.count_include_pad,
            identity: identity.to()?,
        };
        Ok(sweep.run(Destination::new(
            with_five_axes(out, self.format),
            F::Value::DTYPE,
        ))?)
    }
}

/// Takes negative padding off the end of the input, so that a window which overhangs in
/// `ceil_mode` does not see what was cropped.
fn cropped(axis: Axis) -> Axis {
    let dropped = axis.after.min(0).unsigned_abs().min(axis.input);
    Axis {
        input: axis.input - dropped,
        after: axis.after + dropped as isize,
        ..axis
    }
}

fn has_empty_window(axis: &Axis) -> bool {
    let is_empty = |output| taps::taps_within(axis, output, 0..axis.input as isize).is_empty();
    // Unless its taps can step over the whole input, only an outermost window can miss it.
    let step = if axis.dilation > axis.input {
        1
    } else {
        axis.output.max(2) - 1
    };
    (0..axis.output).step_by(step).any(is_empty)
}
