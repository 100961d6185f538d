//! The options of `nd-math`.
