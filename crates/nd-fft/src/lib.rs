//! Fourier transforms for ndkit: complex, real and Hermitian, along one
//! axis or several, of any length, and short-time transforms with their windows.
//!
//! ```
//! use nd_fft::{self as nd, prelude::*};
//!
//! let signal = tensor![1.0_f32, 0.0, -1.0, 0.0];
//! let spectrum = signal.rfft(())?;
//! assert_eq!(spectrum.view_as_real()?, tensor![[0.0_f32, 0.0], [2.0, 0.0], [0.0, 0.0]]);
//! assert_eq!(nd::rfftfreq(4, 0.125)?, tensor![0.0, 2.0, 4.0]);
//! assert_eq!(spectrum.irfft(())?, signal);
//! # Ok::<(), nd::Error>(())
//! ```
//!
//! Inputs of f16, bf16, f32 and complex f32 are transformed in single precision, and all other
//! numbers in double. A result has the same bits on any number of threads; its last bits may
//! differ with the CPU, the layout, and the number of lines that are transformed together.
//!
//! There are no plans to manage: the tables of the last 64 transforms, up to 256 MiB, are kept
//! and shared by all threads.

mod engine;
mod execute;
mod frequencies;
mod generated;
mod many_axes;
mod one_axis;
mod options;
mod plan;
mod stft;
mod windows;

pub use frequencies::next_fast_len;
pub use generated::*;
pub use nd_core::api::*;

/// The core types, with this crate's options and methods.
pub mod prelude {
    pub use nd_core::prelude::*;

    pub use crate::generated::prelude::*;
}
