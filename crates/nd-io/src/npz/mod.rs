//! NumPy's format for several arrays: a zip archive of `.npy` files.

mod archive;
mod deflate;
mod directory;
mod locate;
mod map;
mod member;
mod write;

use std::io::{Read, Write};
use std::path::Path;

use nd_core::internal::Context;
use nd_core::{Container, Result};
use zip::CompressionMethod;

pub use archive::Npz;
use write::Plan;

use crate::errors::on_path;
use crate::named::{NamedArrays, Pair};
use crate::options::{LoadBinary, SaveBinary};
use crate::replace::{with_extension, write_path, write_stream};
use crate::source;

/// Saves `arrays` as a `.npz` archive without compression, adding that extension if `path` lacks
/// it. The members are aligned, so [`Npz::map`] can map them.
///
/// If the save fails or the process dies, a file that was at `path` stays whole.
///
/// ```
/// use nd_io::{loadz, savez, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("data.npz");
/// let (x, y) = (tensor![1, 2], tensor![0.5]);
/// savez(&path, [&x, &y])?;
/// assert_eq!(loadz(&path)?["arr_1"], y);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn savez(path: impl AsRef<Path>, arrays: impl NamedArrays) -> Result<()> {
    savez_with(path, arrays, ())
}

/// [`savez`] with options.
///
/// ```
/// use nd_io::{SaveBinary, loadz, savez_with, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("data.npz");
/// savez_with(&path, [tensor![1, 2]], SaveBinary::new().durable())?;
/// assert_eq!(loadz(&path)?["arr_0"], tensor![1, 2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn savez_with(
    path: impl AsRef<Path>,
    arrays: impl NamedArrays,
    options: impl Into<SaveBinary>,
) -> Result<()> {
    save_archive(
        path.as_ref(),
        &arrays.named(),
        &[],
        CompressionMethod::STORE,
        &options.into(),
    )
    .during("savez")
}

/// [`savez`] to any writer, which is flushed. See [`loadz_from`] for an example.
pub fn savez_to(
    mut writer: impl Write,
    arrays: impl NamedArrays,
    options: impl Into<SaveBinary>,
) -> Result<()> {
    let SaveBinary { durable: _ } = options.into();
    write_archive(&mut writer, &arrays.named(), &[], CompressionMethod::STORE).during("savez_to")
}

/// Like [`savez`], with deflate. It runs in parallel, and gives the same bytes on any number of
/// threads.
///
/// ```
/// use nd_io::{container, loadz, savez_compressed, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("state.npz");
/// let state = container! { "model/w" => tensor![0.0; 1000] };
/// savez_compressed(&path, &state)?;
/// assert!(std::fs::metadata(&path)?.len() < 400);
/// assert_eq!(loadz(&path)?, state);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn savez_compressed(path: impl AsRef<Path>, arrays: impl NamedArrays) -> Result<()> {
    savez_compressed_with(path, arrays, ())
}

/// [`savez_compressed`] with options.
///
/// ```
/// use nd_io::{SaveBinary, loadz, savez_compressed_with, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("data.npz");
/// savez_compressed_with(&path, [tensor![3]], SaveBinary::new().durable())?;
/// assert_eq!(loadz(&path)?["arr_0"], tensor![3]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn savez_compressed_with(
    path: impl AsRef<Path>,
    arrays: impl NamedArrays,
    options: impl Into<SaveBinary>,
) -> Result<()> {
    save_archive(
        path.as_ref(),
        &arrays.named(),
        &[],
        CompressionMethod::DEFLATE,
        &options.into(),
    )
    .during("savez_compressed")
}

/// [`savez_compressed`] to any writer, which is flushed.
///
/// ```
/// use nd_io::{savez_compressed_to, tensor};
///
/// let mut bytes = Vec::new();
/// savez_compressed_to(&mut bytes, [tensor![0_u8; 5000]], ())?;
/// assert!(bytes.len() < 300);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn savez_compressed_to(
    mut writer: impl Write,
    arrays: impl NamedArrays,
    options: impl Into<SaveBinary>,
) -> Result<()> {
    let SaveBinary { durable: _ } = options.into();
    write_archive(
        &mut writer,
        &arrays.named(),
        &[],
        CompressionMethod::DEFLATE,
    )
    .during("savez_compressed_to")
}

/// Loads every member of a `.npz` archive, and verifies their checksums. See [`savez`] for an
/// example, and [`Npz`] to load only some.
///
/// Member names are key chains, and a structured member is a branch of its fields. A name that
/// cannot be part of a tree, such as `"a/b"` beside `"a"`, stays one literal key.
pub fn loadz(path: impl AsRef<Path>) -> Result<Container> {
    loadz_with(path, ())
}

/// [`loadz`] with options.
///
/// ```
/// use nd_io::{ErrorKind, LoadBinary, loadz_with, savez_compressed, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("data.npz");
/// savez_compressed(&path, [tensor![0_u8; 5000]])?;
/// let error = loadz_with(&path, LoadBinary::new().max_bytes(1000)).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Limit);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn loadz_with(path: impl AsRef<Path>, options: impl Into<LoadBinary>) -> Result<Container> {
    read_file(path.as_ref(), options.into())
}

/// [`loadz`] from any reader, which is read to its end.
///
/// A large archive passes through a temporary file, because its directory comes last.
/// [`Npz::from_reader`] needs none, but needs a reader that can seek.
///
/// ```
/// use nd_io::{container, loadz_from, savez_to, tensor};
///
/// let state = container! { "w" => tensor![1.0, 2.0] };
/// let mut bytes = Vec::new();
/// savez_to(&mut bytes, &state, ())?;
/// assert_eq!(loadz_from(&bytes[..], ())?, state);
/// # Ok::<(), nd_io::Error>(())
/// ```
pub fn loadz_from(mut reader: impl Read, options: impl Into<LoadBinary>) -> Result<Container> {
    let archive = Npz::of_stream(&mut reader, options.into());
    archive
        .and_then(|archive| archive.read_all())
        .during("loadz_from")
}

fn read_file(path: &Path, options: LoadBinary) -> Result<Container> {
    on_path("loadz", path, |path| {
        Npz::of_file(source::open(path)?, path, options)?.read_all()
    })
}

pub(crate) fn save_archive(
    path: &Path,
    arrays: &[Pair<'_>],
    encoded: &[String],
    method: CompressionMethod,
    options: &SaveBinary,
) -> Result<()> {
    on_path("savez", &with_extension(path, "npz"), |path| {
        let plan = Plan::new(arrays, encoded, method)?;
        write_path(path, plan.max_len(), options.durable, |writer| {
            plan.write(writer)
        })
    })
}

pub(crate) fn write_archive(
    writer: &mut dyn Write,
    arrays: &[Pair<'_>],
    encoded: &[String],
    method: CompressionMethod,
) -> Result<()> {
    let plan = Plan::new(arrays, encoded, method)?;
    write_stream(writer, |writer| plan.write(writer))
}
