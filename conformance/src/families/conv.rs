//! The options of `nd-conv`.
