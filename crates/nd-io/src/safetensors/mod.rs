//! The safetensors format: a JSON table of names, dtypes and offsets, then the data.

mod float8;
mod index;
mod read;
mod write;

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::path::Path;

use nd_core::internal::{Context, options};
use nd_core::{Container, DType, Result};
use safetensors::Dtype;

use crate::errors::on_path;
use crate::named::{NamedArrays, Pair};
use crate::options::LoadBinary;
use crate::replace::{with_extension, write_path, write_stream};
use crate::source::Stream;
use write::Plan;

/// The format's own limit.
const MAX_HEADER_BYTES: u64 = 100_000_000;

const DTYPES: [(Dtype, DType); 14] = [
    (Dtype::BOOL, DType::Bool),
    (Dtype::I8, DType::I8),
    (Dtype::I16, DType::I16),
    (Dtype::I32, DType::I32),
    (Dtype::I64, DType::I64),
    (Dtype::U8, DType::U8),
    (Dtype::U16, DType::U16),
    (Dtype::U32, DType::U32),
    (Dtype::U64, DType::U64),
    (Dtype::F16, DType::F16),
    (Dtype::BF16, DType::BF16),
    (Dtype::F32, DType::F32),
    (Dtype::F64, DType::F64),
    (Dtype::C64, DType::ComplexF32),
];

/// Options for [`save_safetensors_with`]. `()` gives the defaults.
///
/// ```
/// use nd_io::{SaveSafetensors, container, load_safetensors_metadata, save_safetensors_with, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("model.safetensors");
/// let options = SaveSafetensors::new().metadata("format", "pt");
/// save_safetensors_with(&path, &container! { "w" => tensor![1.0] }, options)?;
/// assert_eq!(load_safetensors_metadata(&path)?["format"], "pt");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SaveSafetensors {
    metadata: BTreeMap<String, String>,
    durable: bool,
}

impl SaveSafetensors {
    /// Adds an entry to the file's free-form metadata.
    pub fn metadata(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.metadata.insert(key.into(), value.into());
        self
    }

    /// As [`SaveBinary::durable`](crate::SaveBinary::durable).
    pub fn durable(mut self) -> Self {
        self.durable = true;
        self
    }
}

options!(SaveSafetensors);

/// Saves `tensors` under their key chains as a `.safetensors` file, adding that extension if
/// `path` lacks it.
///
/// The format has `bf16`, but no `complex128`, strings or times, and it is always row-major. If the
/// save fails or the process dies, a file that was at `path` stays whole.
///
/// ```
/// use nd_io::{bf16, container, load_safetensors, save_safetensors, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("model.safetensors");
/// let model = container! { "fc.weight" => tensor![[bf16::ONE, bf16::ZERO]] };
/// save_safetensors(&path, &model)?;
/// assert_eq!(load_safetensors(&path)?, model);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn save_safetensors(path: impl AsRef<Path>, tensors: impl NamedArrays) -> Result<()> {
    save_safetensors_with(path, tensors, ())
}

/// [`save_safetensors`] with options. See [`SaveSafetensors`] for an example.
pub fn save_safetensors_with(
    path: impl AsRef<Path>,
    tensors: impl NamedArrays,
    options: impl Into<SaveSafetensors>,
) -> Result<()> {
    write_file(path.as_ref(), &tensors.named(), &options.into())
}

