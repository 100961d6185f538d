"""The peers of `cargo xtask bench`: one module per family, one function per library."""
