//! Array files for ndkit: NumPy's `.npy` and `.npz`, memory maps,
//! checkpoints, safetensors and text tables.
//!
//! ```
//! use nd_io::{container, load, loadz, save, savez_compressed, tensor};
//!
//! let folder = tempfile::tempdir()?;
//! let x = tensor![[1.0, 2.0], [3.0, 4.0]];
//! save(folder.path().join("x.npy"), &x)?;
//! assert_eq!(load(folder.path().join("x.npy"))?, x);
//!
//! let state = container! { "model/weights" => x, "step" => tensor![100] };
//! savez_compressed(folder.path().join("state.npz"), &state)?;
//! assert_eq!(loadz(folder.path().join("state.npz"))?, state);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A function that ends in `_with` takes options, one in `_to` a writer and options, and one in
//! `_from` a reader and options. Every save to a path leaves either the whole old file or the whole
//! new one. A size that a file declares is checked before anything is allocated.
//!
//! | Feature | Adds |
//! |---|---|
//! | `safetensors` | `load_safetensors`, `save_safetensors` |
//! | `text` | `loadtxt`, `savetxt` |

mod access;
mod checkpoints;
mod descriptor;
mod errors;
#[doc(hidden)]
pub mod for_python;
mod format;
mod incoming;
mod mmap;
mod named;
mod npy;
mod npz;
mod options;
mod outgoing;
mod replace;
#[cfg(feature = "safetensors")]
mod safetensors;
mod source;
mod store;
mod system;
#[cfg(feature = "text")]
mod text;

pub use nd_core::api::*;

#[cfg(feature = "safetensors")]
pub use self::safetensors::*;
pub use checkpoints::Checkpoints;
pub use mmap::{MappedTensor, create_mmap, load_mmap, load_mmap_mut};
pub use named::{NamedArrays, NamedList};
pub use npy::header::NpyHeader;
pub use npy::*;
pub use npz::*;
pub use options::{LoadBinary, LongDouble, SaveBinary};
#[cfg(feature = "text")]
pub use text::*;

/// The core types, with this crate's options.
pub mod prelude {
    pub use nd_core::prelude::*;

    #[cfg(feature = "safetensors")]
    pub use crate::SaveSafetensors;
    pub use crate::{LoadBinary, LongDouble, SaveBinary};
    #[cfg(feature = "text")]
    pub use crate::{LoadText, SaveText};
}
