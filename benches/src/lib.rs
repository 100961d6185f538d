//! Turns a row of `benches/rows/` into calls of ndkit, for `cargo xtask bench` and for criterion.

mod bandwidth;
mod call;
mod case;
mod families;
mod input;
mod tensors;
mod weights;

pub use call::{Call, Variant};
pub use case::{Case, Work};
pub use families::{FAMILIES, prepare};
pub use tensors::{ArrayFile, export};
