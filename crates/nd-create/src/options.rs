//! The options of this crate's operations. `()` gives the defaults of each.

use nd_core::{DType, Order};

/// Options of [`zeros`](crate::zeros) and its kin. A bare dtype or order converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Create {
    pub(crate) dtype: Option<DType>,
    pub(crate) order: Option<Order>,
}

impl Create {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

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

impl From<()> for Create {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<DType> for Create {
    fn from(dtype: DType) -> Self {
        Self::new().dtype(dtype)
    }
}

impl From<Order> for Create {
    fn from(order: Order) -> Self {
        Self::new().order(order)
    }
}

/// Options of [`linspace`](crate::linspace). A bare dtype converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Linspace {
    pub(crate) dtype: Option<DType>,
    pub(crate) endpoint: bool,
}

impl Linspace {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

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

impl From<()> for Linspace {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<DType> for Linspace {
    fn from(dtype: DType) -> Self {
        Self::new().dtype(dtype)
    }
}

/// Options of [`logspace`](crate::logspace). A bare dtype converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Logspace {
    pub(crate) exponents: Linspace,
    pub(crate) base: f64,
}

impl Logspace {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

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
    pub fn base(self, base: f64) -> Self {
        Self { base, ..self }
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

impl From<()> for Logspace {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<DType> for Logspace {
    fn from(dtype: DType) -> Self {
        Self::new().dtype(dtype)
    }
}

/// Options of [`eye`](crate::eye). A bare dtype converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Eye {
    pub(crate) columns: Option<usize>,
    pub(crate) k: isize,
    pub(crate) dtype: Option<DType>,
}

impl Eye {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of columns, by default that of the rows.
    pub fn columns(self, columns: usize) -> Self {
        Self {
            columns: Some(columns),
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

impl From<()> for Eye {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<DType> for Eye {
    fn from(dtype: DType) -> Self {
        Self::new().dtype(dtype)
    }
}

/// Options of [`tril`](crate::tril) and [`triu`](crate::triu). A bare integer is the diagonal.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Triangle {
    pub(crate) k: isize,
}

impl Triangle {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The diagonal: 0, the default, is the main one, and positive ones lie above it.
    pub fn k(self, k: isize) -> Self {
        Self { k }
    }
}

impl From<()> for Triangle {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<isize> for Triangle {
    fn from(k: isize) -> Self {
        Self::new().k(k)
    }
}

/// Which axes the first two vectors of a [`meshgrid`](crate::meshgrid) run along.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Indexing {
    /// As in a plot: the first vector runs along the columns and the second along the rows.
    #[default]
    Xy,
    /// As in a matrix: each vector runs along the axis of its own position.
    Ij,
}

/// Options of [`meshgrid`](crate::meshgrid). A bare [`Indexing`] converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Meshgrid {
    pub(crate) indexing: Indexing,
}

impl Meshgrid {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The order of the first two axes.
    pub fn indexing(self, indexing: Indexing) -> Self {
        Self { indexing }
    }
}

impl From<()> for Meshgrid {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl From<Indexing> for Meshgrid {
    fn from(indexing: Indexing) -> Self {
        Self::new().indexing(indexing)
    }
}
