//! The options of this crate's operations. `()` gives the defaults of each.

use nd_core::internal::{bare_axes, bare_axis, options};
use nd_core::{Axes, DType};

use crate::QuantileMethod;

/// Options of [`sum`](crate::sum) and most other reductions. Bare axes or a dtype convert.
///
/// ```
/// use nd_reduce::prelude::*;
///
/// let x = tensor![[1, 2], [3, 4]];
/// assert_eq!(x.sum(..)?, x.sum([0, -1])?);
/// let options = Reduce::new().axis(0).keepdims().dtype(DType::F32);
/// assert_eq!(x.sum(options)?, tensor![[4.0_f32, 6.0]]);
/// # Ok::<(), nd_reduce::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reduce {
    pub(crate) axes: Axes,
    pub(crate) keepdims: bool,
    pub(crate) dtype: Option<DType>,
}

/// Options of [`var`](crate::var) and [`std`](crate::std()). Bare axes, a dtype or a [`Reduce`]
/// convert.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Variance {
    pub(crate) reduce: Reduce,
    pub(crate) correction: f64,
}

impl Variance {
    /// What is taken from the number of elements before dividing by it, NumPy's `ddof`: 0 by
    /// default, and 1 for the unbiased estimate from a sample.
    pub fn correction(self, correction: impl Into<f64>) -> Self {
        Self {
            correction: correction.into(),
            ..self
        }
    }
}

/// Options of [`quantile`](crate::quantile). Bare axes, a dtype or a [`Reduce`] convert.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Quantile {
    pub(crate) reduce: Reduce,
    pub(crate) method: QuantileMethod,
}

impl Quantile {
    /// How to estimate a quantile that falls between two elements.
    pub fn method(self, method: QuantileMethod) -> Self {
        Self { method, ..self }
    }
}

/// The setters and conversions of options that are a [`Reduce`] or hold one in `$field`.
macro_rules! reduction_options {
    ($options:ident $(.$field:ident)?) => {
        impl $options {
            /// The axis or axes to reduce, by default all. An empty list reduces nothing.
            #[inline]
            pub fn axis(mut self, axes: impl Into<Axes>) -> Self {
                self$(.$field)?.axes = axes.into();
                self
            }

            /// Keeps each reduced axis with length 1, so that the result broadcasts to the input.
            pub fn keepdims(mut self) -> Self {
                self$(.$field)?.keepdims = true;
                self
            }

            /// Converts the elements to `dtype`, as `astype` does, before they are reduced. A sum,
            /// a product or a mean then has this dtype too.
            pub fn dtype(mut self, dtype: DType) -> Self {
                self$(.$field)?.dtype = Some(dtype);
                self
            }
        }

        options!($options, DType => dtype);
        bare_axes!($options, axis);

        $(impl From<Reduce> for $options {
            fn from($field: Reduce) -> Self {
                Self { $field, ..Self::new() }
            }
        })?
    };
}

reduction_options!(Reduce);
reduction_options!(Variance.reduce);
reduction_options!(Quantile.reduce);

/// Options of [`cumulative_sum`](crate::cumulative_sum) and
/// [`cumulative_prod`](crate::cumulative_prod). A bare axis or dtype converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Cumulative {
    pub(crate) axis: Option<isize>,
    pub(crate) dtype: Option<DType>,
    pub(crate) include_initial: bool,
}

impl Cumulative {
    /// The axis to run along. It must be given if there are several.
    pub fn axis(self, axis: isize) -> Self {
        Self {
            axis: Some(axis),
            ..self
        }
    }

    /// The dtype of the result, to which the elements are converted first.
    pub fn dtype(self, dtype: DType) -> Self {
        Self {
            dtype: Some(dtype),
            ..self
        }
    }

    /// Starts with the total of no elements, which makes the axis one longer.
    pub fn include_initial(self) -> Self {
        Self {
            include_initial: true,
            ..self
        }
    }
}

options!(Cumulative, DType => dtype);
bare_axis!(Cumulative);
