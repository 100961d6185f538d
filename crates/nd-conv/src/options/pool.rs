//! The options of pooling.

use nd_core::{Integers, Result};

use super::{Channels, Padding, check_per_axis};

/// The options of [`max_pool2d`](crate::max_pool2d), [`avg_pool2d`](crate::avg_pool2d) and their
/// siblings. A bare number or list stands for the window.
///
/// ```
/// use nd_conv::{Pool, max_pool1d, tensor};
///
/// let x = tensor![[[1], [5], [2], [3], [4]]];
/// assert_eq!(max_pool1d(&x, 2)?.to_vec::<i32>()?, [5, 3]);
/// assert_eq!(max_pool1d(&x, Pool::new(3).stride(2).padding(1))?.to_vec::<i32>()?, [5, 5, 4]);
/// # Ok::<(), nd_conv::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Pool {
    pub(crate) window: Integers,
    stride: Option<Integers>,
    pub(crate) dilation: Integers,
    pub(crate) padding: Padding,
    pub(crate) data_format: Channels,
    pub(crate) ceil_mode: bool,
    pub(crate) count_include_pad: bool,
}

impl Pool {
    /// Windows of this size, side by side and without padding: one number, or one for each spatial
    /// axis.
    pub fn new(window: impl Into<Integers>) -> Self {
        Self {
            window: window.into(),
            stride: None,
            dilation: 1.into(),
            padding: Padding::VALID,
            data_format: Channels::Last,
            ceil_mode: false,
            count_include_pad: false,
        }
    }

    /// The distance between windows; their size by default.
    pub fn stride(self, stride: impl Into<Integers>) -> Self {
        Self {
            stride: Some(stride.into()),
            ..self
        }
    }

    /// The distance between the elements of a window.
    pub fn dilation(self, dilation: impl Into<Integers>) -> Self {
        Self {
            dilation: dilation.into(),
            ..self
        }
    }

    /// Lets windows reach past the input. Padding never wins a maximum.
    pub fn padding(self, padding: impl Into<Padding>) -> Self {
        Self {
            padding: padding.into(),
            ..self
        }
    }

    /// Where the input and the result have their channels; last by default.
    pub fn data_format(self, data_format: Channels) -> Self {
        Self {
            data_format,
            ..self
        }
    }

    /// Keeps a last window that reaches past the padding, as PyTorch's option does.
    pub fn ceil_mode(self) -> Self {
        Self {
            ceil_mode: true,
            ..self
        }
    }

    /// Makes an average count the padding as zeros, which is PyTorch's default but not this one's.
    pub fn count_include_pad(self) -> Self {
        Self {
            count_include_pad: true,
            ..self
        }
    }

    pub(crate) fn strides(&self) -> &Integers {
        self.stride.as_ref().unwrap_or(&self.window)
    }

    pub(crate) fn check(&self, rank: usize) -> Result<()> {
        check_per_axis("window", &self.window, rank)?;
        check_per_axis("stride", self.strides(), rank)?;
        check_per_axis("dilation", &self.dilation, rank)?;
        self.padding.check(rank)
    }
}

impl<W: Into<Integers>> From<W> for Pool {
    fn from(window: W) -> Self {
        Self::new(window)
    }
}

impl From<&Pool> for Pool {
    fn from(options: &Pool) -> Self {
        options.clone()
    }
}
