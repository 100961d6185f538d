//! The options of this crate's operations. `()` gives the defaults of each.

use nd_core::internal::{Held, bare_axes, bare_axis, options};
use nd_core::{ArrayLike, Axes};

/// Where the samples lie along an axis.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spacing {
    pub(crate) x: Option<Held>,
    pub(crate) dx: Option<f64>,
}

/// Options of [`trapezoid`](crate::trapezoid) and [`simpson`](crate::simpson). A bare axis converts.
///
/// ```
/// use nd_integrate::prelude::*;
///
/// let y = tensor![[1, 2], [3, 6]];
/// assert_eq!(y.trapezoid(0)?, tensor![2.0, 4.0]);
/// assert_eq!(y.trapezoid(Integrate::new().axis(0).x([1, 4]))?, tensor![6.0, 12.0]);
/// # Ok::<(), nd_integrate::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Integrate {
    pub(crate) spacing: Spacing,
    pub(crate) axis: Option<isize>,
}

impl Integrate {
    /// The axis to integrate along, by default the last.
    pub fn axis(self, axis: isize) -> Self {
        Self {
            axis: Some(axis),
            ..self
        }
    }
}

/// Options of [`cumulative_trapezoid`](crate::cumulative_trapezoid). A bare axis or an
/// [`Integrate`] converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CumulativeTrapezoid {
    pub(crate) spacing: Spacing,
    pub(crate) axis: Option<isize>,
    pub(crate) include_initial: bool,
}

impl CumulativeTrapezoid {
    /// The axis to integrate along, by default the last.
    pub fn axis(self, axis: isize) -> Self {
        Self {
            axis: Some(axis),
            ..self
        }
    }

    /// Starts with 0, so that the result has the shape of the input. This is SciPy's `initial=0`.
    pub fn include_initial(self) -> Self {
        Self {
            include_initial: true,
            ..self
        }
    }
}

impl From<Integrate> for CumulativeTrapezoid {
    fn from(Integrate { spacing, axis }: Integrate) -> Self {
        Self {
            spacing,
            axis,
            include_initial: false,
        }
    }
}

/// Options of [`gradient`](crate::gradient). Bare axes convert.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Gradient {
    pub(crate) spacing: Spacing,
    pub(crate) spacings: Option<Vec<Held>>,
    pub(crate) axes: Axes,
    pub(crate) edge_order: Option<usize>,
}

impl Gradient {
    /// The axis or axes to differentiate along, by default all.
    pub fn axis(self, axes: impl Into<Axes>) -> Self {
        Self {
            axes: axes.into(),
            ..self
        }
    }

    /// One spacing for each of the axes, in their order: a number is a [`dx`](Self::dx), and
    /// anything else an [`x`](Self::x). They take the place of those two options.
    pub fn spacings(self, spacings: impl IntoIterator<Item = impl ArrayLike>) -> Self {
        Self {
            spacings: Some(spacings.into_iter().map(Held::new).collect()),
            ..self
        }
    }

    /// The order of the one-sided differences at the two ends: 1, the default, or 2.
    pub fn edge_order(self, edge_order: usize) -> Self {
        Self {
            edge_order: Some(edge_order),
            ..self
        }
    }
}

macro_rules! spacing_options {
    ($($options:ident),+) => {$(
        impl $options {
            /// The points at which the samples were taken, used in the order given: either 1-D and
            /// as long as the axis, or of a shape that broadcasts to the samples' across the other
            /// axes. A tensor is shared, and any other array is copied.
            pub fn x(mut self, x: impl ArrayLike) -> Self {
                self.spacing.x = Some(Held::new(x));
                self
            }

            /// The distance between samples when there is no [`x`](Self::x), by default 1.
            pub fn dx(mut self, dx: impl Into<f64>) -> Self {
                self.spacing.dx = Some(dx.into());
                self
            }
        }

        options!($options);
    )+};
}

spacing_options!(Integrate, CumulativeTrapezoid, Gradient);
bare_axis!(Integrate);
bare_axis!(CumulativeTrapezoid);
bare_axes!(Gradient, axis);
