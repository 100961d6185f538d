//! The options of convolutions.

use nd_core::internal::{Held, options};
use nd_core::{ArrayLike, Integers, Result};

use super::{Channels, Padding, check_per_axis};
use crate::planner::Algorithm;

/// The options of [`conv1d`](crate::conv1d), [`conv2d`](crate::conv2d), [`conv3d`](crate::conv3d)
/// and [`depthwise_conv2d`](crate::depthwise_conv2d). `()` stands for [`Conv::valid`].
///
/// ```
/// use nd_conv::{Conv, conv1d, tensor};
///
/// let x = tensor![[[1], [2], [3], [4], [5]]];
/// let w = tensor![[[1]], [[10]]];
/// let y = conv1d(&x, &w, Conv::valid().stride(2).dilation(2).bias([100]))?;
/// assert_eq!(y, tensor![[[131], [153]]]);
/// # Ok::<(), nd_conv::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Conv(pub(crate) Settings);

/// The options of [`conv1d_transpose`](crate::conv1d_transpose) and its siblings. They describe the
/// forward convolution whose input gradient is wanted. `()` stands for [`ConvTranspose::valid`].
///
/// ```
/// use nd_conv::{ConvTranspose, conv1d_transpose, tensor};
///
/// let (x, w) = (tensor![[[1], [2], [3]]], tensor![[[1]], [[10]], [[100]]]);
/// let y = conv1d_transpose(&x, &w, ConvTranspose::same().stride(2).output_shape([5]))?;
/// assert_eq!(y.to_vec::<i32>()?, [10, 102, 20, 203, 30]);
/// # Ok::<(), nd_conv::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ConvTranspose(pub(crate) Settings);

/// The options of either direction.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub padding: Padding,
    pub stride: Integers,
    pub dilation: Integers,
    pub input_dilation: Integers,
    pub output_shape: Option<Integers>,
    pub groups: usize,
    pub bias: Option<Held>,
    pub data_format: Channels,
    pub filter_format: Channels,
    pub is_direct: bool,
}

impl Settings {
    pub fn new(padding: Padding) -> Self {
        Self {
            padding,
            stride: 1.into(),
            dilation: 1.into(),
            input_dilation: 1.into(),
            output_shape: None,
            groups: 1,
            bias: None,
            data_format: Channels::Last,
            filter_format: Channels::Last,
            is_direct: false,
        }
    }

    pub fn check(&self, rank: usize) -> Result<()> {
        check_per_axis("stride", &self.stride, rank)?;
        check_per_axis("dilation", &self.dilation, rank)?;
        check_per_axis("input_dilation", &self.input_dilation, rank)?;
        self.padding.check(rank)
    }

    pub fn allows(&self, algorithm: Algorithm) -> bool {
        !(self.is_direct && matches!(algorithm, Algorithm::Shortcut(_)))
    }
}

macro_rules! shared_options {
    ($($options:ident),+) => {$(
        impl $options {
            /// With [`Padding::VALID`].
            pub fn valid() -> Self {
                Self::padded(Padding::VALID)
            }

            /// With [`Padding::SAME`].
            pub fn same() -> Self {
                Self::padded(Padding::SAME)
            }

            /// With any [`Padding`], such as `1` or `[(2, 0)]`.
            pub fn padded(padding: impl Into<Padding>) -> Self {
                Self(Settings::new(padding.into()))
            }

            /// Replaces the [`Padding`].
            pub fn padding(mut self, padding: impl Into<Padding>) -> Self {
                self.0.padding = padding.into();
                self
            }

            /// The distance between windows: one number, or one for each spatial axis.
            pub fn stride(mut self, stride: impl Into<Integers>) -> Self {
                self.0.stride = stride.into();
                self
            }

            /// The distance between the taps of the kernel: one number, or one for each spatial
            /// axis.
            pub fn dilation(mut self, dilation: impl Into<Integers>) -> Self {
                self.0.dilation = dilation.into();
                self
            }

            /// Splits the input and the output channels into groups that do not mix.
            pub fn groups(mut self, groups: usize) -> Self {
                self.0.groups = groups;
                self
            }

            /// Adds a value to each output channel. Its dtype takes part in promotion.
            pub fn bias(mut self, bias: impl ArrayLike) -> Self {
                self.0.bias = Some(Held::new(bias));
                self
            }

            /// Where the input and the result have their channels; last by default.
            pub fn data_format(mut self, channels: Channels) -> Self {
                self.0.data_format = channels;
                self
            }

            /// Where the filters have their channels, whatever the data format; last by default.
            pub fn filter_format(mut self, channels: Channels) -> Self {
                self.0.filter_format = channels;
                self
            }

            /// Sums the products of the definition, without Winograd or Fourier transforms. Floats
            /// that hold small whole numbers then give exact results.
            pub fn direct(mut self) -> Self {
                self.0.is_direct = true;
                self
            }
        }

        impl Default for $options {
            fn default() -> Self {
                Self::valid()
            }
        }

        options!($options, Padding => padding);
    )+};
}

shared_options!(Conv, ConvTranspose);

impl Conv {
    /// Spreads the input's samples this far apart, with zeros between them, before it is padded:
    /// one number, or one for each spatial axis.
    pub fn input_dilation(mut self, dilation: impl Into<Integers>) -> Self {
        self.0.input_dilation = dilation.into();
        self
    }
}

impl ConvTranspose {
    /// Chooses among the `stride` lengths that a forward convolution maps to the input's: either
    /// the spatial lengths or the full shape of the result.
    pub fn output_shape(mut self, shape: impl Into<Integers>) -> Self {
        self.0.output_shape = Some(shape.into());
        self
    }
}
