//! The options of `nd-io`.