fn write_file(path: &Path, tensors: &[Pair<'_>], options: &SaveSafetensors) -> Result<()> {
    let path = with_extension(path, "safetensors");
    on_path("save_safetensors", &path, |path| {
        let plan = Plan::new(tensors, options)?;
        write_path(path, Some(plan.len), options.durable, |writer| {
            plan.write(writer)
        })
    })
}

/// [`save_safetensors`] to any writer, which is flushed.
///
/// ```
/// use nd_io::{container, load_safetensors_from, save_safetensors_to, tensor};
///
/// let model = container! { "layer/w" => tensor![1.0_f32, 2.0] };
/// let mut bytes = Vec::new();
/// save_safetensors_to(&mut bytes, &model, ())?;
/// assert_eq!(load_safetensors_from(&bytes[..], ())?, model);
/// # Ok::<(), nd_io::Error>(())
/// ```
pub fn save_safetensors_to(
    mut writer: impl Write,
    tensors: impl NamedArrays,
    options: impl Into<SaveSafetensors>,
) -> Result<()> {
    let write =
        |writer: &mut dyn Write| Plan::new(&tensors.named(), &options.into())?.write(writer);
    write_stream(&mut writer, write).during("save_safetensors_to")
}

/// Loads a safetensors file, or all the shards that an index such as
/// `model.safetensors.index.json` names. See [`save_safetensors`] for an example.
///
/// Names are key chains, in which a dot is an ordinary character. Floats of 8 bits become `bf16`,
/// which holds them exactly.
pub fn load_safetensors(path: impl AsRef<Path>) -> Result<Container> {
    load_safetensors_with(path, ())
}

/// [`load_safetensors`] with options. [`LoadBinary::only`] loads some tensors alone.
///
/// ```
/// use nd_io::{LoadBinary, container, load_safetensors_with, save_safetensors, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("model.safetensors");
/// save_safetensors(&path, &container! { "w" => tensor![1.0, 2.0] })?;
/// assert!(load_safetensors_with(&path, LoadBinary::new().max_bytes(8)).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn load_safetensors_with(
    path: impl AsRef<Path>,
    options: impl Into<LoadBinary>,
) -> Result<Container> {
    on_path("load_safetensors", path.as_ref(), |path| {
        read::tensors_at(path, &options.into())
    })
}

/// [`load_safetensors`] from any reader, of which it reads not a byte more than the file. See
/// [`save_safetensors_to`] for an example.
pub fn load_safetensors_from(
    reader: impl Read,
    options: impl Into<LoadBinary>,
) -> Result<Container> {
    read::tensors_of(&mut Stream(reader), &options.into()).during("load_safetensors_from")
}

/// Reads the free-form metadata of a safetensors file, and none of its data. See
/// [`SaveSafetensors`] for an example.
pub fn load_safetensors_metadata(path: impl AsRef<Path>) -> Result<BTreeMap<String, String>> {
    let header = on_path("load_safetensors_metadata", path.as_ref(), read::header_at)?;
    Ok(header.metadata)
}

/// What a safetensors file, or the index of a sharded model, says without its data.
///
/// ```
/// use nd_io::{container, load_safetensors_header, save_safetensors, tensor};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("model.safetensors");
/// save_safetensors(&path, container! { "fc.bias" => tensor![0.5], "step" => tensor![7] })?;
/// let header = load_safetensors_header(&path)?;
/// assert!(header.names().eq(["fc.bias", "step"]) && header.metadata().is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct SafetensorsHeader {
    names: Vec<String>,
    metadata: BTreeMap<String, String>,
}

impl SafetensorsHeader {
    /// The names of the tensors: in the order of their data, or sorted if they are from an index.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The free-form metadata. In an index, a value that is no string is given as JSON.
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.metadata
    }
}

/// Reads the names and metadata of a safetensors file or an index. See [`SafetensorsHeader`] for an
/// example.
pub fn load_safetensors_header(path: impl AsRef<Path>) -> Result<SafetensorsHeader> {
    on_path("load_safetensors_header", path.as_ref(), read::header_at)
}

/// [`load_safetensors_header`] from any reader, which it leaves at the first byte of the data.
///
/// ```
/// use nd_io::{load_safetensors_header_from, save_safetensors_to, tensor};
///
/// let mut bytes = Vec::new();
/// save_safetensors_to(&mut bytes, [tensor![1.0]], ())?;
/// assert!(load_safetensors_header_from(&bytes[..])?.names().eq(["arr_0"]));
/// # Ok::<(), nd_io::Error>(())
/// ```
pub fn load_safetensors_header_from(reader: impl Read) -> Result<SafetensorsHeader> {
    read::header_of(&mut Stream(reader)).during("load_safetensors_header_from")
}
