//! The options of this crate's operations. `()` gives the defaults of each that has them.

mod helpers;
mod stft;
mod transforms;

pub use helpers::{FastLen, FftFreq, Window};
pub use stft::{Istft, Stft, StftPad};
pub use transforms::{Dft, Fft, Fftn, Norm};
