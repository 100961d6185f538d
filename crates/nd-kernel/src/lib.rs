//! The machine-facing layer of ndkit: SIMD dispatch, the thread policy,
//! allocation and strided loops.
//!
//! **This crate is internal.** It knows nothing of tensors, none of its types appears in ndkit's
//! public API, and any release may change it.

pub mod alloc;
mod crew;
pub mod lanes;
pub mod patch;
pub mod prefetch;
pub mod process;
mod recycle;
pub mod simd;
pub mod stream;
pub mod strided;
pub mod testing;
pub mod threads;
pub mod transpose;
