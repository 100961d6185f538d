//! The machine-facing layer of ndkit: SIMD dispatch, number traits, the thread policy,
//! allocation and strided loops.
//!
//! **This crate is internal.** It knows nothing of tensors, none of its types appears in ndkit's
//! public API, and any release may change it.

pub mod alloc;
pub mod gather;
mod helpers;
pub mod machine;
pub mod number;
pub mod prefetch;
pub mod process;
mod recycle;
pub mod simd;
pub mod strided;
pub mod testing;
pub mod threads;
pub mod transpose;
