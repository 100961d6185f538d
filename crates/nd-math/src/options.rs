//! The options of this crate's operations. `()` gives the defaults of each.

use nd_core::internal::{View, arg, view_of};
use nd_core::{ArrayLike, Error, ErrorKind, Result};

/// Options of [`isinf_with`](crate::isinf_with).
#[derive(Clone, Debug)]
#[must_use]
pub struct IsInf {
    pub(crate) detect_positive: bool,
    pub(crate) detect_negative: bool,
}

impl IsInf {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            detect_positive: true,
            detect_negative: true,
        }
    }

    /// Whether positive infinity counts, as it does by default.
    pub fn detect_positive(self, detect_positive: bool) -> Self {
        Self {
            detect_positive,
            ..self
        }
    }

    /// Whether negative infinity counts, as it does by default.
    pub fn detect_negative(self, detect_negative: bool) -> Self {
        Self {
            detect_negative,
            ..self
        }
    }
}

impl Default for IsInf {
    fn default() -> Self {
        Self::new()
    }
}

impl From<()> for IsInf {
    fn from((): ()) -> Self {
        Self::new()
    }
}

/// Options of [`isclose`](crate::isclose) and [`allclose`](crate::allclose).
#[derive(Clone, Debug)]
#[must_use]
pub struct IsClose {
    pub(crate) rtol: f64,
    pub(crate) atol: f64,
    pub(crate) equal_nan: bool,
}

impl IsClose {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            rtol: 1e-5,
            atol: 1e-8,
            equal_nan: false,
        }
    }

    /// The tolerance as a share of the second operand, by default 1e-5.
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol, ..self }
    }

    /// The absolute tolerance, by default 1e-8.
    pub fn atol(self, atol: f64) -> Self {
        Self { atol, ..self }
    }

    /// Counts NaN as close to NaN.
    pub fn equal_nan(self) -> Self {
        Self {
            equal_nan: true,
            ..self
        }
    }
}

impl Default for IsClose {
    fn default() -> Self {
        Self::new()
    }
}

impl From<()> for IsClose {
    fn from((): ()) -> Self {
        Self::new()
    }
}

/// Options of [`nan_to_num`](crate::nan_to_num).
#[derive(Clone, Debug)]
#[must_use]
pub struct NanToNum {
    pub(crate) nan: f64,
    pub(crate) posinf: Option<f64>,
    pub(crate) neginf: Option<f64>,
}

impl NanToNum {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            nan: 0.0,
            posinf: None,
            neginf: None,
        }
    }

    /// What NaN becomes, by default 0.
    pub fn nan(self, nan: f64) -> Self {
        Self { nan, ..self }
    }

    /// What positive infinity becomes, by default the dtype's greatest finite value.
    pub fn posinf(self, posinf: f64) -> Self {
        Self {
            posinf: Some(posinf),
            ..self
        }
    }

    /// What negative infinity becomes, by default the dtype's least finite value.
    pub fn neginf(self, neginf: f64) -> Self {
        Self {
            neginf: Some(neginf),
            ..self
        }
    }
}

impl Default for NanToNum {
    fn default() -> Self {
        Self::new()
    }
}

impl From<()> for NanToNum {
    fn from((): ()) -> Self {
        Self::new()
    }
}

/// Options of [`softmax`](crate::softmax()) and [`log_softmax`](crate::log_softmax). A bare axis converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Softmax {
    pub(crate) axis: isize,
}

impl Softmax {
    /// The defaults.
    pub fn new() -> Self {
        Self { axis: -1 }
    }

    /// The axis along which the probabilities add up to 1, by default the last.
    pub fn axis(self, axis: isize) -> Self {
        Self { axis }
    }
}

impl Default for Softmax {
    fn default() -> Self {
        Self::new()
    }
}

impl From<()> for Softmax {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<isize> for Softmax {
    fn from(axis: isize) -> Self {
        Self::new().axis(axis)
    }
}

/// Options of [`diff`](crate::diff()). A bare axis converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Diff {
    pub(crate) axis: isize,
    pub(crate) n: usize,
    pub(crate) prepend: Option<End>,
    pub(crate) append: Option<End>,
}

impl Diff {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            axis: -1,
            n: 1,
            prepend: None,
            append: None,
        }
    }

    /// The axis, by default the last.
    pub fn axis(self, axis: isize) -> Self {
        Self { axis, ..self }
    }

    /// How many times differences are taken, by default once.
    pub fn n(self, n: usize) -> Self {
        Self { n, ..self }
    }

    /// Values to put before the first: a scalar, or an array whose other axes are the input's.
    pub fn prepend(self, values: impl ArrayLike) -> Self {
        Self {
            prepend: Some(End::new(values)),
            ..self
        }
    }

    /// Values to put after the last, like those of [`prepend`](Self::prepend).
    pub fn append(self, values: impl ArrayLike) -> Self {
        Self {
            append: Some(End::new(values)),
            ..self
        }
    }
}

impl Default for Diff {
    fn default() -> Self {
        Self::new()
    }
}

impl From<()> for Diff {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<isize> for Diff {
    fn from(axis: isize) -> Self {
        Self::new().axis(axis)
    }
}

/// Values to join to an input, or why they cannot be: a setter leaves failing to the operation.
#[derive(Clone, Debug)]
pub(crate) struct End(std::result::Result<View<'static>, (ErrorKind, String)>);

impl End {
    fn new(values: impl ArrayLike) -> Self {
        let kept = arg(&values).view().and_then(|view| {
            match view.is_weak().then(|| view.scalar_at(0)).flatten() {
                Some(scalar) => View::scalar(scalar),
                None => Ok(view_of(&view.clone().into_tensor()?).clone()),
            }
        });
        Self(kept.map_err(|error| (error.kind(), error.to_string())))
    }

    pub(crate) fn view(&self) -> Result<&View<'static>> {
        self.0
            .as_ref()
            .map_err(|(kind, message)| Error::new(*kind, message))
    }
}
