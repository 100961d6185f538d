//! The options of this crate's operations. `()` gives the defaults of each.

use nd_core::ArrayLike;
use nd_core::internal::{Held, bare_axis, options};

/// Options of [`isinf_with`](crate::isinf_with).
#[derive(Clone, Debug)]
#[must_use]
pub struct IsInf {
    pub(crate) detect_positive: bool,
    pub(crate) detect_negative: bool,
}

impl IsInf {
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
        Self {
            detect_positive: true,
            detect_negative: true,
        }
    }
}

options!(IsInf);

/// Options of [`isclose`](crate::isclose) and [`allclose`](crate::allclose).
#[derive(Clone, Debug)]
#[must_use]
pub struct IsClose {
    pub(crate) rtol: f64,
    pub(crate) atol: f64,
    pub(crate) equal_nan: bool,
}

impl IsClose {
    /// The tolerance as a share of the second operand, by default 1e-5.
    pub fn rtol(self, rtol: impl Into<f64>) -> Self {
        Self {
            rtol: rtol.into(),
            ..self
        }
    }

    /// The absolute tolerance, by default 1e-8.
    pub fn atol(self, atol: impl Into<f64>) -> Self {
        Self {
            atol: atol.into(),
            ..self
        }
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
        Self {
            rtol: 1e-5,
            atol: 1e-8,
            equal_nan: false,
        }
    }
}

options!(IsClose);

/// Options of [`nan_to_num`](crate::nan_to_num).
#[derive(Clone, Debug)]
#[must_use]
pub struct NanToNum {
    pub(crate) nan: f64,
    pub(crate) posinf: Option<f64>,
    pub(crate) neginf: Option<f64>,
}

impl NanToNum {
    /// What NaN becomes, by default 0.
    pub fn nan(self, nan: impl Into<f64>) -> Self {
        Self {
            nan: nan.into(),
            ..self
        }
    }

    /// What positive infinity becomes, by default the dtype's greatest finite value.
    pub fn posinf(self, posinf: impl Into<f64>) -> Self {
        Self {
            posinf: Some(posinf.into()),
            ..self
        }
    }

    /// What negative infinity becomes, by default the dtype's least finite value.
    pub fn neginf(self, neginf: impl Into<f64>) -> Self {
        Self {
            neginf: Some(neginf.into()),
            ..self
        }
    }
}

impl Default for NanToNum {
    fn default() -> Self {
        Self {
            nan: 0.0,
            posinf: None,
            neginf: None,
        }
    }
}

options!(NanToNum);

/// Options of [`softmax`](crate::softmax()) and [`log_softmax`](crate::log_softmax). A bare axis converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Softmax {
    pub(crate) axis: isize,
}

impl Softmax {
    /// The axis along which the probabilities add up to 1, by default the last.
    pub fn axis(self, axis: isize) -> Self {
        Self { axis }
    }
}

impl Default for Softmax {
    fn default() -> Self {
        Self { axis: -1 }
    }
}

options!(Softmax);
bare_axis!(Softmax);

/// Options of [`diff`](crate::diff()). A bare axis converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Diff {
    pub(crate) axis: isize,
    pub(crate) n: usize,
    pub(crate) prepend: Option<Held>,
    pub(crate) append: Option<Held>,
}

impl Diff {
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
            prepend: Some(Held::new(values)),
            ..self
        }
    }

    /// Values to put after the last, like those of [`prepend`](Self::prepend).
    pub fn append(self, values: impl ArrayLike) -> Self {
        Self {
            append: Some(Held::new(values)),
            ..self
        }
    }
}

impl Default for Diff {
    fn default() -> Self {
        Self {
            axis: -1,
            n: 1,
            prepend: None,
            append: None,
        }
    }
}

options!(Diff);
bare_axis!(Diff);
