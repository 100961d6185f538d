//! The options of `nd-shape`.
