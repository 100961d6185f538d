//! What the Python package needs beyond the public API. It may change in any release.

use std::io::Read;
use std::path::{Path, PathBuf};

use nd_core::{DType, Order, Result};

use crate::errors::on_path;
use crate::mmap::draft_zeros;
use crate::replace::{self, Draft};
use crate::{LoadBinary, Npz};

/// Whether a save to `path` writes to an open descriptor.
pub fn names_descriptor(path: &Path) -> bool {
    replace::names_descriptor(path)
}

/// Opens the archive in a reader that cannot seek, by way of a copy.
pub fn open_stream(reader: &mut dyn Read, options: LoadBinary) -> Result<Npz> {
    Npz::of_stream(reader, options)
}

/// Leaves a `.npy` file of zeros beside `path`, for other processes to fill. Returns its path and
/// the one that it is to replace, for [`commit_draft`].
pub fn create_draft(path: &Path, shape: &[usize], dtype: DType) -> Result<[PathBuf; 2]> {
    on_path("save", &replace::with_extension(path, "npy"), |path| {
        draft_zeros(|| Draft::named(path), shape, dtype, Order::C)?.keep()
    })
}

/// Puts a draft from [`create_draft`] in place, or deletes it if that fails.
pub fn commit_draft(draft: &Path, target: &Path, durable: bool) -> Result<()> {
    on_path("save", target, |_| {
        Draft::resume(draft, target)?.commit(durable)
    })
}
