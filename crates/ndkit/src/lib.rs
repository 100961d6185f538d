//! NumPy-style n-dimensional arrays: one [`Tensor`] type, with SIMD and threads built in.
//!
//! ```
//! use ndkit::{self as nd, prelude::*};
//!
//! let x = tensor![[0, 1, 2], [4, 6, 10]];
//! assert_eq!(x.sum(1)?, tensor![3_i64, 20]);
//! assert_eq!(nd::mean(&x * 2, Reduce::new().axis(0).keepdims())?, tensor![[4.0, 7.0, 12.0]]);
//! # Ok::<(), nd::Error>(())
//! ```
//!
//! An operation takes its arrays and then its options: `()` for the defaults, `..` for all axes, a
//! bare axis, or a builder such as `Reduce`. An array is any [`Operand`]: a tensor, an ndarray array,
//! a plain number or a [`Container`] of tensors. Most operations are also methods, and have an
//! `_into` form that writes to a [`Destination`].
//!
//! This crate only re-exports. Each of the features `conv`, `create`, `fft`, `integrate`, `io`,
//! `linalg`, `math`, `random`, `reduce`, `shape` and `sort` adds the `nd-` crate of that name, and
//! `safetensors` and `text` add those file formats. All are on by default. `serde` is not, nor is
//! `rayon`, which iterates over a container's leaves in parallel.

#[cfg(feature = "conv")]
pub use nd_conv::*;
#[allow(unused_imports, reason = "each crate below re-exports the core too")]
#[doc(inline)]
pub use nd_core::api::*;
#[cfg(feature = "create")]
pub use nd_create::*;
#[cfg(feature = "fft")]
pub use nd_fft::*;
#[cfg(feature = "integrate")]
pub use nd_integrate::*;
#[cfg(feature = "io")]
pub use nd_io::*;
#[cfg(feature = "linalg")]
pub use nd_linalg::*;
#[cfg(feature = "math")]
pub use nd_math::*;
#[cfg(feature = "random")]
pub use nd_random::*;
#[cfg(feature = "reduce")]
pub use nd_reduce::*;
#[cfg(feature = "shape")]
pub use nd_shape::*;
#[cfg(feature = "sort")]
pub use nd_sort::*;

/// The types, options and methods that most programs need: `use ndkit::{self as nd, prelude::*};`.
#[allow(unused_imports, reason = "each prelude holds the core one")]
pub mod prelude {
    pub use nd_core::prelude::*;

    #[cfg(feature = "conv")]
    pub use nd_conv::prelude::*;
    #[cfg(feature = "create")]
    pub use nd_create::prelude::*;
    #[cfg(feature = "fft")]
    pub use nd_fft::prelude::*;
    #[cfg(feature = "integrate")]
    pub use nd_integrate::prelude::*;
    #[cfg(feature = "io")]
    pub use nd_io::prelude::*;
    #[cfg(feature = "linalg")]
    pub use nd_linalg::prelude::*;
    #[cfg(feature = "math")]
    pub use nd_math::prelude::*;
    #[cfg(feature = "random")]
    pub use nd_random::prelude::*;
    #[cfg(feature = "reduce")]
    pub use nd_reduce::prelude::*;
    #[cfg(feature = "shape")]
    pub use nd_shape::prelude::*;
    #[cfg(feature = "sort")]
    pub use nd_sort::prelude::*;
}

/// Runs the code in the README and the manual as doc tests.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/guide.md")]
#[doc = include_str!("../../../docs/containers.md")]
#[doc = include_str!("../../../docs/convolution.md")]
#[doc = include_str!("../../../docs/files.md")]
mod manual {}
