//! The options of `nd-fft`.
