//! The options of the generator's methods. `()` gives the defaults of each.

use nd_core::DType;
use nd_core::internal::{bare_axis, options};

/// Options of the methods that draw floats. A bare dtype converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Random {
    pub(crate) dtype: DType,
}

impl Random {
    /// The dtype of the result: f64, the default, or f32, which uses the stream differently.
    pub fn dtype(self, dtype: DType) -> Self {
        Self { dtype }
    }
}

impl Default for Random {
    fn default() -> Self {
        Self { dtype: DType::F64 }
    }
}

options!(Random, DType => dtype);

/// Options of [`Generator::integers`](crate::Generator::integers). A bare dtype converts.
#[derive(Clone, Debug)]
#[must_use]
pub struct RandomIntegers {
    pub(crate) dtype: DType,
    pub(crate) endpoint: bool,
}

impl RandomIntegers {
    /// The dtype of the result: any integer dtype or bool, by default i64.
    pub fn dtype(self, dtype: DType) -> Self {
        Self { dtype, ..self }
    }

    /// Makes `high` the greatest value, rather than the first that is left out.
    pub fn endpoint(self) -> Self {
        Self {
            endpoint: true,
            ..self
        }
    }
}

impl Default for RandomIntegers {
    fn default() -> Self {
        Self {
            dtype: DType::I64,
            endpoint: false,
        }
    }
}

options!(RandomIntegers, DType => dtype);

/// Options of [`Generator::permutation`](crate::Generator::permutation). A bare axis converts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Permutation {
    pub(crate) axis: isize,
}

impl Permutation {
    /// The axis to shuffle along. A negative one counts from the last.
    pub fn axis(self, axis: isize) -> Self {
        Self { axis }
    }
}

options!(Permutation);
bare_axis!(Permutation);
