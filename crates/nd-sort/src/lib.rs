//! Sorting, searching and sets for ndkit.
//!
//! Elements are ordered as in NumPy: NaN and NaT come last, both zeros are equal, complex numbers go
//! by their real and then their imaginary part, and strings by their code points. Indices are i64.
//!
//! ```
//! use nd_sort::{self as nd, prelude::*};
//!
//! let x = tensor![3.0, -1.0, 3.0, 0.5];
//! assert_eq!(x.argsort(Sort::new().descending())?, tensor![0_i64, 2, 3, 1]);
//! assert_eq!(x.unique_values()?, tensor![-1.0, 0.5, 3.0]);
//! # Ok::<(), nd::Error>(())
//! ```

mod generated;
mod kernel;
mod keys;
mod nonzero;
mod searching;
mod sorting;
mod unique;
mod words;

pub use generated::*;
pub use nd_core::api::*;
pub use nonzero::nonzero;
pub use unique::{
    UniqueAll, UniqueCounts, UniqueInverse, unique_all, unique_counts, unique_inverse,
};

/// The core types, with this crate's options and methods.
pub mod prelude {
    pub use nd_core::prelude::*;

    pub use crate::generated::prelude::*;
}
