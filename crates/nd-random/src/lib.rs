//! Seeded random numbers for ndkit.
//!
//! A seed gives the same values in every release, on every platform and on any number of threads.
//! They are those of NumPy 2.4's `default_rng(seed)`, because the algorithms are the same:
//!
//! | For | Algorithm |
//! |---|---|
//! | Bits | PCG64 (XSL RR 128/64), seeded through `SeedSequence` |
//! | Uniform floats | the top 53 of 64 bits, or the top 24 of 32 |
//! | Normal floats | a ziggurat of 256 layers |
//! | Integers | Lemire's multiplication with rejection |
//! | Permutations | Fisher–Yates, with masked rejection |
//!
//! NumPy takes a logarithm from the platform for a normal value beyond 3.65, whose last bit may
//! therefore differ.
//!
//! ```
//! use nd_random::{self as nd, prelude::*};
//!
//! let mut rng = Generator::new(42);
//! let weights = rng.standard_normal([64, 32], DType::F32)?;
//! assert_eq!(weights, Generator::new(42).standard_normal([64, 32], DType::F32)?);
//! assert_ne!(weights, rng.standard_normal([64, 32], DType::F32)?);
//! # Ok::<(), nd::Error>(())
//! ```

mod bits;
mod draws;
mod generated;
mod generator;
mod layers;
mod permute;
mod seed;
mod ziggurat;

pub use generated::*;
pub use generator::Generator;
pub use nd_core::api::*;

/// The core types, with this crate's generator and options.
pub mod prelude {
    pub use nd_core::prelude::*;

    pub use crate::Generator;
    pub use crate::generated::prelude::*;
}
