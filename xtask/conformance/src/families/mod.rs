//! For each family, how the arguments of a case become its options, and its hand-written calls.

#[cfg(feature = "conv")]
pub mod conv;
#[cfg(feature = "create")]
pub mod create;
#[cfg(feature = "fft")]
pub mod fft;
#[cfg(feature = "integrate")]
pub mod integrate;
#[cfg(feature = "io")]
pub mod io;
#[cfg(feature = "linalg")]
pub mod linalg;
#[cfg(feature = "math")]
pub mod math;
#[cfg(feature = "random")]
pub mod random;
#[cfg(feature = "reduce")]
pub mod reduce;
#[cfg(feature = "shape")]
pub mod shape;
#[cfg(feature = "sort")]
pub mod sort;
