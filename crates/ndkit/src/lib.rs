//! NumPy-style n-dimensional arrays.

#[cfg(feature = "conv")]
pub use nd_conv::*;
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
