//! The options of `nd-reduce`.
