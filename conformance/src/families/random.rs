//! The options of `nd-random`.
