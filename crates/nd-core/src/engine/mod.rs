//! What kernels read from and write to, and the loops that are shared by all of them.

pub(crate) mod cast;
pub mod elementwise;
mod halves;
pub mod kernels;
pub mod lanes;
pub(crate) mod reader;
pub(crate) mod rows;
mod runs;
mod staging;
pub(crate) mod tiles;
pub(crate) mod view;
pub(crate) mod view_mut;
