//! What kernels read from and write to, and the loops that are shared by all of them.
//!
//! A module imports only from those before it: `slices`, `cast`, `view`, `reader`, `view_mut`,
//! `output`, `elementwise`, and then `kernels` and `copies`. None imports from `front`.

pub(crate) mod cast;
mod copies;
pub mod elementwise;
mod halves;
pub mod kernels;
pub(crate) mod output;
pub(crate) mod reader;
mod runs;
mod slices;
mod stack_block;
pub(crate) mod stream;
pub(crate) mod tiles;
pub(crate) mod view;
pub(crate) mod view_mut;
