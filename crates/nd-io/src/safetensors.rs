//! The safetensors format: a JSON table of names, dtypes and offsets, then the data.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::path::Path;

use nd_core::internal::{Context, ensure, error, options, view_of};
use nd_core::{Container, DType, Result};
use safetensors::Dtype;
use safetensors::tensor::{Metadata, TensorInfo};
use serde_json::json;

use crate::errors::{in_member, on_path, truncated};
use crate::format::{self, Format};
use crate::incoming::Incoming;
use crate::npz::NamedArrays;
use crate::options::{LoadBinary, check_cap};
use crate::outgoing::Outgoing;
use crate::replace::{with_extension, write_path, write_stream};
use crate::source::{Source, Stream, read_path};

/// The format's own limit.
const MAX_HEADER_BYTES: u64 = 100_000_000;

const METADATA_KEY: &str = "__metadata__";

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
    let (tensors, options) = (tensors.named(), options.into());
    on_path(
        "save_safetensors",
        &with_extension(path.as_ref(), "safetensors"),
        |path| {
            let plan = Plan::new(&tensors, &options)?;
            write_path(path, Some(plan.len), options.durable, |writer| {
                plan.write(writer)
            })
        },
    )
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

/// Loads a safetensors file. Names are key chains, in which a dot is an ordinary character. See
/// [`save_safetensors`] for an example.
pub fn load_safetensors(path: impl AsRef<Path>) -> Result<Container> {
    load_safetensors_with(path, ())
}

/// [`load_safetensors`] with options.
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
        read_path(path, |source| read(source, &options.into()))
    })
}

/// [`load_safetensors`] from any reader, of which it reads not a byte more than the file. See
/// [`save_safetensors_to`] for an example.
pub fn load_safetensors_from(
    reader: impl Read,
    options: impl Into<LoadBinary>,
) -> Result<Container> {
    read(&mut Stream(reader), &options.into()).during("load_safetensors_from")
}

/// Reads the free-form metadata of a safetensors file, and none of its data. See
/// [`SaveSafetensors`] for an example.
pub fn load_safetensors_metadata(path: impl AsRef<Path>) -> Result<BTreeMap<String, String>> {
    let table = on_path("load_safetensors_metadata", path.as_ref(), |path| {
        read_path(path, read_table)
    })?;
    Ok(table.metadata().clone().into_iter().flatten().collect())
}

fn read_table(source: &mut dyn Source) -> Result<Metadata> {
    let mut start = source.take(9)?;
    let [len @ .., b'{'] = &start[..] else {
        start.extend(source.take(format::PREFIX)?);
        return Err(Format::of(&start).instead_of("a safetensors file"));
    };
    let len = u64::from_le_bytes(len.try_into().map_err(|_| truncated("the header"))?);
    ensure!(
        len <= MAX_HEADER_BYTES,
        Limit,
        "the header declares {len} bytes, over the limit of {MAX_HEADER_BYTES}"
    );
    let mut json = source.take((len as usize).saturating_sub(1))?;
    json.insert(0, b'{');
    if (json.len() as u64) < len {
        return Err(truncated("the header"));
    }
    // Parsing also checks that the tensors follow one another and that their sizes fit their shapes.
    serde_json::from_slice(&json).map_err(|error| error!(Format, "the header is damaged: {error}"))
}

fn read(source: &mut dyn Source, options: &LoadBinary) -> Result<Container> {
    let table = read_table(source)?;
    let len = table.data_len() as u64;
    source.require(len, "the data")?;
    if let Some(extra @ 1..) = source.remaining().map(|left| left - len) {
        return Err(error!(
            Format,
            "the file is damaged: {extra} bytes follow its last tensor"
        ));
    }
    check_cap(len, options.max_bytes)?;

    let mut tensors = Vec::new();
    for name in table.offset_keys() {
        let info = table.info(&name).expect("the name is from the table");
        let tensor = in_member(&name, || {
            let known = DTYPES.iter().find(|(stored, _)| *stored == info.dtype);
            let &(_, dtype) = known
                .ok_or_else(|| error!(Unsupported, "no tensor holds the dtype {}", info.dtype))?;
            let len = info.data_offsets.1 - info.data_offsets.0;
            let mut incoming = Incoming::new(len, dtype, source)?;
            incoming.read(source, len)?;
            incoming.normalize(dtype, cfg!(target_endian = "big"));
            incoming.into_row_major(dtype, &info.shape)
        })?;
        tensors.push((name, tensor));
    }
    Container::unflatten(tensors)
}

/// A file, checked before any byte is written.
struct Plan<'a> {
    header: Vec<u8>,
    data: Vec<Outgoing<'a>>,
    len: u64,
}

impl<'a> Plan<'a> {
    fn new(tensors: &'a Container, options: &SaveSafetensors) -> Result<Self> {
        ensure!(
            cfg!(target_endian = "little"),
            Unsupported,
            "safetensors cannot be saved on a big-endian machine"
        );
        let mut leaves = Vec::from_iter(tensors);
        // With the widest first, every tensor is aligned although the format allows no gaps.
        leaves.sort_by_key(|(_, tensor)| std::cmp::Reverse(tensor.dtype().itemsize()));

        let (mut table, mut data, mut offset) = (BTreeMap::new(), Vec::new(), 0_usize);
        for (name, tensor) in &leaves {
            in_member(name, || {
                let known = DTYPES.iter().find(|&&(_, dtype)| dtype == tensor.dtype());
                let &(dtype, _) = known.ok_or_else(|| {
                    error!(DType, "safetensors has no {}; use `savez`", tensor.dtype())
                })?;
                let bytes = Outgoing::new(view_of(tensor).clone())?;
                let end = offset.checked_add(bytes.len()).ok_or_else(|| {
                    error!(Overflow, "the tensors have more bytes than a file can")
                })?;
                let info = TensorInfo {
                    dtype,
                    shape: tensor.shape().to_vec(),
                    data_offsets: (offset, end),
                };
                ensure!(
                    name != METADATA_KEY,
                    Key,
                    "the format reserves this name; rename it"
                );
                ensure!(
                    table.insert(name.as_str(), json!(info)).is_none(),
                    Key,
                    "two leaves have this key chain; rename one"
                );
                data.push(bytes);
                offset = end;
                Ok(())
            })?;
        }
        if !options.metadata.is_empty() {
            table.insert(METADATA_KEY, json!(options.metadata));
        }
        let mut json = json!(table).to_string().into_bytes();
        json.resize(json.len().next_multiple_of(8), b' ');
        let json_len = json.len() as u64;
        ensure!(
            json_len <= MAX_HEADER_BYTES,
            Limit,
            "the header takes {json_len} bytes, over the limit of {MAX_HEADER_BYTES}"
        );
        let header = [&json_len.to_le_bytes()[..], &json].concat();
        Ok(Self {
            len: (header.len() as u64).saturating_add(offset as u64),
            header,
            data,
        })
    }

    fn write(&self, writer: &mut dyn Write) -> Result<()> {
        writer.write_all(&self.header)?;
        self.data.iter().try_for_each(|bytes| bytes.write(writer))
    }
}
