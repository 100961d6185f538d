//! What the table cannot declare: the calls of `manual` rows, and arguments of hand-written types.

#[cfg(feature = "conv")]
pub mod conv;
#[cfg(feature = "create")]
pub mod create;
#[cfg(feature = "io")]
pub mod io;
#[cfg(feature = "linalg")]
pub mod linalg;
#[cfg(feature = "random")]
pub mod random;
#[cfg(feature = "shape")]
pub mod shape;
#[cfg(feature = "sort")]
pub mod sort;
