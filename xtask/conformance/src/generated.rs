//! The operations of each family, as `cargo xtask codegen` lists them.

#[cfg(feature = "conv")]
mod conv;
#[cfg(feature = "create")]
mod create;
#[cfg(feature = "fft")]
mod fft;
#[cfg(feature = "integrate")]
mod integrate;
#[cfg(feature = "io")]
mod io;
#[cfg(feature = "linalg")]
mod linalg;
#[cfg(feature = "math")]
mod math;
#[cfg(feature = "random")]
mod random;
#[cfg(feature = "reduce")]
mod reduce;
#[cfg(feature = "shape")]
mod shape;
#[cfg(feature = "sort")]
mod sort;

/// Every family that is compiled in.
pub const FAMILIES: &[(&str, &[crate::call::Op])] = &[
    #[cfg(feature = "conv")]
    ("conv", conv::OPS),
    #[cfg(feature = "create")]
    ("create", create::OPS),
    #[cfg(feature = "fft")]
    ("fft", fft::OPS),
    #[cfg(feature = "integrate")]
    ("integrate", integrate::OPS),
    #[cfg(feature = "io")]
    ("io", io::OPS),
    #[cfg(feature = "linalg")]
    ("linalg", linalg::OPS),
    #[cfg(feature = "math")]
    ("math", math::OPS),
    #[cfg(feature = "random")]
    ("random", random::OPS),
    #[cfg(feature = "reduce")]
    ("reduce", reduce::OPS),
    #[cfg(feature = "shape")]
    ("shape", shape::OPS),
    #[cfg(feature = "sort")]
    ("sort", sort::OPS),
];
