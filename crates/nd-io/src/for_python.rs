//! What the Python package needs beyond the public API. It may change in any release.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use nd_core::{DType, Order, Result};
use zip::CompressionMethod;

use crate::errors::on_path;
use crate::mmap::draft_zeros;
use crate::named::sealed::Named;
use crate::npz::{save_archive, write_archive};
use crate::replace::{self, Draft};
use crate::{LoadBinary, NamedList, Npz, SaveBinary};

/// Whether a save to `path` writes to an open descriptor.
pub fn names_descriptor(path: &Path) -> bool {
    replace::names_descriptor(path)
}

/// Opens the archive in a reader that cannot seek, by way of a copy.
pub fn open_stream(reader: &mut dyn Read, options: LoadBinary) -> Result<Npz> {
    Npz::of_stream(reader, options)
}

/// Where a save goes.
#[expect(missing_debug_implementations, reason = "a writer has none")]
pub enum Target<'a> {
    /// A file, which is replaced.
    Path(&'a Path),
    /// A stream.
    Writer(&'a mut dyn Write),
}

/// Saves an archive. The arrays that `encoded` names are the bytes of whole `.npy` files, which is
/// how structured arrays get into it.
pub fn savez(
    target: Target<'_>,
    arrays: &NamedList,
    encoded: &[String],
    compressed: bool,
) -> Result<()> {
    let method = match compressed {
        true => CompressionMethod::DEFLATE,
        false => CompressionMethod::STORE,
    };
    match target {
        Target::Path(path) => {
            save_archive(path, &arrays.named(), encoded, method, &SaveBinary::new())
        }
        Target::Writer(writer) => write_archive(writer, &arrays.named(), encoded, method),
    }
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
