//! The options of `nd-linalg`.
