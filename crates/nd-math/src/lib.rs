//! Element-wise mathematics for [ndkit](https://docs.rs/ndkit).

pub use nd_core::api::*;

/// The core types, with this crate's options and methods.
pub mod prelude {
    pub use nd_core::prelude::*;
}
