//! Tests of nd-io through its public API. Files that NumPy wrote are checked by the conformance
//! suite.

#[cfg(target_os = "linux")]
mod access;
mod awkward;
mod checkpoints;
mod common;
#[cfg(unix)]
mod crashes;
mod exercise;
mod heap;
mod limits;
mod maps;
mod mutation;
mod npy;
mod npz;
mod numpy;
mod released;
#[cfg(unix)]
mod replacing;
mod safetensors;
mod structured;
mod text_reading;
mod text_spellings;
mod text_streams;
mod text_writing;
