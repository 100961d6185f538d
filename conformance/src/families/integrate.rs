//! The options of `nd-integrate`.
