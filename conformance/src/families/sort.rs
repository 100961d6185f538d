//! The options of `nd-sort`.
