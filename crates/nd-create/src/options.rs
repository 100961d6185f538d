//! The options of this crate's operations. `()` gives the defaults of each.

use nd_core::internal::options;
use nd_core::{DType, Order};

/// Options of [`zeros`](crate::zeros) and its kin. A bare dtype or order converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Create {
    pub(crate) dtype: Option<DType>,
    pub(crate) order: Option<Order>,
}

impl Create {
    /// The dtype of the result.
    pub fn dtype(self, dtype: DType) -> Self {
        Self {
            dtype: Some(dtype),
            ..self
        }
    }

    /// The order of the elements in memory.
    pub fn order(self, order: Order) -> Self {
        Self {
            order: Some(order),
            ..self
        }
    }
}

options!(Create, DType => dtype, Order => order);

/// Options of [`linspace`](crate::linspace). A bare dtype converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Linspace {
    pub(crate) dtype: Option<DType>,
    pub(crate) endpoint: bool,
}

impl Linspace {
    /// The dtype of the result.
    pub fn dtype(self, dtype: DType) -> Self {
        Self {
            dtype: Some(dtype),
            ..self
        }
    }

    /// Whether `stop` is the last number, as it is by default, or the first that is left out.
    pub fn endpoint(self, endpoint: bool) -> Self {
        Self { endpoint, ..self }
    }
}

impl Default for Linspace {
    fn default() -> Self {
        Self {
            dtype: None,
            endpoint: true,
        }
    }
}

options!(Linspace, DType => dtype);

/// Options of [`logspace`](crate::logspace). A bare dtype converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Logspace {
    pub(crate) exponents: Linspace,
    pub(crate) base: f64,
}

impl Logspace {
    /// The dtype of the result.
    pub fn dtype(self, dtype: DType) -> Self {
        Self {
            exponents: self.exponents.dtype(dtype),
            ..self
        }
    }

    /// Whether `stop` is the last exponent, as it is by default, or the first that is left out.
    pub fn endpoint(self, endpoint: bool) -> Self {
        Self {
            exponents: self.exponents.endpoint(endpoint),
            ..self
        }
    }

    /// The base, 10 by default.
    pub fn base(self, base: impl Into<f64>) -> Self {
        Self {
            base: base.into(),
            ..self
        }
    }
}

impl Default for Logspace {
    fn default() -> Self {
        Self {
            exponents: Linspace::new(),
            base: 10.0,
        }
    }
}

options!(Logspace, DType => dtype);

/// Options of [`eye`](crate::eye). A bare dtype converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Eye {
    pub(crate) columns: Option<usize>,
    pub(crate) k: isize,
    pub(crate) dtype: Option<DType>,
}

impl Eye {
    /// The number of columns, by default that of the rows.
    pub fn n_cols(self, n_cols: usize) -> Self {
        Self {
            columns: Some(n_cols),
            ..self
        }
    }

    /// The diagonal: 0, the default, is the main one, and positive ones lie above it.
    pub fn k(self, k: isize) -> Self {
        Self { k, ..self }
    }

    /// The dtype of the result.
    pub fn dtype(self, dtype: DType) -> Self {
        Self {
            dtype: Some(dtype),
            ..self
        }
    }
}

options!(Eye, DType => dtype);

/// Options of [`tril`](crate::tril) and [`triu`](crate::triu). A bare integer is the diagonal.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Triangle {
    pub(crate) k: isize,
}

impl Triangle {
    /// The diagonal: 0, the default, is the main one, and positive ones lie above it.
    pub fn k(self, k: isize) -> Self {
        Self { k }
    }
}

options!(Triangle, isize => k);

/// Which axes the first two vectors of a [`meshgrid`](crate::meshgrid) run along.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GridIndexing {
    /// As in a plot: the first vector runs along the columns and the second along the rows.
    #[default]
    Xy,
    /// As in a matrix: each vector runs along the axis of its own position.
    Ij,
}

/// Options of [`meshgrid`](crate::meshgrid). A bare [`GridIndexing`] converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Meshgrid {
    pub(crate) indexing: GridIndexing,
}

impl Meshgrid {
    /// The order of the first two axes.
    pub fn indexing(self, indexing: GridIndexing) -> Self {
        Self { indexing }
    }
}

options!(Meshgrid, GridIndexing => indexing);
